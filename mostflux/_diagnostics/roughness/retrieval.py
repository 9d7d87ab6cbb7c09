"""Roughness lengths and surface values, from profiles followed down to the surface."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mostflux._diagnostics.roughness.displacement import fit_displacement
from mostflux._formula import Mask, Real, flag, isnan, log, run, where
from mostflux._layer import bulk
from mostflux._layer.air import SUPERSATURATED, AirProfile
from mostflux._layer.curves import (
    Curve,
    ScaleSolver,
    SolvedScales,
    curves_of,
    highest,
    length_where,
    wind_samples,
)
from mostflux._layer.differences import molecular_of, vegetation_status
from mostflux._layer.equations import Layer, Span
from mostflux._layer.mosaic import over_site
from mostflux._layer.observations import Cover, Mast, Site, masked, screen, with_flags
from mostflux._layer.output_table import Outputs
from mostflux._layer.solved import NEAR_ROUGHNESS, outside_fitted_range
from mostflux._layer.wind import with_resolved_wind
from mostflux._physics.length_models import Role
from mostflux._physics.schemes import Scheme
from mostflux._physics.vegetation import canopy_z0m
from mostflux._sea import scheme_over
from mostflux._status import Status

# Below these kinematic fluxes, each some 12 W/m², a scalar's roughness is the noise of its scale.
_LEAST_FLUX = {"z0h": 0.01, "z0q": 4e-6}
# A record with one of these has no say in a site value.
_UNFIT = int(Status.NO_VALUE | Status.ILL_CONDITIONED | Status.COUNTER_GRADIENT)


class RoughnessSettings(NamedTuple):
    surfaces: tuple[Cover, ...]  # each cover of the site again, with all that is known of it
    max_zeta: float
    min_wind: float
    least_levels: int | None  # of wind, to fit the displacement. None takes the cover's own


def solve_site(
    mast: Mast,
    site: Site,
    scheme: Scheme,
    origin: ScaleSolver,
    task: RoughnessSettings,
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    def solve(points: Any, cover: Cover) -> Outputs:
        mast, origin, task = points
        ground = next(x for x in task.surfaces if x.surface_class == cover.surface_class)
        status = np.zeros(1, np.int32)
        if task.least_levels is not None:
            displacement, status = fit_displacement(mast, cover, scheme, origin, task.least_levels)
            cover = cover._replace(displacement=displacement)
        solved = origin.solve(mast, cover, scheme, np.dtype(np.float64))
        solved = solved._replace(flux_status=solved.flux_status | status)
        ground = ground._replace(displacement=cover.displacement, current=cover.current)
        given = (with_resolved_wind(mast), ground, scheme_over(cover, scheme), solved)
        return run(_retrieve, names, *given, task.max_zeta, task.min_wind, storage=precision)

    points: Any = (mast, origin, task)
    return over_site(solve, points, site)


def _retrieve(names: tuple[str, ...], *given: Any) -> dict[str, Real]:
    record = _Record(*given)
    return {name: getattr(record, name) for name in names}


class _Record:
    """Each output is the attribute of its own name. `..._accepted` is NaN unless it counts."""

    def __init__(
        self,
        mast: Mast,
        ground: Cover,
        scheme: Scheme,
        solved: SolvedScales,
        max_zeta: Real,
        min_wind: Real,
    ) -> None:
        self._ground, self._scheme, self._solved = ground, scheme, solved
        self._column = AirProfile(mast, ground.displacement, scheme)
        self._lines = curves_of(mast, ground, scheme, solved)
        self._functions = ground.similarity(scheme)
        self._s, self._u = solved.inverse_obukhov_length, solved.friction_velocity
        top, speed = highest(wind_samples(mast, ground))
        zeta = top * self._s
        self._is_windy, self._is_neutral = speed >= min_wind, abs(zeta) <= max_zeta
        status = vegetation_status(ground.vegetation, solved.flux_status)
        self._base = with_flags(status, outside_fitted_range(scheme.family, zeta))

        z0m, status = length_where(self._functions, "momentum", self._lines.speed, 0.0, self._s)
        is_near = self._lines.speed.height < NEAR_ROUGHNESS * z0m
        self.flux_status = with_flags(
            self._base, with_flags(status, flag(is_near, Status.NEAR_ROUGHNESS))
        )
        self.z0m = masked(self.flux_status, z0m)
        self.displacement = masked(self._base, ground.displacement)
        self.friction_velocity = masked(self._base, self._u)
        self.stability_parameter = masked(self._base, zeta)

    @cached_property
    def _skin(self) -> tuple[Real, Real]:
        return bulk.skin_of(self._ground, self._scheme)

    @cached_property
    def _heat(self) -> tuple[Real, Real]:
        return self._scalar("z0h", self._lines.theta, *self._skin)

    @cached_property
    def _vapor(self) -> tuple[Real, Real]:
        skin, status = (math.nan, 0) if self._ground.temperature is None else self._skin
        humidity = bulk.surface_humidity(self._ground, self._column, skin)
        if self._ground.surface_class == "land" or self._ground.humidity is not None:
            status = 0  # the skin may have had no part in it
        status |= screen("surface_specific_humidity", humidity)
        if humidity is None:
            status |= int(Status.MISSING_INPUT)
        return self._scalar("z0q", self._lines.humidity, humidity, status)

    def _scalar(
        self, role: Role, line: Curve | None, surface: Real | None, status: Real
    ) -> tuple[Real, Real]:
        assert line is not None
        surface = math.nan if surface is None else surface
        length, found = length_where(self._functions, "heat", line, surface, self._s)
        flux = self._u * line.slope * self._scheme.family.kappa
        found |= flag((line.value - surface) * line.slope < 0.0, Status.COUNTER_GRADIENT)
        found |= flag(abs(flux) < _LEAST_FLUX[role], Status.ILL_CONDITIONED)
        status |= flag(isnan(line.value) | isnan(line.slope), Status.MISSING_INPUT)
        status = with_flags(self._base, with_flags(status, found))
        return masked(status, length), status

    z0h, z0h_status = property(lambda self: self._heat[0]), property(lambda self: self._heat[1])
    z0q, z0q_status = property(lambda self: self._vapor[0]), property(lambda self: self._vapor[1])
    excess_resistance_parameter = property(lambda self: log(self.z0m / self.z0h))

    def _integral_from(self, role: Role, line: Curve, z0m: Real) -> Real:
        """F up to a line's anchor, from the roughness length that the user or the scheme gives."""
        ground, wind = self._ground, self._lines.speed
        given = ground.z0h if role == "z0h" or ground.z0q is None else ground.z0q
        air = self._column.air(ground.surface_class)
        molecular = molecular_of(ground, self._column, air)
        layer = Layer.of_wind(
            wind.value,
            Span(given, line.height),
            air.reference_temperature,
            self._scheme.gravity,
            molecular,
        )._replace(vegetation=ground.vegetation)
        flow = layer.flow(self._scheme.family.kappa, self._u, z0m, wind.value / wind.slope, self._s)
        length = layer.lower_height(role, flow)
        integral = layer.integral(self._functions, role, length, self._s)
        return where((length > 0.0) & (length < line.height), integral, math.nan)

    def _surface_value(self, role: Role, line: Curve | None) -> Real:
        assert line is not None
        return masked(
            self._base, line.value - line.slope * self._integral_from(role, line, self.z0m)
        )

    @cached_property
    def _extrapolated_temperature(self) -> Real:
        return self._surface_value("z0h", self._lines.theta)

    @cached_property
    def _is_beyond_theory(self) -> Mask:
        """A measured flux that a calm cannot carry asks for a surface that cannot exist."""
        faults = screen("surface_temperature", self._extrapolated_temperature)
        return faults == int(Status.IMPOSSIBLE_INPUT)

    @cached_property
    def _extrapolated_humidity(self) -> Real:
        return where(
            self._is_beyond_theory, math.nan, self._surface_value("z0q", self._lines.humidity)
        )

    @property
    def surface_temperature(self) -> Real:
        return where(self._is_beyond_theory, math.nan, self._extrapolated_temperature)

    @property
    def surface_specific_humidity(self) -> Real:
        humidity = self._extrapolated_humidity
        return masked(screen("surface_specific_humidity", humidity), humidity)

    @property
    def surface_status(self) -> Real:
        """Of the two surface values."""
        temperature = self.surface_temperature
        has_no_profile = isnan(self.z0m) | self._is_beyond_theory
        status = where(has_no_profile, Status.NO_SOLUTION, Status.BAD_GEOMETRY)
        status = where(isnan(temperature), status, 0)
        if self._lines.humidity is not None:
            humidity, ambient = self._extrapolated_humidity, self._column.ambient
            surface = ambient(temperature, self._column.surface_pressure)
            most = surface.humidity(SUPERSATURATED * surface.saturation(temperature))
            cautions = flag((humidity < 0.0) | (humidity > most), Status.IMPLAUSIBLE_HUMIDITY)
            cautions |= flag(isnan(self.surface_specific_humidity), Status.NO_HUMIDITY)
            status = with_flags(status, cautions)
        return with_flags(self._base, status)

    # The three terms of `offset.fit_offset`, for which the ground has the site's own z0m.

    @cached_property
    def _site_integral(self) -> Real:
        assert self._lines.theta is not None
        return self._integral_from("z0h", self._lines.theta, self._ground.z0m)

    @property
    def temperature_excess(self) -> Real:
        line, (skin, status) = self._lines.theta, self._skin
        assert line is not None
        excess = line.value - line.slope * self._site_integral - skin
        return self._scalar_accepted(excess, self._base | status)

    @property
    def temperature_slope(self) -> Real:
        assert self._lines.theta is not None
        return self._lines.theta.slope * self._functions.neutral_phi("heat")

    heat_conductance = property(lambda self: self._u / self._site_integral)

    @property
    def z0m_factor_accepted(self) -> Real:
        return self.z0m_accepted / canopy_z0m(self._ground.vegetation.height)

    def _accepted(self, value: Real, status: Real, is_typical: Real) -> Real:
        return where((status & _UNFIT == 0) & self._is_windy & is_typical, value, math.nan)

    @property
    def z0m_accepted(self) -> Real:
        return self._accepted(self.z0m, self.flux_status, self._is_neutral)

    @property
    def displacement_accepted(self) -> Real:
        return self._accepted(self.displacement, self.flux_status, self._is_neutral)

    def _scalar_accepted(self, length: Real, status: Real) -> Real:
        # Neutral air carries too little heat, so any stability in the family's range counts.
        return self._accepted(length, status, status & int(Status.OUTSIDE_FITTED_RANGE) == 0)

    z0h_accepted = property(lambda self: self._scalar_accepted(*self._heat))
    z0q_accepted = property(lambda self: self._scalar_accepted(*self._vapor))
