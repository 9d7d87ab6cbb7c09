"""Reading fluxes that are already known, and the air that turns them into scales."""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from mostflux._inputs.axes import level_dimension
from mostflux._inputs.fields import Field, Level, Source
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.mast import read_pressure
from mostflux._inputs.observed.surface import SiteOptions
from mostflux._inputs.reader import Reader
from mostflux._inputs.time_axis import dates_along, time_dimension
from mostflux._layer.measured import MeasuredFluxes
from mostflux._layer.observations import Barometer, Mast, Reading
from mostflux._physics.thermodynamics import HUMIDITY_MEASURES, STANDARD_PRESSURE

MOMENTUM = ("friction_velocity", "stress", "eastward_stress", "kinematic_momentum_flux")
HEAT = ("sensible_heat_flux", "kinematic_heat_flux")
MOISTURE = ("latent_heat_flux", "evaporation")
LENGTHS = ("inverse_obukhov_length", "obukhov_length")
TEMPERATURES = ("air_temperature", "air_potential_temperature")
_NEED_NO_DENSITY = ("friction_velocity", "kinematic_momentum_flux", "kinematic_heat_flux")


class MeasuredInputs(NamedTuple):
    known: MeasuredFluxes
    mast: Mast  # with no wind, and with no air at all if none is needed
    has_heights: bool  # whether it is known where the thermometers are


def no_air() -> Mast:
    pressure = Field.constant("surface_air_pressure", STANDARD_PRESSURE)
    return Mast((), (), (), Barometer("surface_air_pressure", pressure))


def has_all_fluxes(reader: Reader) -> bool:
    """Whether L can be computed."""
    return all(reader.has_any(each) for each in (MOMENTUM, HEAT, TEMPERATURES))


def read_known(levels: Levels, site: SiteOptions, for_profiles: bool = False) -> MeasuredInputs:
    """u* with the heat fluxes, or else with L. Whatever is missing is noted as a problem.

    For profiles L alone will do, as the wind then gives u*.
    """
    reader = levels.reader
    if for_profiles and reader.has_any(LENGTHS) and not reader.has_any(MOMENTUM):
        return MeasuredInputs(
            MeasuredFluxes(length=_reading(reader, reader.best(*LENGTHS))), no_air(), False
        )
    momentum = _momentum(reader)
    has_fluxes = reader.has_any(HEAT) and reader.has_any(TEMPERATURES)
    length = heat = moisture = None
    if reader.was_given(LENGTHS) or (reader.has_any(LENGTHS) and not has_fluxes):
        length = _reading(reader, reader.best(*LENGTHS))
    if has_fluxes or length is None:
        heat = _reading(reader, reader.best(*HEAT)) or Reading(
            HEAT[0], reader.missing(HEAT[0], ", nor kinematic_heat_flux or obukhov_length")
        )
        moisture = _reading(reader, reader.best(*MOISTURE))
    known = MeasuredFluxes(momentum, heat, moisture, length)
    needs_density = any(
        x and x.quantity not in _NEED_NO_DENSITY for x in (*momentum, heat, moisture)
    )
    if heat is None and not needs_density:
        return MeasuredInputs(known, no_air(), False)

    temperature, humidity, has_heights = _air(levels, level_dimension(momentum[0].value.array))
    keys = [level.key for level in temperature]
    mast = no_air()._replace(
        temperature=tuple(Reading(x.field.quantity, x.field, x.height) for x in temperature),
        humidity=tuple(
            Reading(
                x.field.quantity, x.field, x.height, keys.index(x.key) if x.key in keys else None
            )
            for x in humidity
        ),
    )
    is_potential = any(level.field.quantity != "air_temperature" for level in temperature)
    if needs_density or is_potential or (for_profiles and has_heights):
        over_sea = site.surface_type is not None and site.surface_type.surface_class == "sea"
        mast = mast._replace(pressure=read_pressure(levels, temperature, over_sea))
    else:
        mast = mast._replace(humidity=())  # it would serve only the density
    return MeasuredInputs(known, mast, has_heights)


def read_fluxes(reader: Reader) -> MeasuredFluxes:
    """One set of u* and the heat fluxes. L is computed from them, unless the user names it."""
    length = reader.best(*LENGTHS) if reader.was_given(LENGTHS) else None
    return MeasuredFluxes(
        _momentum(reader),
        _reading(reader, reader.best(*HEAT) or HEAT[0]),
        _reading(reader, reader.best(*MOISTURE)),
        _reading(reader, length),
    )


def read_gap_flags(reader: Reader, known: MeasuredFluxes, mast: Mast) -> tuple[Field, ...]:
    """Flags that are above 0 where a flux, the wind or the air was filled in, and not measured.

    They are the user's `gap_filled`, or else the `_QC` of each of FLUXNET's filled variables.
    """
    if (given := reader.find("gap_filled")) is not None:
        return (given,)
    readings = (*known.momentum, known.heat, known.moisture, *mast.temperature, *mast.humidity)
    fields = [x.value for x in readings if x] + [x.speed for x in mast.wind if x.speed]
    # The corrected fluxes are made from the filled ones.
    filled = [re.sub(r"^(H|LE)_CORR$", r"\1_F_MDS", field.origin) for field in fields]
    names = [f"{x}_QC" for x in filled if re.search(r"_F(_|$)", x) and f"{x}_QC" in reader.names]
    if names and _is_daily_or_longer(reader, fields):
        # Then the flag is the share of good values, and filled ones count among those.
        return (Field.constant("gap_filled", 1.0),)
    if names:
        reader.used["gap_filled"] = {"source": ", ".join(names)}
    return tuple(reader.field("gap_filled", Source(name, "1")) for name in names)


def _is_daily_or_longer(reader: Reader, fields: list[Field]) -> bool:
    dates = dates_along(reader, fields, time_dimension(reader, fields, None))
    if dates is None or dates.size < 2 or dates.chunks is not None or dates.dtype.kind != "M":
        return False
    # Records that were picked from a half-hourly file may be as far apart, but not all at 00:00.
    return bool((dates.values == dates.values.astype("datetime64[D]")).all())


def _reading(reader: Reader, quantity: str | None) -> Reading | None:
    return None if quantity is None else Reading(quantity, reader.require(quantity))


def _momentum(reader: Reader) -> tuple[Reading, ...]:
    quantity = reader.best(*MOMENTUM)
    if quantity is None:
        return (Reading(MOMENTUM[0], reader.missing(MOMENTUM[0], ", nor a stress")),)
    first = Reading(quantity, reader.require(quantity))
    if quantity != "eastward_stress":
        return (first,)
    partner = reader.require("northward_stress", ", though eastward_stress was")
    return first, Reading("northward_stress", partner)


def _air(levels: Levels, flux_dim: Hashable | None) -> tuple[list[Level], list[Level], bool]:
    """Thermometers and hygrometers. The density of the air needs no height for them."""
    reader = levels.reader
    quantity, measure = reader.best(*TEMPERATURES), reader.best(*HUMIDITY_MEASURES)
    if quantity is None:
        reader.missing("air_temperature")
        return [], [], False

    def goes_with_fluxes(quantity: str) -> bool:
        source = reader.source(quantity)
        value = reader.lookup(source and source.value)
        has_dims = hasattr(value, "coords")
        return not isinstance(value, Mapping) and (
            not has_dims or level_dimension(value) in (None, flux_dim)
        )

    if not goes_with_fluxes(quantity) or (flux_dim is None and levels.has_height(quantity)):
        temperature = levels.of(quantity, "temperature")
        humidity = levels.of(measure, "humidity", beside=temperature) if measure else []
        return temperature, humidity, True

    def at_ground(quantity: str) -> list[Level]:
        return [Level(reader.require(quantity), Field.constant("height", 0.0), 0.0)]

    humidity = at_ground(measure) if measure and goes_with_fluxes(measure) else []
    return at_ground(quantity), humidity, False
