"""Reading the air: wind, temperature, humidity and pressure, level by level."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mostflux._inputs.axes import level_dimension
from mostflux._inputs.fields import Field, Level
from mostflux._inputs.heights import UNKNOWN_HEIGHT, Levels
from mostflux._inputs.observed import booms
from mostflux._inputs.observed.other_winds import WINDS, other_winds
from mostflux._inputs.reader import Reader
from mostflux._inputs.selection import GROUPS
from mostflux._layer.observations import Barometer, Mast, Reading, Vane, Wind
from mostflux._physics.thermodynamics import (
    HUMIDITY_MEASURES,
    REFERENCE_PRESSURE,
    STANDARD_PRESSURE,
)

_AXES = (("eastward", "northward"), ("x", "y"))


class Sensors(NamedTuple):
    """A `Mast` of fields, with what planning needs to know about it."""

    mast: Mast
    wind_keys: list[float | str]  # see `Level.key`
    temperature_keys: list[float | str]
    humidity_keys: list[float | str]
    axes: tuple[str, str] | None  # the names of the wind's components, if its heading is known
    # All keys of the wind, temperature and humidity, before they were chosen from and sorted.
    listed: tuple[list[float | str], ...]

    def __str__(self) -> str:
        keys = (self.wind_keys, self.temperature_keys, self.humidity_keys)
        levels = zip(GROUPS, keys, strict=True)
        text = ", ".join(f"{name} at {each}" for name, each in levels if each)
        return text.replace("[nan]", UNKNOWN_HEIGHT)


def read_mast(levels: Levels, over_sea: bool = False, with_wind: bool = True) -> Sensors:
    """Whatever is missing is noted as a problem, and leaves its list of levels empty."""
    wind, wind_keys, axes = read_wind(levels) if with_wind else ((), [], None)
    temperature = read_temperature(levels)
    measure = levels.reader.best(*HUMIDITY_MEASURES)
    humidity = levels.of(measure, "humidity", beside=temperature) if measure else []
    pressure = read_pressure(levels, temperature, over_sea)
    levels.finish()
    keys = [level.key for level in temperature]
    mast = Mast(
        wind,
        tuple(_reading(level) for level in temperature),
        tuple(_reading(x, keys.index(x.key) if x.key in keys else None) for x in humidity),
        pressure,
    )
    listed = tuple(map(levels.listed, GROUPS))
    return Sensors(mast, wind_keys, keys, [level.key for level in humidity], axes, listed)


def _reading(level: Level, thermometer: int | None = None) -> Reading:
    return Reading(level.field.quantity, level.field, level.height, thermometer)


def read_wind(
    levels: Levels, any_vane: bool = False
) -> tuple[tuple[Wind | Vane, ...], list[float | str], tuple[str, str] | None]:
    """A speed is used as it is, unless components are given more firmly. They give the heading.

    For `any_vane`, see `booms.directions`.
    """
    reader = levels.reader
    ranks = {axes: [reader.rank(f"{axis}_wind") for axis in axes] for axes in _AXES}
    complete = {axes: max(pair) for axes, pair in ranks.items() if None not in pair}  # type: ignore[type-var]
    axes = min(complete, key=lambda axes: complete[axes] or 0, default=None)
    speed_rank = reader.rank("wind_speed")
    if axes is None and speed_rank is None:
        lone = [f"{a}_wind" for pair in _AXES for a in pair if reader.has(f"{a}_wind")]
        purpose = f", and {lone[0]} lacks its partner" if lone else ", nor its components"
        is_usual = reader.usual_names("wind_speed") or not reader.usual_names("eastward_wind")
        if is_usual or lone:
            levels.missing("wind_speed", "wind", purpose)
        else:
            for axis in _AXES[0]:
                levels.missing(f"{axis}_wind", "wind")
        return (), [], None

    if axes is not None and (speed_rank is None or complete[axes] < speed_rank):  # type: ignore[operator]
        east = levels.of(f"{axes[0]}_wind", "wind")
        north = levels.of(f"{axes[1]}_wind", "wind", beside=east)
        if not _coincide(east, north):
            reader.problem("The two wind components must be at the same heights.")
        vectors = zip(east, north, strict=False)
        winds = tuple(Wind(u.height, None, u.field, v.field) for u, v in vectors)
        return winds, [level.key for level in east], axes

    speeds = levels.of("wind_speed", "wind")
    keys = [level.key for level in speeds]
    # A heading is a bonus: one that was only detected, and does not fit the speeds, is left out.
    if axes is not None and (parts := levels.matching(speeds, *(f"{a}_wind" for a in axes))):
        triples = zip(speeds, *parts, strict=True)
        return tuple(Wind(s.height, s.field, u, v) for s, u, v in triples), keys, axes
    if vanes := booms.directions(levels, speeds, any_vane):
        pairs = zip(speeds, vanes, strict=True)
        with_vanes = (Vane(s.height, booms.combined(reader, s.field, d), d) for s, d in pairs)
        return tuple(with_vanes), keys, _AXES[0]
    return tuple(Wind(s.height, booms.combined(reader, s.field)) for s in speeds), keys, None


def mention_nearer_wind(reader: Reader, targets: Iterable[float]) -> None:
    """Warn of a wind that the convention passed over, though it is nearer a wanted height."""
    used = [z for name in WINDS for z in reader.used.get(name, {}).get("heights", ())]
    used = [z for z in used if isinstance(z, float)]
    for height, inputs in other_winds(reader).items():
        if used and any(abs(z - height) < min(abs(z - x) for x in used) for z in targets):
            reader.assume(
                f"The wind is extrapolated from {max(used):g} m, though the data has its own at "
                f"{height:g} m. To start from that, give inputs={inputs}."
            )


def _coincide(first: list[Level], second: list[Level]) -> bool:
    return [level.key for level in first] == [level.key for level in second]


def read_temperature(levels: Levels) -> list[Level]:
    quantity = levels.reader.best("air_temperature", "air_potential_temperature")
    if quantity is None:
        levels.missing("air_temperature", "temperature")
        return []
    return levels.of(quantity, "temperature")


def read_pressure(levels: Levels, temperature: list[Level], over_sea: bool = False) -> Barometer:
    reader = levels.reader
    quantity = reader.best("surface_air_pressure", "air_pressure", "air_pressure_at_mean_sea_level")
    if quantity is None:
        return _assumed_pressure(reader, temperature)
    if quantity == "air_pressure" and temperature:
        source = reader.source(quantity)
        value = reader.lookup(source and source.value)
        if isinstance(value, Mapping) or (hasattr(value, "dims") and level_dimension(value)):
            lowest = levels.of(quantity, "temperature")[:1]
            if lowest:
                return Barometer(quantity, lowest[0].field, lowest[0].height)
        field = reader.require(quantity)
        height = reader.find_place("barometer_height", field) or temperature[0].height
        return Barometer(quantity, field, height)
    altitude = None
    if quantity == "air_pressure_at_mean_sea_level" and not over_sea:
        altitude = reader.find("surface_altitude")
        if altitude is None:
            reader.assume(
                "The pressure at sea level serves as the surface pressure, which is wrong by 1 % "
                "for each 85 m of altitude: give surface_air_pressure or surface_altitude."
            )
    return Barometer(quantity, reader.require(quantity), None, altitude)


def _assumed_pressure(reader: Reader, temperature: list[Level]) -> Barometer:
    # At 1000 hPa a potential temperature compares directly with the surface's temperature.
    is_potential = any(x.field.quantity == "air_potential_temperature" for x in temperature)
    pressure = REFERENCE_PRESSURE if is_potential else STANDARD_PRESSURE
    altitude = None if is_potential else reader.find("surface_altitude")
    reader.assume(
        f"No pressure was found, so {pressure:g} Pa is assumed"
        f"{' at sea level' if altitude else ''}: give inputs={{'surface_air_pressure': ...}}."
    )
    return Barometer(
        "surface_air_pressure", Field.constant("surface_air_pressure", pressure), None, altitude
    )
