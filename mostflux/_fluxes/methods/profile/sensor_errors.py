"""Reading `sensor_errors=`: one standard deviation for each sensor of a mast."""

import math
from collections.abc import Mapping
from numbers import Real as Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mostflux._errors import InputError
from mostflux._fluxes.methods.base import Request
from mostflux._fluxes.methods.profile.samples import ByVariable
from mostflux._inputs import units
from mostflux._inputs.axes import height_names
from mostflux._inputs.fields import Source


class SensorKind(NamedTuple):
    """What one key of `sensor_errors=` may hold."""

    name: str
    default: float
    unit: str  # in words
    kind: str  # of unit
    largest: float = 1e6  # an error this large is no error of a sensor: it is in another unit


_SENSORS = (
    SensorKind("wind", 0.1, "m/s", "speed"),
    SensorKind("temperature", 0.05, "K", "temperature"),
    SensorKind("humidity", 5e-5, "kg/kg of specific humidity", "mass fraction", 0.02),
)
DEFAULTS = ByVariable(*(sensor.default for sensor in _SENSORS))


def check_is_mapping(given: Any) -> None:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"sensor_errors= must be a mapping such as {DEFAULTS._asdict()}, not {given!r}."
        )


def read_errors(request: Request) -> ByVariable:
    check_is_mapping(request.options.sensor_errors)
    levels = zip(_SENSORS, request.levels.values(), request.sensors.listed, strict=True)
    return ByVariable(*(of_each_level(request, *each) for each in levels))


def of_each_level(
    request: Request, sensor: SensorKind, keys: list[Any], listed: list[Any]
) -> tuple[float, ...]:
    """In the order of `keys`. A list is in the data's order, as it is in `heights=`."""
    name, chosen = sensor.name, [key for key in listed if key in keys]
    given = (request.options.sensor_errors or {}).get(name, sensor.default)
    given = _unlabelled(request, sensor, given)
    errors: dict[Any, float] = {}
    if isinstance(given, Mapping):
        for height, error in given.items():
            matches = [key for key in listed if _is_same(key, height)]
            if not matches:
                request.reader.problem(
                    f"sensor_errors= names the {name} at {height!r}, but its levels are {keys}."
                )
            errors |= {key: _number(sensor, error) for key in matches}
    elif not isinstance(given, list | tuple) and np.ndim(given) == 0:
        errors = dict.fromkeys(keys, _number(sensor, given))
    elif len(given) in (len(chosen), len(listed)):
        order = chosen if len(given) == len(chosen) else listed
        errors = {key: _number(sensor, error) for key, error in zip(order, given, strict=True)}
    else:
        request.reader.problem(
            f"sensor_errors= has {len(given)} values for the {name}, but its levels are {chosen}."
        )
    return tuple(errors.get(key, sensor.default) for key in keys)


def _unlabelled(request: Request, sensor: SensorKind, given: Any) -> Any:
    """A Series or a DataArray as plain numbers in SI, by height if it has heights."""
    if isinstance(given, pd.Series):
        return (
            given.tolist() if isinstance(given.index, pd.RangeIndex) else given.dropna().to_dict()
        )
    if not isinstance(given, xr.DataArray):
        return given
    stated, kind = given.attrs.get("units"), sensor.kind
    unit = units.parse(stated, kind) if stated else units.si_unit(kind)
    if unit is None or given.ndim > 1 or given.dtype.kind not in "fiu":
        raise InputError(
            f"sensor_errors= has an array for the {sensor.name} with the dimensions {given.dims} "
            f"and the unit {stated!r}. Give one number, or one for each level, in "
            f"{sensor.unit}."
        )
    errors = (given.values * unit.scale).tolist()
    axes = [x for x in height_names(given) if given[x].ndim]
    if not axes:
        return errors
    scale = request.reader.field("height", Source(given[axes[0]])).unit.scale
    pairs = zip(given[axes[0]].values * scale, errors, strict=True)
    # The spread of a fit's residuals is NaN at the heights of the other variables.
    return {float(height): error for height, error in pairs if not math.isnan(error)}


def _is_same(key: float | str, height: Any) -> bool:
    """Heights in a file may be float32, and those from a command line text."""
    try:
        return math.isclose(float(key), float(height), rel_tol=1e-6)
    except (TypeError, ValueError):
        return bool(key == height)


def _number(sensor: SensorKind, error: Any) -> float:
    value: Any = error.item() if getattr(error, "ndim", None) == 0 else error
    if (
        isinstance(value, bool)
        or not isinstance(value, Number)
        or not (1e-15 < float(value) < sensor.largest or value == sensor.default)
    ):
        raise InputError(
            f"sensor_errors= has {value!r} for the {sensor.name}. Give a standard deviation above "
            f"zero in {sensor.unit}{f', such as {sensor.default}' if sensor.default else ''}."
        )
    return float(value)
