"""Finding the dimension along which records follow one another, and faults in their order."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mostflux._errors import suggestion
from mostflux._inputs.axes import is_time
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader


class Disorder(NamedTuple):
    """Two neighbouring records whose time does not increase."""

    before: Any
    after: Any
    is_repeat: bool
    remedy: str


def dimensions(fields: Sequence[Field]) -> list[Hashable]:
    return list(dict.fromkeys(dim for field in fields for dim in field.array.dims))


def time_dimension(reader: Reader, fields: Sequence[Field], given: str | None) -> Hashable | None:
    """The user's choice, else the one dimension that holds dates or is called time."""
    dims = dimensions(fields)
    if given is not None:
        if given not in dims:
            reader.problem(f"time_dim={given!r} is not among {dims}.{suggestion(given, dims)}")
        return given
    dated = {
        dim
        for field in fields
        for dim in field.array.dims
        if dim in field.array.coords and is_time(field.array[dim].variable)
    }
    found = dated or {dim for dim in dims if str(dim).lower() == "time"}
    return found.pop() if len(found) == 1 else None


def is_snapshot(fields: Sequence[Field]) -> bool:
    """Whether the data is labelled with one date, so that its dimensions may well be places."""
    coords = (x for field in fields for x in field.array.coords.variables.values())
    return any(not x.ndim and is_time(x) for x in coords)


def dates_along(
    reader: Reader, fields: Sequence[Field], dim: Hashable | None
) -> xr.DataArray | None:
    """The dimension's own dates, else those named time, else the only ones that lie along it."""
    offered = {name: reader.lookup(name) for name in reader.names}
    for field in fields:
        offered |= field.array.coords
    times = {
        k: x for k, x in offered.items() if isinstance(x, xr.DataArray) and is_time(x.variable)
    }
    # A single trajectory has its times on a dimension of length one too.
    single = {
        k: x.squeeze([d for d in x.dims if d != dim and x.sizes[d] == 1]) for k, x in times.items()
    }
    dated = {name: x for name, x in single.items() if x.dims == (dim,)}
    names = [name for name in (dim, "time") if name in dated][:1] or list(dated)
    return dated[names[0]] if len(names) == 1 else None


def first_disorder(name: Hashable, times: xr.DataArray, steps: NDArray[Any]) -> Disorder | None:
    """None if the times increase throughout. `steps` are the seconds between them."""
    faults = np.flatnonzero(steps <= 0.0)
    if not faults.size:
        return None
    before, after = times.values[faults[0] : faults[0] + 2]
    if before == after:
        remedy = f"Keep one record of each, with data.drop_duplicates({times.dims[0]!r})"
        return Disorder(before, after, is_repeat=True, remedy=remedy)
    return Disorder(before, after, is_repeat=False, remedy=f"Sort them with data.sortby({name!r})")
