"""Sorting records by calendar month or by the sector that the wind blows from."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from mostflux._diagnostics.compass import direction_of, sector_of
from mostflux._diagnostics.roughness.statistics import Groups
from mostflux._diagnostics.scales import ScalePlan
from mostflux._engine import blocks
from mostflux._inputs import time_axis as records
from mostflux._inputs.axes import level_dimension
from mostflux._inputs.reader import Reader
from mostflux._layer.observations import Vane, Wind

_NO_FILL = {"_FillValue": None}


def by_month(reader: Reader, fields: list[Any], dim: Hashable | None) -> Groups | None:
    stamps = records.dates_along(reader, fields, dim)
    if stamps is None:
        reader.problem(
            "by='month' needs a time coordinate of dates along the records, or a variable of "
            "dates named 'time'."
        )
        return None
    of_record = stamps.dt.month.values
    months = np.unique(of_record[of_record > 0])  # a missing date has NaN
    if not months.size:
        reader.problem("by='month' needs at least one record with a date.")
        return None
    member = np.where(of_record > 0, np.searchsorted(months, of_record), np.nan)
    attrs = {"long_name": "Calendar month", "units": "1"}
    axis = xr.Variable("month", months.astype(np.int32), attrs, _NO_FILL)
    return Groups(xr.Variable((dim,), member), axis)


def by_sector(reader: Reader, scaling: ScalePlan, count: int) -> Groups | None:
    """By the highest anemometer's heading, or else by a vane that stands apart from it."""
    winds = scaling.mast.wind if scaling.has_compass_heading else ()
    if all(x.height.number is not None for x in winds):  # fixed heights come sorted
        winds = winds[-1:]
    if not winds:
        vane = reader.require("wind_direction", ", which by='sector' needs")
        winds = (Vane(None, None, vane),)
        if (dim := level_dimension(vane.array)) is not None:
            reader.problem(f"by='sector' needs one wind_direction: choose it with isel({dim}=...).")
    if reader.problems:
        return None
    member = blocks.apply(_highest, (winds, count), {"sector": blocks.Slot()})["sector"]
    attrs = {"long_name": "Middle of the sector that the wind blows from", "units": "degree"}
    return Groups(member, xr.Variable("sector", np.arange(count) * 360 / count, attrs, _NO_FILL))


def _highest(
    winds: tuple[Wind | Vane, ...], count: int, names: tuple[str], precision: Any
) -> dict[str, Any]:
    direction, top = direction_of(winds[0]), winds[0].height
    for wind in winds[1:]:
        top = np.fmax(top, wind.height)
        direction = np.where(wind.height == top, direction_of(wind), direction)
    return {"sector": sector_of(direction, count)}
