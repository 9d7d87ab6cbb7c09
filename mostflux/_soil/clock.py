"""The time axis of a run."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mostflux._errors import InputError
from mostflux._inputs.axes import is_time
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader
from mostflux._inputs.time_axis import first_disorder

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
# An interval that is longer than both of these has lost records.
_JUMP_RATIO, _JUMP_SECONDS = 3.0, 3 * 3600.0
# Every interval is crossed in steps of minutes, so a mistyped year would run on and on.
_YEAR = 365.25 * 86400.0
_LONGEST_GAP_YEARS, _LONGEST_INTERVAL_YEARS = 10, 100


class TimeAxis(NamedTuple):
    dim: Hashable
    coordinate: xr.DataArray  # which carries itself and its bounds into the result
    stamps: NDArray[Any]  # dates, or else seconds
    # Of the run that this one goes on from.
    previous_time: Any = None
    previous_interval: float = 0.0

    def intervals(self) -> NDArray[np.float64]:
        """The seconds before each record, and those of them for which records are absent."""
        interval = np.append(self._since_restart(), _seconds(np.diff(self.stamps)))
        usual = self.usual_interval() or np.inf
        is_jump = interval > max(_JUMP_RATIO * usual, _JUMP_SECONDS)
        years = interval / _YEAR
        too_long = years > np.where(is_jump, _LONGEST_GAP_YEARS, _LONGEST_INTERVAL_YEARS)
        if too_long.any():
            at = int(np.argmax(too_long))
            before = self.stamps[at - 1] if at else f"the restart state's {self.previous_time}"
            raise InputError(
                f"The time leaps {years[at]:.4g} years, from {before} to {self.stamps[at]} at "
                f"record {at}. The soil crosses gaps of up to {_LONGEST_GAP_YEARS} years, and "
                f"regular intervals of up to {_LONGEST_INTERVAL_YEARS}. Correct a mistyped year, "
                "or run the records before and after the leap separately."
            )
        return np.array([interval, np.where(is_jump, interval - usual, 0.0)])

    def usual_interval(self) -> float:
        """In seconds, or 0 if unknown. A single record has only the earlier run to go by."""
        if self.stamps.size > 1:
            return float(np.median(_seconds(np.diff(self.stamps))))
        return self.previous_interval or self._since_restart()

    def _since_restart(self) -> float:
        """The seconds from the restart state to the first record, or 0 without a restart."""
        previous = self.previous_time
        try:
            lead = 0.0 if previous is None else _seconds(np.ravel(self.stamps[:1] - previous))[0]
        except (TypeError, ValueError):
            raise InputError(
                f"The restart state is at {previous}, which is another kind of time than the "
                f"data's {self.stamps[0]}. Use one calendar throughout."
            ) from None
        if not lead >= 0.0:
            raise InputError(
                f"The restart state is at {previous}, but the data begins earlier, at "
                f"{self.stamps[0]}. Select the records from the state's time on."
            )
        return float(lead)


def _seconds(differences: NDArray[Any]) -> NDArray[np.float64]:
    if differences.dtype.kind == "O":
        return np.array([x.total_seconds() for x in differences], float)
    if differences.dtype.kind == "m":
        return differences / np.timedelta64(1, "s")
    return differences.astype(float, casting="safe")


def read_time_axis(reader: Reader, fields: Sequence[Field]) -> TimeAxis:
    """The data's time axis, whose times must all be present and increase."""
    name, array = _find_time(reader, fields)
    dim, stamps = array.dims[0], array.values
    if not stamps.size:
        raise InputError(f"The data has no records along {dim!r}. Check the selection of times.")
    if stamps.dtype.kind in "fiu":
        stamps = stamps.astype(float) * _unit(reader, name, array)
    elif stamps.dtype.kind == "m":
        stamps = _seconds(stamps)
    elif not is_time(array.variable):
        raise InputError(
            f"{name!r} holds {stamps.dtype} values rather than dates or seconds. Convert it "
            "first, for instance with pandas.to_datetime."
        )
    if (absent := np.flatnonzero(array.isnull().values | (stamps == np.inf))).size:
        raise InputError(f"Record {absent[0]} has no time in {name!r}. Drop such records first.")
    if fault := first_disorder(name, array, _seconds(np.diff(stamps))):
        if fault.is_repeat:
            raise InputError(f"The time {fault.after} is repeated in {name!r}. {fault.remedy}.")
        raise InputError(
            f"The times in {name!r} are not sorted: {fault.after} follows {fault.before}. "
            f"{fault.remedy}."
        )
    if name not in array.coords:
        attrs = {"units": "s"} if array.dtype.kind in "fiu" else {}
        array = array.assign_coords({name: (dim, array.values, attrs | array.attrs)})
    return TimeAxis(dim, array, stamps)


def _find_time(reader: Reader, fields: Sequence[Field]) -> tuple[Hashable, xr.DataArray]:
    offered = {name: reader.lookup(name) for name in reader.names}
    for field in fields:
        offered |= {name: x for name, x in field.array.coords.items() if name not in offered}
    found = {
        name: x
        for name, x in offered.items()
        if isinstance(x, xr.DataArray)
        and x.ndim == 1
        and (is_time(x.variable) or str(name).lower() == "time" or x.attrs.get("axis") == "T")
    }
    used = {dim for field in fields for dim in field.array.dims}
    for is_preferred in (
        lambda name, x: x.dims[0] in used,
        lambda name, x: x.dims == (name,),
        lambda name, x: str(name).lower() in ("time", "valid_time"),
    ):
        found = {name: x for name, x in found.items() if is_preferred(name, x)} or found
    if len(found) != 1:
        raise InputError(
            f"{list(found)} could each be the time. Rename the one that is meant to 'time'."
            if found
            else "The soil is stepped through time, but the data has no time axis. Give it a "
            "coordinate named 'time', of dates or of seconds."
        )
    return next(iter(found.items()))


def _unit(reader: Reader, name: Hashable, array: xr.DataArray) -> float:
    """The seconds in one unit of a numeric time."""
    words = str(array.attrs.get("units", "")).lower().split()
    if not words:
        if name in reader.dataset.variables:  # a mapping's numbers are SI by definition
            reader.assume(f"{name!r} has no 'units' attribute, so it is taken to be in seconds.")
        return 1.0
    if words[0] not in _SECONDS:
        raise InputError(
            f"{name!r} has the unit {array.attrs['units']!r}. Give dates, or numbers in seconds, "
            "minutes, hours or days."
        )
    return _SECONDS[words[0]]
