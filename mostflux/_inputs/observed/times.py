"""Reading the times of the records, for what is carried through the day."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader
from mostflux._inputs.time_axis import dates_along, dimensions, first_disorder, time_dimension

_LONGEST_STEP_HOURS = 3.0  # that still resolves a day
_GAP_RATIO = 1.5


class Records(NamedTuple):
    dates: xr.DataArray
    seconds: NDArray[np.float64]  # since a midnight of the data's own clock
    usual_step: float  # the median, in seconds

    @property
    def dim(self) -> Hashable:
        return self.dates.dims[0]

    @property
    def longest_step(self) -> float:
        """An interval beyond this has lost records."""
        return _GAP_RATIO * self.usual_step


def find_records(reader: Reader, fields: Sequence[Field]) -> Records | str:
    """The records along which `fields` lie, or else what they lack, to follow "it needs"."""
    dims = [time_dimension(reader, fields, None)]
    offered = (
        dates_along(reader, fields, dim) for dim in (dims if dims[0] else dimensions(fields))
    )
    found = [x for x in offered if x is not None]
    if len(found) != 1 or found[0].size < 2:
        return "a series of two records or more. Give the data one time coordinate of dates"
    dates = found[0].reset_coords(drop=True).compute(scheduler="synchronous")
    if (absent := np.flatnonzero(dates.isnull().values)).size:
        return f"a time for each record, but record {absent[0]} has none. Drop such records first"
    seconds = _since_first_midnight(dates.values)
    steps = np.diff(seconds)
    if fault := first_disorder(dates.name, dates, steps):
        if fault.is_repeat:
            return f"distinct times, but {fault.after} is repeated. {fault.remedy}"
        return f"sorted times, but {fault.after} follows {fault.before}. {fault.remedy}"
    usual = float(np.median(steps))
    if usual > 3600.0 * _LONGEST_STEP_HOURS:
        return (
            f"a record every {_LONGEST_STEP_HOURS:g} hours or more often, to follow the day, but "
            f"the data has one every {usual / 3600.0:g} hours"
        )
    return Records(dates, seconds, usual)


def _since_first_midnight(stamps: NDArray[Any]) -> NDArray[np.float64]:
    """In seconds of the data's own calendar."""
    if stamps.dtype.kind == "M":
        return (stamps - stamps[0].astype("datetime64[D]")) / np.timedelta64(1, "s")
    midnight = stamps[0].replace(hour=0, minute=0, second=0, microsecond=0)
    return np.array([(stamp - midnight).total_seconds() for stamp in stamps])
