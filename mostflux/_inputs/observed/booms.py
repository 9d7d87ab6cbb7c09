"""Wind masts as they are built: several anemometers on a level, and vanes at other heights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import xarray as xr

from mostflux._inputs import units
from mostflux._inputs.axes import level_dimension
from mostflux._inputs.computed import computed
from mostflux._inputs.fields import Ambiguous, Field, Level
from mostflux._inputs.heights import Levels
from mostflux._inputs.reader import Reader
from mostflux._layer.observations import screen
from mostflux._layer.wind import CALM_SPEED

_DIRECTION = "wind_direction"
# The names under which `open_table` lays out a mast.
_BOOM, _ORIENTATION, _VANE_HEIGHT = "boom", "boom_orientation", "vane_height"
_SHADOW_HALF_WIDTH = 30.0  # degrees
_TURNS_ANY_CUP = 3.0  # m/s


def directions(levels: Levels, speeds: list[Level], any_vane: bool = False) -> list[Field]:
    """The direction for each anemometer, from its own vane or else the nearest. Empty if unknown.

    A vane that stands apart counts if the call names it or the data describes a mast. One that
    the data merely holds may belong to another instrument, and counts only with `any_vane`.
    """
    reader = levels.reader
    if not speeds or not reader.has(_DIRECTION):
        return []
    is_described = _VANE_HEIGHT in reader.names or any(has_booms(x.field.array) for x in speeds)
    if any_vane or is_described or reader.was_given([_DIRECTION]):
        own = reader.attempt(lambda: levels.matching(speeds, _DIRECTION))
        if own.result:
            reader.adopt(own)
            return own.result[0]
        vanes = _vanes_apart(reader)
        return [_nearest(vanes, speed) for speed in speeds] if vanes else []
    return next(iter(levels.matching(speeds, _DIRECTION)), [])


def _vanes_apart(reader: Reader) -> list[Level]:
    """A lone vane needs no height. `heights=` and `use_heights=` speak of the anemometers.

    Faults count only if the call names the vane.
    """
    source = reader.source(_DIRECTION)
    value = reader.lookup(source and source.value)
    has_levels = isinstance(value, Mapping | Ambiguous) or (
        hasattr(value, "coords") and level_dimension(value) is not None
    )
    vanes = Levels(reader, None if has_levels else 1.0)
    attempt = reader.attempt(lambda: vanes.of(_DIRECTION, "wind"))
    if attempt.problems and not reader.was_given([_DIRECTION]):
        return []
    reader.adopt(attempt)
    if not has_levels:
        del reader.used[_DIRECTION]["heights"]
    return attempt.result


def _nearest(vanes: Sequence[Level], speed: Level) -> Field:
    """Record by record, the nearest vane that works."""
    if all(isinstance(level.key, float) for level in (*vanes, speed)):
        vanes = sorted(vanes, key=lambda vane: abs(float(vane.key) - float(speed.key)))
    fields = [vane.field for vane in vanes]
    return computed(_DIRECTION, _first_valid, *fields) if fields[1:] else fields[0]


def _first_valid(*directions: Any) -> Any:
    chosen = directions[-1]
    for direction in reversed(directions[:-1]):
        chosen = np.where(screen(_DIRECTION, direction) == 0, direction, chosen)
    return chosen


def has_booms(speed: Any) -> bool:
    """A dimension of that name alone is the user's own, and broadcasts as any other."""
    return isinstance(speed, xr.DataArray) and _BOOM in speed.dims and _ORIENTATION in speed.coords


def one_for_each_level(levels: Levels) -> list[Level]:
    """The speeds of a mast, with the booms of each level combined."""
    speeds = levels.of("wind_speed", "wind")
    pairs = zip_longest(speeds, directions(levels, speeds))
    return [x._replace(field=combined(levels.reader, x.field, vane)) for x, vane in pairs]


def combined(reader: Reader, speed: Field, direction: Field | None = None) -> Field:
    """One speed for a level: the mean of those anemometers that are clear of the mast's shadow."""
    if not has_booms(speed.array):
        return speed
    angles = speed.array[_ORIENTATION].reset_coords(drop=True)
    unit = units.parse(angles.attrs.get("units"), "angle") or units.si_unit("angle")
    orientation = Field(_DIRECTION, angles.astype(np.float32), unit, _ORIENTATION)  # widens nothing
    speed = replace(speed, array=speed.array.drop_vars(_ORIENTATION))
    booms = [x.at(_BOOM, i) for i in range(speed.array.sizes[_BOOM]) for x in (speed, orientation)]
    if direction is None:
        is_turned_off = _VANE_HEIGHT in reader.names and not reader.has(_DIRECTION)
        reader.assume(
            "No wind direction is known, so the booms of each level are averaged, although one "
            "may be in the mast's shadow.",
            warning=not is_turned_off,
        )
        direction = replace(orientation, array=xr.DataArray(np.float32(np.nan)))
    else:
        reader.assume(
            f"The booms of each level are averaged, but for one that points within "
            f"{_SHADOW_HALF_WIDTH:g}° of downwind, and so is in the mast's shadow.",
            warning=False,
        )
    mean = computed(speed.quantity, _selective_mean, direction, *booms)
    return replace(mean, origin=speed.origin)


def _selective_mean(direction: Any, *booms: Any) -> Any:
    """`booms` alternate between a speed and the direction in which its boom points.

    A cup that stands still while its twin turns briskly is iced or broken. An anemometer in the
    shadow serves only where no other works.
    """
    speeds, orientations = booms[::2], booms[1::2]
    readings = [np.where(screen("wind_speed", x) == 0, x, np.nan) for x in speeds]
    is_windy = sum(x > _TURNS_ANY_CUP for x in readings) > 0
    works = [x >= np.where(is_windy, CALM_SPEED, 0.0) for x in readings]
    direction = np.where(screen(_DIRECTION, direction) == 0, direction, np.nan)
    is_clear = [
        ok & ~(abs((direction - angle) % 360.0 - 180.0) <= _SHADOW_HALF_WIDTH)
        for ok, angle in zip(works, orientations, strict=True)
    ]
    has_clear = sum(is_clear) > 0
    used = [np.where(has_clear, *pair) for pair in zip(is_clear, works, strict=True)]
    count = sum(used)
    mean = sum(np.where(*pair, 0.0) for pair in zip(used, readings, strict=True)) / count
    # An impossible reading stays, so that the flag can say so.
    return np.where(count > 0, mean, np.fmax.reduce(np.broadcast_arrays(*speeds)))
