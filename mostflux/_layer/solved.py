"""What the formulas of the outputs can read, once a method has its scales."""

import math
from functools import cached_property
from typing import Any

from mostflux._formula import Mask, Real, flag, in_single, log, where
from mostflux._layer.air import Air
from mostflux._layer.equations import Layer
from mostflux._layer.observations import with_flags
from mostflux._layer.obukhov import Solution
from mostflux._layer.outputs import Solved
from mostflux._layer.richardson_curve import has_second_root
from mostflux._layer.wind import Motion
from mostflux._physics import similarity
from mostflux._physics.families import Family
from mostflux._physics.length_models import Flow, FlowModel, Role
from mostflux._physics.similarity import Similarity
from mostflux._status import Status

# The roughness sublayer is deeper still, but within this the log law is plainly lost.
NEAR_ROUGHNESS = 10.0


class FromScales(Solved):
    """The scales, however they were found, and the air and the wind that they belong to.

    `wind` is the mean wind that `scales.speed` adds gusts to, and `height` that of ζ. Without
    `moist_buoyancy` the humidity is left out of the buoyancy, as it was out of L.
    """

    def __init__(
        self,
        solution: Solution,
        air: Air,
        wind: Motion,
        height: Real,
        gravity: Real,
        kappa: Real,
        moist_buoyancy: bool = True,
    ) -> None:
        self._scales, self._moist_buoyancy = solution.scales, moist_buoyancy
        self.flux_status = solution.status
        self.inverse_obukhov_length = solution.scales.inverse_obukhov_length
        self.friction_velocity = solution.scales.friction_velocity
        self.temperature_scale = solution.scales.temperature_scale
        self.effective_wind_speed, self.mean_wind_speed = solution.scales.speed, wind.speed
        self.heading_x, self.heading_y = wind.east, wind.north  # a unit vector
        self.wind_height = height  # above the displacement
        self.air_density, self.heat_capacity = air.density, air.heat_capacity
        self.latent_heat, self.reference_temperature = air.latent_heat, air.reference_temperature
        self.gravity, self.kappa = gravity, kappa

    @cached_property
    def humidity_scale(self) -> Real:
        if self._scales.humidity_scale is None:
            return math.nan
        is_dry = self.flux_status & int(Status.NO_HUMIDITY) != 0
        return where(is_dry, math.nan, self._scales.humidity_scale)

    @cached_property
    def virtual_temperature_scale(self) -> Real:
        humidity = self._scales.humidity_scale if self._moist_buoyancy else None
        return similarity.virtual_scale(
            self.temperature_scale, humidity, self.reference_temperature
        )

    @cached_property
    def buoyancy_scale(self) -> Real:
        virtual = self.virtual_temperature_scale
        return similarity.buoyancy(virtual, self.reference_temperature, self.gravity)


class FromLayer(FromScales):
    """Adds the cautions, the roughness lengths and the profile integrals F of a solved layer."""

    def __init__(
        self,
        layer: Layer,
        functions: Similarity,
        solution: Solution,
        air: Air,
        wind: Motion,
        from_surface: bool,
    ) -> None:
        family, scales = functions.family, solution.scales
        super().__init__(solution, air, wind, layer.wind_span.upper, layer.gravity, family.kappa)
        self._layer, self._functions, self.z0m = layer, functions, scales.z0m
        cautions = outside_fitted_range(family, scales.inverse_obukhov_length * layer.highest)
        if from_surface:
            cautions |= flag(self._is_near_roughness(), Status.NEAR_ROUGHNESS)
        if family.stable._has_critical_richardson_number:
            cautions |= flag(has_second_root(layer, functions, scales), Status.TWO_ROOTS)
        self.flux_status = with_flags(solution.status, cautions)

    z0h = property(lambda self: self._layer.lower_height("z0h", self._flow))
    z0q = property(lambda self: self._layer.lower_height("z0q", self._flow))
    heat_integral = property(lambda self: self._integral("z0h", self.inverse_obukhov_length))
    moisture_integral = property(lambda self: self._integral("z0q", self.inverse_obukhov_length))
    neutral_momentum_integral = property(lambda self: self._integral("z0m", None))
    neutral_heat_integral = property(lambda self: self._integral("z0h", None))
    neutral_moisture_integral = property(lambda self: self._integral("z0q", None))

    @cached_property
    def momentum_integral(self) -> Real:
        return self.kappa * self.effective_wind_speed / self.friction_velocity

    @property
    def buoyancy_difference(self) -> Real:
        """g Δθv / θ, across the layer."""
        reference = self.reference_temperature
        virtual = similarity.virtual_scale(self._layer.theta, self._layer.humidity, reference)
        return similarity.buoyancy(virtual, reference, self.gravity)

    @cached_property
    def _flow(self) -> Flow:
        s, fm = self.inverse_obukhov_length, self.momentum_integral
        return self._layer.flow(self.kappa, self.friction_velocity, self.z0m, fm, s)

    def _integral(self, role: Role, s: Real | None) -> Real:
        lower = self.z0m if role == "z0m" else self._layer.lower_height(role, self._flow)
        return self._layer.integral(self._functions, role, lower, s)

    def _is_near_roughness(self) -> Real:
        layer, near = self._layer, False
        for role, span in layer.spans.items():
            near = near | (span.upper < NEAR_ROUGHNESS * self.z0m)
            if role != "z0m" and layer.follows_flow(role):
                near |= in_single(_has_near_length, layer, role, self._flow)
            elif role != "z0m" and isinstance(span.lower, FlowModel):
                near |= span.upper < NEAR_ROUGHNESS * layer.lower_height(role, self._flow)
        return near


def _has_near_length(layer: Layer, role: Role, flow: Flow) -> Mask:
    # Some models stop at just this share of the height, where rounding must not decide.
    limit = layer.spans[role].upper * (1.00001 / NEAR_ROUGHNESS)
    return layer.log_lower_height(role, flow) > log(limit)


def outside_fitted_range(family: Family, zeta: Real) -> Real:
    return flag((zeta < family.zeta_min) | (zeta > family.zeta_max), Status.OUTSIDE_FITTED_RANGE)


def layer_outputs(names: tuple[str, ...], *solved: Any) -> dict[str, Real]:
    """The formula that gives the named outputs, from the arguments of `FromLayer`."""
    return FromLayer(*solved).named(names)
