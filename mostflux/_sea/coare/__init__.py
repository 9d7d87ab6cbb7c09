"""COARE over the sea: what it reads, its own thermodynamics, and the schemes 3.5 and 3.6."""

from typing import Any

import numpy as np

from mostflux._formula import Real, Table, in_single, is_double, run, when, where
from mostflux._inputs.diagnosis import is_in_memory
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader
from mostflux._layer import bulk, obukhov
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.differences import Differences, molecular_of
from mostflux._layer.equations import Scales
from mostflux._layer.observations import Cover, Mast, Sea, with_flags
from mostflux._layer.obukhov import Solution
from mostflux._physics import similarity
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.families import FAMILIES
from mostflux._physics.schemes import Scheme, Version
from mostflux._sea.base import GRADES, SeaAlgorithm, SeaSolution, grade, register, sorting_key
from mostflux._sea.coare import formulas as coare
from mostflux._sea.coare.fitted import with_fitted_psi
from mostflux._sea.coare.passes import Extras, Problem, all_passes, first_guess, first_pass
from mostflux._sea.coare.table import one_pass, table_for
from mostflux._sea.cool_skin import COARE_KELVIN_OFFSET
from mostflux._sea.water import humidity_or_dry, screened, viscosity_of_air, water_of
from mostflux._status import Status

_ZETA_GRADES = (-0.1, -0.003, 0.003, 0.04, 0.1, 0.3)
_USUAL_LARGEST_DROP = 0.4  # K. It affects only the order of the work
_FROST = thermo.ZERO_CELSIUS - 1.0  # below this, saturation over ice is lower by more than 1 %


def _air_humidity(column: AirProfile, pressure: Real, scheme: Scheme) -> Real:
    temperature, hygrometer = column.temperatures[0], column.mast.humidity[0]
    ambient = coare.Ambient(temperature, pressure, scheme.gas_constant, scheme.enhancement)
    humidity = thermo.HUMIDITY_MEASURES[hygrometer.quantity](hygrometer.value, ambient)
    if scheme.coare != "noaa3.6" or hygrometer.quantity != "relative_humidity":
        return humidity
    over_ice = thermo.HUMIDITY_MEASURES["relative_humidity_over_ice"](hygrometer.value, ambient)
    return where(temperature < thermo.ZERO_CELSIUS, over_ice, humidity)


def _differences(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Differences, Extras]:
    sea, version = cover.sea, scheme.coare
    assert sea is not None and version is not None
    column = AirProfile(mast, cover.displacement, scheme)
    motion, surface = screened(column, cover)
    temperature = column.temperatures[0]
    pressure = column.pressure_at(mast.humidity[0].height, temperature)
    humidity, hygrometer = _air_humidity(column, pressure, scheme), column.humidity_status(0)
    below: Real = bulk.surface_humidity(cover, column, surface)
    if version == "3.0":
        below = below * coare.SATURATION_RATIO_30
    moister, status = bulk.humidity_difference(humidity, hygrometer, below, motion.status)
    humidity = humidity_or_dry(humidity, hygrometer)

    gravity, kelvin = coare.gravity(sea.sine_of_latitude), temperature + COARE_KELVIN_OFFSET
    is_early = version in ("3.0", "3.5")
    lapse_rate = coare.LAPSE_RATE if is_early else gravity / scheme.heat_capacity
    theta = temperature + lapse_rate * (mast.temperature[0].height - cover.displacement)
    density = thermo.density(kelvin, humidity, pressure, scheme.gas_constant)
    latent_heat = thermo.latent_heat_of_vaporization(surface)
    reference = kelvin if scheme.reference_temperature is None else scheme.reference_temperature
    air = Air(density, scheme.heat_capacity, latent_heat, reference)
    viscosity = viscosity_of_air(temperature, scheme)
    molecular = molecular_of(cover, column, air)._replace(viscosity=viscosity)

    extras = Extras(
        gravity=gravity,
        phase_speed=None
        if sea.wave_period is None
        else coare.phase_speed(sea.wave_period, gravity),
        heat_weight=None if is_early else thermo.virtual_temperature(1.0, humidity),
        humidity=humidity if version == "3.0" else None,
    )
    if sea.has_cool_skin:
        slope = coare.saturation_slope(
            below, surface + COARE_KELVIN_OFFSET, latent_heat, scheme.gas_constant
        )
        slope = where(status & int(Status.NO_HUMIDITY) != 0, 0.0, slope)
        extras = extras._replace(water=water_of(cover, version), saturation_slope=slope)
    motion = motion._replace(status=status)
    return Differences(motion, theta - surface, moister, air, molecular, surface), extras


def _graded(problem: Problem, status: Real) -> tuple[Real, Real]:
    guess, layer = in_single(first_guess, problem), problem.layer
    frozen = guess.frozen
    if is_double():
        is_close = abs(guess.stable_zeta / coare.FROZEN_ZETA - 1.0) < 1e-3
        frozen = where(is_close, when(is_close, lambda: first_guess(problem).frozen), frozen)
    z0m = guess.z0m if layer.follows_flow("z0m") else layer.wind_span.lower
    scales = Scales(0.0, 0.035 * guess.wind_at_10m, 0.0, 0.0, guess.speed, z0m)
    status = with_flags(status, obukhov.geometry_status(layer, scales, problem.family.kappa))
    zeta = guess.zeta
    if guess.skin is not None:
        # Where the skin decides the side, both are computed: keep such points from the others.
        warmer = similarity.virtual_scale(layer.theta, layer.humidity, layer.reference_temperature)
        zeta = where((warmer < 0.0) & (warmer > -_USUAL_LARGEST_DROP), 0.0, zeta)
    key = where(frozen, GRADES, grade(zeta, layer.wind, _ZETA_GRADES))
    return status, sorting_key(key, status, groups=2)


def _from_table(problem: Problem, table: Table, status: Real) -> tuple[SeaSolution, Real]:
    """As `_graded`, but the points that the table settles are solved, and are in no group."""
    status, key = _graded(problem, status)
    state, is_confirmed = one_pass(problem, table)
    scales = state.scales._replace(inverse_obukhov_length=state.next_stability)
    is_solved = is_confirmed & (key < GRADES)
    return SeaSolution(Solution(scales, status), 0.0), where(is_solved, 2 * GRADES, key)


def _has_frost(temperature: Field) -> bool:
    """Whether an air temperature that is in memory shows frost. A lazy one is never read."""
    limit = (_FROST - temperature.unit.offset) / temperature.unit.scale
    return is_in_memory(temperature) and bool(np.any(temperature.array.values < limit))


class Coare(SeaAlgorithm):
    """Fairall et al. (2003) and Edson et al. (2013). `Scheme.coare` holds the version."""

    name = "coare"
    differences = staticmethod(_differences)
    graded = staticmethod(_graded)
    solvers = (all_passes, first_pass)

    def read(self, reader: Reader, cover: Cover, sea: Sea) -> Sea:
        # Buoys and ERA5 give a period as a matter of course, so it counts only where it is named.
        is_named = reader.was_given(["wave_period"]) or "wave_period" in reader.names
        if is_named and reader.best("wave_phase_speed", "wave_period") == "wave_period":
            sea = sea._replace(wave_period=reader.find("wave_period"))
        else:
            sea = sea._replace(wave_phase_speed=reader.find("wave_phase_speed"))
        if sea.wave_period or sea.wave_phase_speed:
            sea = sea._replace(wave_height=reader.find("significant_wave_height"))
        elif reader.has("wave_period"):
            reader.assume(
                "The roughness follows the wind. For it to follow the waves, name their period "
                "with inputs={'wave_period': ...}.",
                warning=False,
            )
        usual = coare.DEFAULT_LATITUDE
        text = f"Gravity is that of latitude {usual:g}."
        return sea._replace(latitude=reader.find_or_assume("latitude", usual, text, warning=False))

    def review_air(self, reader: Reader, mast: Mast, scheme: Scheme) -> None:
        is_relative = any(level.quantity == "relative_humidity" for level in mast.humidity)
        if scheme.coare == "3.6" and is_relative:
            reader.assume(
                "In air below 0 °C the relative humidity is taken as that over water, as "
                "hygrometers report it. NOAA's COARE 3.6 takes it over ice, and so evaporates "
                "more. For NOAA's way, give "
                "scheme=Scheme.named('coare3.6').replace(coare='noaa3.6').",
                warning=any(_has_frost(level.value) for level in mast.temperature),
            )

    def opened(
        self, problem: Problem, cover: Cover, status: Real, precision: Any
    ) -> tuple[SeaSolution, Real]:
        # In float64 the table would show, as a difference between heights given in two ways.
        may_use_table = precision == np.float32 and not problem.sea.is_smooth
        if may_use_table and problem.version != "3.0" and (table := table_for(problem, cover)):
            return run(_from_table, problem, table, status, precision=precision, wide=True)
        return super().opened(problem, cover, status, precision)

    def problem(
        self, mast: Mast, cover: Cover, scheme: Scheme, differences: Differences, extras: Any
    ) -> Problem:
        sea, version = cover.sea, scheme.coare
        assert sea is not None and version is not None
        if sea.wave_period is not None:
            sea = sea._replace(wave_phase_speed=extras.phase_speed)
        return Problem(
            layer=bulk.layer_of(mast, cover, scheme, differences)._replace(gravity=extras.gravity),
            air=differences.air,
            extras=extras,
            sea=sea,
            family=with_fitted_psi(scheme.family),
            first_family=scheme.family if version == "3.0" else coare.FIRST_GUESS_FAMILY,
            version=version,
        )


def coare_scheme(version: Version, **changes: Any) -> Scheme:
    scheme = Scheme(family=FAMILIES["coare"], gas_constant=287.1, enhancement=True, cool_skin=True)
    return scheme.replace(name=f"coare{version}", coare=version, **changes)


register(Coare(), coare_scheme("3.5"), coare_scheme("3.6"))
