"""Running a solver over whole fields, with one task for each chunk."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from mostflux._engine import limits
from mostflux._engine.batches import BlockTask, FieldSlot, Slot, solve_block
from mostflux._errors import InputError
from mostflux._formula import trees
from mostflux._inputs.fields import Field, chunks_of
from mostflux._variables import QUANTITIES

__all__ = [
    "Slot",
    "apply",
    "as_operands",
    "check_aligned",
    "check_size",
    "fields_in",
    "precision_of",
    "task_of",
]
_MOSTLY_UNIFORM = ("height", "latitude", "salinity", "boundary_layer_height")


def fields_in(arguments: Any) -> list[Field]:
    found = {id(leaf): leaf for leaf in trees.leaves(arguments) if isinstance(leaf, Field)}
    return list(found.values())


def as_operands(arguments: Any, fields: Sequence[Field]) -> Any:
    """With each field replaced by its place in `fields`."""
    operands = {id(x): FieldSlot(i, x.unit.scale, x.unit.offset) for i, x in enumerate(fields)}
    return trees.mapped(lambda x: operands[id(x)] if isinstance(x, Field) else x, arguments)


def precision_of(fields: Sequence[Field], chosen: Any = None) -> np.dtype[Any]:
    """The user's choice, else float32 if the measured arrays are.

    Plain numbers, heights and masks have no say.
    """
    if chosen is not None:
        name = getattr(chosen, "__name__", str(chosen))  # numpy's own types will do too
        if name not in ("float32", "float64"):
            raise InputError(
                f"precision= must be 'float32', 'float64', or None to follow the inputs, not "
                f"{chosen!r}."
            )
        return np.dtype(name)
    measured = [
        x.array
        for x in fields
        if x.array.dtype.kind == "f" and not QUANTITIES[x.quantity].is_setting
    ]
    sizes = [array.dtype.itemsize for array in measured if array.ndim]
    size = max(sizes) if sizes else min((array.dtype.itemsize for array in measured), default=8)
    return np.dtype(np.float32 if size <= 4 else np.float64)


def check_aligned(fields: Sequence[Field]) -> None:
    """The exact join: fields that share a dimension share its size and labels."""
    seen: dict[Hashable, tuple[Field, int]] = {}
    labels: dict[Hashable, tuple[Field, Any]] = {}
    for field in fields:
        for dim, size in field.array.sizes.items():
            other, expected = seen.setdefault(dim, (field, size))
            if size == expected and (index := field.array.xindexes.get(dim)) is not None:
                other, known = labels.setdefault(dim, (field, index))
                expected = size if index is known or index.equals(known) else -1
            if size != expected:
                raise InputError(
                    f"{field.origin!r} ({field.quantity}) and {other.origin!r} ({other.quantity}) "
                    f"do not align along {dim!r}. Put them on the same coordinates first, with "
                    "reindex, interp or xarray.align."
                )


def check_size(fields: Sequence[Field], slots: Mapping[str, Slot], precision: Any) -> None:
    bytes_per_point = 0
    for slot in slots.values():
        limits.check_levels(slot.size, slot.dim)
        bytes_per_point += np.dtype(slot.dtype or precision).itemsize * max(slot.size, 1)
    limits.check_memory(fields, bytes_per_point)


def apply(
    solver: Callable[..., Mapping[str, Any]],
    arguments: tuple[Any, ...],
    slots: dict[str, Slot],
    column_dim: Hashable | None = None,
    precision: Any = None,
) -> dict[str, xr.Variable]:
    """The outputs of `solver(*arguments, names, precision)`, lazy if any field is.

    `solver` is a module-level function. It is called for each batch, with every `Field` in the
    nested tuples of `arguments` replaced by a flat SI array: of one value, if it is constant.
    The engine adds `SUSPECT_INPUT` to the output `flux_status`, if there is one.
    A `column_dim` comes last and is never split, so that a solver can reshape a batch into columns.
    """
    task, blocks, dims = task_of(solver, arguments, slots, column_dim, precision)
    is_lazy = any(hasattr(block, "dask") for block in blocks)
    results = _lazily(task, blocks) if is_lazy else solve_block(task, *blocks)
    return {
        name: xr.Variable((*dims, slot.dim) if slot.dim else dims, result)
        for (name, slot), result in zip(slots.items(), results, strict=True)
    }


def task_of(
    solver: Callable[..., Mapping[str, Any]],
    arguments: tuple[Any, ...],
    slots: dict[str, Slot],
    column_dim: Hashable | None,
    precision: Any,
) -> tuple[BlockTask, list[Any], tuple[Hashable, ...]]:
    """What `apply` runs, the data of each operand, and the dimensions on which they broadcast."""
    fields = fields_in(arguments)
    precision = precision_of(fields, precision)
    check_aligned(fields)
    check_size(fields, slots, precision)
    template = as_operands(arguments, fields)
    variables = [field.array.variable for field in fields]
    # The largest comes first, so that the loops follow its order in memory.
    dims = dict.fromkeys(d for x in sorted(variables, key=lambda x: -x.ndim) for d in x.dims)
    if column_dim in dims:
        dims[column_dim] = dims.pop(column_dim)
        variables = [
            x.chunk({column_dim: -1}) if x.chunks and column_dim in x.dims else x for x in variables
        ]
    is_lazy = any(chunks_of(variable) is not None for variable in variables)
    threads = 1 if is_lazy else dask.config.get("num_workers", None) or CPU_COUNT
    inputs = tuple((field.quantity, field.unit) for field in fields)
    uniform = frozenset(
        i for i, x in enumerate(fields) if x.quantity in _MOSTLY_UNIFORM and not x.array.ndim
    )
    task = BlockTask(
        solver, template, slots, precision, threads, column_dim in dims, inputs, uniform
    )
    return task, [_on_axes(variable, list(dims)) for variable in variables], tuple(dims)


def _on_axes(variable: xr.Variable, dims: list[Hashable]) -> Any:
    """The data, ready to broadcast: a view, never a copy."""
    if not variable.ndim:
        return variable.data
    order = [dim for dim in dims if dim in variable.dims]
    data = variable.data if order == list(variable.dims) else variable.transpose(*order).data
    spread = tuple(slice(None) if dim in order else None for dim in dims[dims.index(order[0]) :])
    return data[spread] if None in spread else data


def _lazily(task: BlockTask, blocks: list[Any]) -> list[Any]:
    import dask.array as da

    ndim = max(block.ndim for block in blocks)
    axes = tuple(range(ndim))
    indexed: list[Any] = []
    for block in blocks:
        if hasattr(block, "dask") or block.ndim:
            array = block if hasattr(block, "dask") else da.from_array(block, chunks=-1)
            indexed += [_without_empty_chunks(array), axes[ndim - block.ndim :]]
        else:
            indexed += [float(block), None]  # a constant travels inside the task
    solved = da.blockwise(
        partial(solve_block, task),
        axes,
        *indexed,
        meta=np.empty((0,) * ndim, object),
        token="mostflux-solve",
    )
    return [
        da.blockwise(
            _pick,
            (*axes, ndim) if slot.dim else axes,
            solved,
            axes,
            i,
            None,
            new_axes={ndim: slot.size} if slot.dim else None,
            meta=np.empty((0,) * (ndim + bool(slot.dim)), slot.dtype or task.precision),
            token=name,
        )
        for i, (name, slot) in enumerate(task.slots.items())
    ]


def _without_empty_chunks(array: Any) -> Any:
    """A selection can leave some. They upset dask's broadcasting, and any scan over the result."""
    for axis, sizes in enumerate(array.chunks):
        if 0 in sizes and len(sizes) > 1:
            filled = [i for i, size in enumerate(sizes) if size] or [0]
            array = array.blocks[(slice(None),) * axis + (filled,)]
    return array


def _pick(results: list[NDArray[Any]], index: int) -> NDArray[Any]:
    return results[index]
