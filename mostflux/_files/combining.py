"""Setting files with different variables side by side."""

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mostflux._errors import InputError
from mostflux._files.chunking import POINTS, lazily
from mostflux._files.failures import cause
from mostflux._files.paths import shown
from mostflux._files.reconciling import on_grid_of
from mostflux._files.sequence import APART, in_sequence
from mostflux._inputs import units
from mostflux._inputs.axes import is_area_type, is_height, is_time
from mostflux._inputs.conventions import wrf

_SAME_PLACES = "They need the same times and grid. Use static= for a file that holds at all times."


def combine(files: Mapping[Path, xr.Dataset]) -> xr.Dataset:
    """Those with the same variables in sequence, and the sequences side by side."""
    series: dict[frozenset[Hashable], dict[str, xr.Dataset]] = {}
    for path, dataset in files.items():
        series.setdefault(frozenset(dataset.data_vars), {})[shown(path)] = wrf.with_time(dataset)
    return merge(list(map(in_sequence, series.values())), [next(iter(x)) for x in series.values()])


def with_static(data: xr.Dataset, files: Mapping[Path, xr.Dataset]) -> xr.Dataset:
    """Add fields that hold at every time."""
    data_chunks = {dim: size for x in data.variables.values() for dim, size in x.chunksizes.items()}
    added = []
    for path, dataset in files.items():
        times = [name for name, x in dataset.coords.variables.items() if is_time(x)]
        dims = {dim for name in times for dim in dataset[name].dims}
        if any(dataset.sizes[dim] > 1 for dim in dims):
            raise InputError(
                f"{shown(path)} has several times. Give it as an input, and not as static=."
            )
        timeless = dataset.isel(dict.fromkeys(dims, 0))
        scalars = [name for name, x in timeless.coords.items() if not x.ndim]
        scalars += [timeless[name].attrs.get("bounds") for name in times]
        static = on_grid_of(data, timeless.drop_vars(scalars, errors="ignore"))
        fits = {x: data_chunks[x] for x in data_chunks if static.sizes.get(x) == data.sizes[x]}
        for name, variable in list(static.data_vars.variables.items()):
            if variable.ndim and variable.dtype.kind in "fiub":
                static[name] = lazily(variable, fits, name, path)
        added.append(static)
    advice = "A static file must cover the inputs' grid, with no variable that differs from theirs."
    return merge([data, *added], ["the input", *map(shown, files)], advice)


def merge(
    datasets: Sequence[xr.Dataset], names: Sequence[str], advice: str = _SAME_PLACES
) -> xr.Dataset:
    """Side by side. They must have the same coordinates, and agree on what they share."""
    if len(datasets) == 1:
        return datasets[0]
    datasets = [
        x.drop_vars([name for name, each in x.variables.items() if is_area_type(each)])
        for x in _on_all_times(_with_own_levels(_with_own_heights(datasets)))
    ]
    try:
        return _side_by_side(datasets)
    except ValueError as error:
        fault = _misfit(dict(zip(names, datasets, strict=False)), advice)
        raise InputError(fault or f"{_unfit(names[:3], cause(error))} {advice}") from None


def _side_by_side(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    xr.align(*datasets, join="exact", copy=False)
    return xr.merge(datasets, join="exact", compat="equals", combine_attrs="override")


def _misfit(datasets: Mapping[str, xr.Dataset], advice: str) -> str | None:
    """Which two do not fit, and how. Among many files the user could not tell."""
    for (name, one), (other_name, other) in combinations(datasets.items(), 2):
        try:
            _side_by_side([one, other])
        except ValueError as error:
            shared = [dim for dim in one.dims if dim in other.dims]
            dim = next((x for x in shared if not one[x].variable.equals(other[x].variable)), None)
            if dim is None:
                why = cause(error).partition(" on objects")[0]
                return f"{_unfit([name, other_name], why)} {advice}"
            odd = sorted(map(str, set(one.data_vars) ^ set(other.data_vars)))
            if advice == _SAME_PLACES and len(odd) < min(len(one), len(other)):
                advice = f"To be joined they need the same variables: only one has {odd}. {APART}"
            why = f"they differ along {dim}, with {one.sizes[dim]} and {other.sizes[dim]} values"
            return f"{_unfit([name, other_name], why)} {advice}"
    return None


def _unfit(names: Sequence[str], why: str) -> str:
    return f"The variables of {' and '.join(dict.fromkeys(names))} do not fit side by side ({why})."


def _with_own_heights(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """A scalar height would spread to the other files' variables, so each names its own."""
    labelled = []
    for dataset in datasets:
        heights = [n for n, x in dataset.coords.variables.items() if not x.ndim and is_height(n, x)]
        fields = [name for name, x in dataset.data_vars.items() if x.ndim] or [""]
        if len(heights) == 1:
            own = f"height_{fields[0]}"
            dataset = dataset.rename({heights[0]: own}).copy()
            dataset[own].attrs.setdefault("standard_name", "height")
            for variable in dataset.data_vars.values():
                named = variable.encoding.get("coordinates", str(heights[0])).split()
                renamed = [own if each == heights[0] else each for each in named]
                variable.encoding["coordinates"] = " ".join(renamed)
        labelled.append(dataset)
    return labelled


def _with_own_levels(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Where each file has one `depth` or `height`, and these differ, each gets its own name."""
    first_seen: dict[Hashable, xr.Variable] = {}
    labelled = []
    for dataset in datasets:
        for dim in [dim for dim in dataset.xindexes if _is_one_level(dim, dataset.variables[dim])]:
            level = dataset.variables[dim]
            fields = [name for name, x in dataset.data_vars.items() if dim in x.dims]
            if fields and not level.equals(first_seen.setdefault(dim, level)):
                own = f"{dim}_{fields[0]}"
                dataset = dataset.rename({dim: own}).copy()
                if is_height(dim, level):
                    dataset[own].attrs.setdefault("standard_name", "height")
        labelled.append(dataset)
    return labelled


def _is_one_level(name: Hashable, variable: xr.Variable) -> bool:
    if variable.shape != (1,):
        return False
    is_vertical = "positive" in variable.attrs or variable.attrs.get("axis") == "Z"
    in_metres = units.parse(variable.attrs.get("units"), "length") is not None
    return is_height(name, variable) or str(name).lower() == "depth" or (is_vertical and in_metres)


def _on_all_times(datasets: Sequence[xr.Dataset]) -> Sequence[xr.Dataset]:
    """A station's sensors start and stop at their own dates, and are NaN outside them.

    A model writes every field at every time, so there a difference means that a file is missing.
    """
    clocks = {dim for x in datasets for dim in x.xindexes if is_time(x.variables[dim])}
    if len(clocks) != 1:
        return datasets
    (dim,) = clocks
    timed = [x for x in datasets if dim in x.xindexes]
    indexes = [x.indexes[dim] for x in timed]
    if all(each.equals(indexes[0]) for each in indexes):
        return datasets
    if not all(_is_station(x, dim) for x in timed) or not _keep_one_beat(indexes):
        return datasets
    times = timed[0][dim].variable
    union = xr.Variable(dim, reduce(pd.Index.union, indexes).sort_values(), times.attrs)
    bounds = [x[dim].attrs.get("bounds") for x in timed]
    union.attrs.pop("bounds", None)
    widened = []
    for dataset in datasets:
        if dim in dataset.xindexes:
            dataset = dataset.drop_vars(bounds, errors="ignore").reindex({dim: union.values})
            dataset = dataset.assign_coords({dim: union})
            for name, variable in list(dataset.variables.items()):
                if variable.chunks is not None and dim in variable.dims:
                    dataset[name] = variable.chunk({dim: POINTS})
        widened.append(dataset)
    return widened


def _is_station(dataset: xr.Dataset, time: Hashable) -> bool:
    """Whether no variable varies along more than time and one other dimension."""
    return all(
        sum(size > 1 for dim, size in variable.sizes.items() if dim != time) < 2
        for variable in dataset.data_vars.values()
    )


def _keep_one_beat(indexes: Sequence[pd.Index]) -> bool:
    """Whether they have one step and share a time. A daily mean is no partner of an hourly one."""
    if not all(isinstance(x, pd.DatetimeIndex) and x.is_unique and not x.hasnans for x in indexes):
        return False
    steps = [np.median(np.diff(x.sort_values().values)) for x in indexes if len(x) > 1]
    longest = max(indexes, key=len)
    is_shared = all(len(longest.intersection(x)) for x in indexes)
    # Months differ in length by a tenth.
    return is_shared and (not steps or bool(max(steps) / min(steps) < 1.15))
