"""Which values are possible but implausible, as a fill value or a wrong unit makes them.

A point is judged by its own inputs alone, so that the verdict does not depend on chunking.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mostflux._inputs.units import Unit
from mostflux._physics.thermodynamics import saturation_over_water
from mostflux._variables import QUANTITIES

Mask = NDArray[np.bool_]

# Fills that some units bring inside the plausible range, such as 99.9 knots and -99.9 °F.
_HIDDEN_FILLS = {
    **dict.fromkeys(
        ("wind_speed", "eastward_wind", "northward_wind"), (99.9, 99.99, -99.9, -99.99)
    ),
    **dict.fromkeys(("air_temperature", "surface_temperature"), (-99.0, -99.9, -99.99)),
}
_FILL_TOLERANCE = 2e-3  # for float32 and packing
# What a full cell reads, at least, in a mask that runs from 0 to 1. As a percentage that is rare.
FULL_CELL = {"land_fraction": 0.9999, "ice_fraction": 0.9}
# Roughly the vapour pressure, in Pa, that one SI unit of each measure of humidity stands for.
_VAPOR_PRESSURE_PER_UNIT = {
    "specific_humidity": 1.6e5,
    "humidity_mixing_ratio": 1.6e5,
    "vapor_pressure": 1.0,
    "vapor_mole_fraction": 1e5,
    "vapor_dry_mole_fraction": 1e5,
    "vapor_density": 1.3e5,
}
# Under land and ice, models leave anything in these, and no solver reads it.
OF_OPEN_WATER = frozenset(
    {
        "sea_water_temperature",
        "salinity",
        "eastward_current",
        "northward_current",
        "current_along_wind",
        "wave_phase_speed",
        "wave_period",
        "significant_wave_height",
    }
)


class Values(NamedTuple):
    """Some points of one input."""

    quantity: str
    unit: Unit  # in which the data states them
    si: NDArray[Any]


def suspect_points(inputs: Sequence[Values]) -> Mask | None:
    """Where any of these flat arrays is implausible, or None. A constant has one value."""
    first = {each.quantity: each.si for each in reversed(inputs)}
    found = None
    for each in inputs:
        for mask in _doubts(each, first.get("air_temperature")):
            if each.quantity in OF_OPEN_WATER:
                for name in FULL_CELL.keys() & first.keys():
                    mask = mask & ~(first[name] >= 0.5)
            found = mask if found is None else found | mask
    return found


def is_suspect(values: Values, air_temperature: NDArray[Any] | None = None) -> Mask:
    found = np.zeros(values.si.shape, bool)
    for mask in _doubts(values, air_temperature):
        found = found | mask
    return found


def is_plausible(quantity: str, unit: Unit, *extremes: float) -> bool:
    """Whether these stated values alone show that all between them pass. False leaves it open."""
    if quantity in _VAPOR_PRESSURE_PER_UNIT:
        return False
    if unit.scale != 1.0 and (quantity in _HIDDEN_FILLS or quantity in FULL_CELL):
        return False
    low, high = QUANTITIES[quantity].plausible
    return all(low <= x * unit.scale + unit.offset <= high for x in extremes)


def is_impossible(values: Values) -> Mask:
    low, high = QUANTITIES[values.quantity].limits
    return (values.si < low) | (values.si > high)


def equals_fill(stated: NDArray[Any], fill: float) -> Mask:
    return (stated > fill - _FILL_TOLERANCE) & (stated < fill + _FILL_TOLERANCE)


def _doubts(values: Values, air_temperature: NDArray[Any] | None) -> Iterator[Mask]:
    """One mask for each rule that some value may break. Most data costs only its extremes."""
    quantity, unit, si = values
    if not si.size:
        return
    least, most, fills = _trusted_range(quantity, unit)
    if _any_outside(si, least, most):
        (lowest, highest), (low, high) = QUANTITIES[quantity].limits, QUANTITIES[quantity].plausible
        yield ((si < low) & (si >= lowest)) | ((si > high) & (si <= highest))
        for fill in fills:
            yield equals_fill((si - unit.offset) / unit.scale, fill)
    if quantity in FULL_CELL and unit.scale == 0.01:
        yield (si >= 0.01 * FULL_CELL[quantity]) & (si <= 0.010001)
    if quantity in _VAPOR_PRESSURE_PER_UNIT and air_temperature is not None:
        yield from _too_dry(si, _VAPOR_PRESSURE_PER_UNIT[quantity], air_temperature)


def _any_outside(si: NDArray[Any], least: float, most: float) -> bool:
    if si.size == 1:  # a constant, for which a reduction would take ten times as long
        return not least <= si.item() <= most
    is_low = least > -np.inf and np.fmin.reduce(si) < least
    return bool(is_low or (most < np.inf and np.fmax.reduce(si) > most))


@cache
def _trusted_range(quantity: str, unit: Unit) -> tuple[float, float, list[float]]:
    """The SI values between which none is doubted, and the fills that hide beyond them."""
    (lowest, highest), (low, high) = QUANTITIES[quantity].limits, QUANTITIES[quantity].plausible
    codes = {x: x * unit.scale + unit.offset for x in _HIDDEN_FILLS.get(quantity, ())}
    codes = {fill: code for fill, code in codes.items() if low <= code <= high}
    least = max([low, *(x + _FILL_TOLERANCE for fill, x in codes.items() if fill * unit.scale < 0)])
    most = min([high, *(x - _FILL_TOLERANCE for fill, x in codes.items() if fill * unit.scale > 0)])
    return least if least > lowest else -np.inf, most if most < highest else np.inf, list(codes)


def _too_dry(humidity: NDArray[Any], pascals: float, temperature: NDArray[Any]) -> Iterator[Mask]:
    """Polar air is as dry as kg/kg labelled g/kg, so only the temperature tells them apart.

    Exactly 0 is dry air in any unit.
    """
    least = QUANTITIES["relative_humidity"].plausible[0] / pascals
    hottest = QUANTITIES["air_temperature"].plausible[1]
    ceiling = least * float(saturation_over_water(hottest))
    if not np.fmin.reduce(humidity) < ceiling:
        return
    humidity, temperature = np.broadcast_arrays(humidity, temperature)
    at = np.flatnonzero(humidity < ceiling)
    dry, air = humidity[at], temperature[at].astype(float)
    mask = np.zeros(humidity.shape, bool)
    mask[at] = (dry > 0.0) & (air <= hottest) & (dry < least * saturation_over_water(air))
    yield mask
