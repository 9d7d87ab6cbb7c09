"""Running the columns through time: at once, or as one chain of tasks for each block of them."""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mostflux._engine.batches import FieldSlot
from mostflux._engine.chain import (
    MOST_ROOTS,
    HeldReads,
    block_key,
    chunked,
    collection,
    common_chunks,
    graph_of,
)
from mostflux._formula import PACK, trees
from mostflux._inputs.plausibility import Values, suspect_points
from mostflux._inputs.units import Unit
from mostflux._soil.column import block
from mostflux._soil.column.forcing import SoilForcing
from mostflux._soil.column.state import for_next_cycle

ALONG_DEPTH = ("soil_temperature", "soil_moisture")
_WIDEST_BATCH = 512  # columns


@dataclass(frozen=True)
class SoilRun:
    """What every task of one call shares."""

    setup: block.ColumnSetup
    forcing: SoilForcing  # of operands
    inputs: tuple[tuple[str, Unit], ...]  # the quantity and unit of each operand
    dtypes: dict[str, np.dtype[Any]]  # of the outputs
    threads: int

    def depth_shape(self, name: str) -> tuple[int, ...]:
        """The number of depths, for an output that has them between time and the columns."""
        return (self.setup.stencils.size.size,) if name in ALONG_DEPTH else ()


class SoilWork(NamedTuple):
    """A whole run. Its arrays have every axis of the columns, of size 1 where they lack it."""

    run: SoilRun
    shape: tuple[int, ...]  # of the columns
    intervals: NDArray[np.float64]
    start: Callable[..., Any]  # makes the first state from `static`
    static: list[Any]  # with an axis of their own last. The first holds the codes of the soils
    state_size: int
    arrays: list[Any]  # with time first
    spin_up: int

    @property
    def is_lazy(self) -> bool:
        return any(hasattr(x, "dask") for x in (*self.static, *self.arrays))


def advance(
    run: SoilRun,
    shape: tuple[int, ...],
    intervals: NDArray[Any],
    codes: NDArray[Any],
    state: NDArray[Any],
    *arrays: NDArray[Any],
) -> list[NDArray[Any]]:
    """The outputs, and last the new state. The columns have this `shape`, to which all broadcasts.

    Time is the first axis of `arrays`, and `codes` and `state` have an axis of their own last.
    """
    columns, times = math.prod(shape), intervals.shape[1]
    codes, state = (
        np.array(np.broadcast_to(x, (*shape, x.shape[-1]))).reshape(columns, x.shape[-1])
        for x in (codes, state)
    )
    results = {
        name: np.empty((times, *run.depth_shape(name), columns), kind)
        for name, kind in run.dtypes.items()
    }
    arrays = tuple(np.ma.filled(x.astype(float), np.nan) if np.ma.isMA(x) else x for x in arrays)

    def solve_batch(batch: slice) -> None:
        forcing_in = partial(_forcing, run, arrays, (times, *shape), batch)
        with np.errstate(all="ignore"):
            slabs = block.solve(
                run.setup, codes[batch], state[batch], intervals, forcing_in, tuple(results)
            )
            for slab, outputs in slabs:
                for name, result in results.items():
                    result[slab, ..., batch] = outputs[name]

    width = min(_WIDEST_BATCH, PACK * math.ceil(max(columns, 1) / (PACK * run.threads)))
    batches = [slice(start, min(start + width, columns)) for start in range(0, columns, width)]
    if run.threads > 1 and len(batches) > 1:
        with ThreadPoolExecutor(run.threads) as pool:
            list(pool.map(solve_batch, batches))
    else:
        for batch in batches:
            solve_batch(batch)
    outputs = [x.reshape(*x.shape[:-1], *shape) for x in results.values()]
    return [*outputs, state.reshape(*shape, state.shape[-1])]


def _forcing(
    run: SoilRun,
    arrays: Sequence[NDArray[Any]],
    shape: tuple[int, ...],
    batch: slice,
    slab: slice,
) -> tuple[SoilForcing, NDArray[np.bool_] | None]:
    """The forcing of a batch and a slab as flat float64 in SI, and where it is implausible."""
    columns: Any = (
        np.unravel_index(np.arange(batch.start, batch.stop), shape[1:]) if shape[1:] else ()
    )

    def in_si(array: NDArray[Any], unit: Unit) -> NDArray[np.float64]:
        if array.size > 1:
            array = np.broadcast_to(array, shape)
            is_flat = array.flags.c_contiguous
            array = array.reshape(shape[0], -1)[slab, batch] if is_flat else array[(slab, *columns)]
        return (np.multiply(array, unit.scale, dtype=np.float64) + unit.offset).reshape(-1)

    inputs = [
        Values(quantity, unit, in_si(array, unit))
        for array, (quantity, unit) in zip(arrays, run.inputs, strict=True)
    ]
    forcing = trees.mapped(
        lambda x: inputs[x.index].si if isinstance(x, FieldSlot) else x, run.forcing
    )
    return forcing, suspect_points(inputs)


def eagerly(work: SoilWork) -> list[Any]:
    """The outputs, and last the final state."""
    state, given = work.start(*work.static), (work.shape, work.intervals, work.static[0])
    for _ in range(work.spin_up):
        state = for_next_cycle(
            advance(replace(work.run, dtypes={}), *given, state, *work.arrays)[-1]
        )
    return advance(work.run, *given, state, *work.arrays)


def lazily(work: SoilWork) -> list[Any]:
    """The outputs and the final state as dask arrays. Each chunk of time awaits the one before."""
    from dask.base import tokenize
    from dask.task_spec import DataNode, Task, TaskRef

    sizes, spatial = (work.intervals.shape[1], *work.shape), range(1, 1 + len(work.shape))
    on_axes = [(x, range(len(sizes))) for x in work.arrays] + [(x, spatial) for x in work.static]
    chunks = [common_chunks(on_axes, axis, size) for axis, size in enumerate(sizes)]
    arrays = [chunked(x, chunks, sizes) for x in work.arrays]
    static = [
        chunked(x, [*chunks[1:], x.shape[-1:]], (*sizes[1:], x.shape[-1])) for x in work.static
    ]
    token = tokenize(work._replace(static=static, arrays=arrays))
    step, carry, final = (f"mostflux-{x}-{token}" for x in ("soil", "soil_state", "final_state"))
    names = [f"{name}-{token}" for name in work.run.dtypes]
    graph = graph_of([*static, *arrays])

    edges = np.cumsum([0, *chunks[0]])
    indices = list(itertools.product(*(range(len(x)) for x in chunks)))
    reading = HeldReads(graph, {index: [block_key(x, index) for x in arrays] for index in indices})
    stride = 1 + len(chunks[0]) * (work.spin_up + 1) // MOST_ROOTS
    # One copy of the settings serves all tasks.
    runs = [(f"mostflux-soil_settings-{token}", i) for i in range(2)]
    graph[runs[0]] = DataNode(runs[0], replace(work.run, dtypes={}))
    graph[runs[1]] = DataNode(runs[1], work.run)
    for place in itertools.product(*(range(len(x)) for x in chunks[1:])):
        shape = tuple(x[i] for x, i in zip(chunks[1:], place, strict=True))
        codes, *others = (TaskRef(block_key(x, (*place, 0))) for x in static)
        states: list[Any] = [(carry, 0, *place)]
        graph[states[0]] = Task(states[0], work.start, codes, *others)
        for cycle, time in itertools.product(range(work.spin_up + 1), range(len(chunks[0]))):
            is_kept, count = cycle == work.spin_up, len(states)
            key, intervals = (
                (step, count, *place),
                work.intervals[:, edges[time] : edges[time + 1]].copy(),
            )
            gate = states[-2] if count > 2 else None
            forcing = reading.after((time, *place), gate, f"{token}-{cycle}")
            if time % stride == 0:
                # dask first finishes the results that need the fewest root tasks. One more root
                # for each step thus has the early chunks written before the later are made.
                root = (f"mostflux-soil_clock-{token}", count, *place)
                graph[root] = Task(root, np.asarray, intervals)
                intervals = TaskRef(root)
            given = (TaskRef(runs[is_kept]), shape, intervals, codes, TaskRef(states[-1]))
            graph[key] = Task(key, advance, *given, *map(TaskRef, forcing))
            states.append((carry, count, *place))
            rewinds = not is_kept and time == len(chunks[0]) - 1
            for i, name in enumerate(work.run.dtypes if is_kept else ()):
                output = (names[i], time, *(0 for _ in work.run.depth_shape(name)), *place)
                graph[output] = Task(output, getitem, TaskRef(key), i)
            graph[states[-1]] = Task(states[-1], _state, TaskRef(key), rewinds)
        graph[final, *place, 0] = Task((final, *place, 0), np.asarray, TaskRef(states[-1]))

    outputs = []
    for array_name, (name, dtype) in zip(names, work.run.dtypes.items(), strict=True):
        depths = [(n,) for n in work.run.depth_shape(name)]
        own_chunks = [chunks[0], *depths, *chunks[1:]]
        outputs.append(collection(graph, step, array_name, own_chunks, dtype))
    state = collection(graph, step, final, [*chunks[1:], (work.state_size,)], np.float64)
    return [*outputs, state]


def _state(results: list[Any], rewinds: bool) -> Any:
    return for_next_cycle(results[-1]) if rewinds else results[-1]
