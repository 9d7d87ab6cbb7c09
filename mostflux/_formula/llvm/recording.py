"""Recording the kernels that a solver calls, so that compiled code can repeat them strip by strip.

All that passes between the kernels then stays in the cache, and no Python runs between them.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mostflux._formula import trees
from mostflux._formula.llvm import kernel, strips
from mostflux._formula.llvm.workspace import Scratch, Workspace
from mostflux._formula.placeholders import RECORDING, NotRecordable, Placeholder, Selection

_NO_POINTS = np.empty(0, np.int64)


class Recording:
    """`solver(*inputs)`, for any inputs of these types, with the same constants among them.

    An input is a flat array, and a constant one has one value. Threads can share a recording.
    """

    def __init__(self, solver: Callable[..., Mapping[str, Any]], inputs: Sequence[Any]) -> None:
        # A step is a function of `strips`, the address of its first argument, and the others.
        self._steps: list[list[Any]] = []
        self.kept: list[Any] = []  # the arguments of kernels, whose tables are read by address
        self._count, self._buffers = Scratch(8), Scratch(0)
        self._marks = Placeholder(np.bool_)
        self._varying = [i for i, x in enumerate(inputs) if x.size != 1]
        given = [x if x.size == 1 else Placeholder(x.dtype) for x in inputs]
        self._inputs = [given[i] for i in self._varying]
        self._prelude: list[tuple[Placeholder, Any, Any, Any]] = []
        token = RECORDING.set(self)
        try:
            self._result = dict(solver(*given))
        finally:
            RECORDING.reset(token)
        self._within(trees.leaves(self._result), None)
        found = {id(x): x for x in trees.leaves(self._result) if self._is_temporary(x)}
        self._outputs = list(found.values())
        self._idle: list[Workspace] = []

    def replay(
        self, inputs: Sequence[NDArray[Any]], into: Mapping[str, NDArray[Any]]
    ) -> tuple[dict[str, Any], NDArray[np.intp]]:
        """The solver's result, and the points that were `flagged`, where it is not yet right.

        An output is the flat array of its name in `into`, if that suits it.
        """
        arrays = {id(row): inputs[i] for row, i in zip(self._inputs, self._varying, strict=False)}
        size = inputs[self._varying[0]].size
        for row, array in zip(self._inputs, arrays.values(), strict=False):
            if not _suits(array, row, size):
                raise ValueError("A recording takes contiguous arrays of one size and its types.")

        def real(x: Any) -> Any:
            return arrays.get(id(x), x)

        for row, function, given, options in self._prelude:
            arrays[id(row)] = function(*map(real, given), **options)
        for name, target in into.items():
            row = self._result[name]
            if isinstance(row, Placeholder) and _suits(target, row, size):
                arrays.setdefault(id(row), target)
        for row in self._outputs:
            if id(row) not in arrays:
                arrays[id(row)] = np.empty(size, row.dtype)
        arrays[id(self._marks)] = marks = np.zeros(size, np.bool_)
        try:
            workspace = self._idle.pop()
        except IndexError:
            moving = [*self._inputs, *self._outputs, self._marks]
            workspace = Workspace(self._steps, self._count, moving)
        workspace.run(size, arrays)
        self._idle.append(workspace)
        result = {
            name: trees.mapped(real, x) if isinstance(x, tuple) else real(x)
            for name, x in self._result.items()
        }
        return result, marks.nonzero()[0]

    def run(self, found: kernel.Kernel, rows: list[Any], numbers: Any, at: Any, into: Any) -> Any:
        """As `kernel.run`."""
        if found.is_too_long:
            raise NotRecordable("The formula runs on numpy.")
        within = self._within(rows + trees.leaves(into))
        kinds = zip(rows, found.variant.row_types, found.loop.reads, strict=True)
        inputs = [_converted(x, kind) if read else kernel.UNREAD for x, kind, read in kinds]
        if into is None:
            into, at = trees.mapped(lambda kind: Placeholder(kind, within), found.loop.result), None
        outputs = trees.leaves(into)
        for row, kind in zip(outputs, trees.leaves(found.loop.result), strict=True):
            self._check_target(row, at, kind)
        table = [x for row in inputs + outputs for x in (row, row.dtype.itemsize, row.size != 1)]
        counts = (len(inputs) + len(outputs), len(inputs))
        buffers = self._room(8 * strips.workspace_words(counts[0]))
        chosen = 0 if at is None else at.positions
        given = (found.address(), table, *counts, numbers, chosen, buffers)
        self._add(strips.feed, at or within, *given)
        return into

    def grouped(self, keys: Placeholder, grades: int, groups: int) -> list[Selection]:
        """As `backends.grouped`."""
        order, sizes = Scratch(8 * groups * strips.RUN), Scratch(8 * groups)
        buffers = self._room(strips.sorting_bytes(grades, groups))
        given = (_converted(keys, np.int32), grades, groups, order, strips.RUN, sizes, buffers)
        self._add(strips.bucket_sort, keys.within, *given)
        return [
            Selection((order, 8 * strips.RUN * i), (sizes, 8 * i), keys.within)
            for i in range(groups)
        ]

    def flagged(self, status: Placeholder, bits: int) -> NDArray[np.int64]:
        """As `backends.flagged`."""
        if (within := status.within) and within.within:
            raise NotRecordable("A selection from a selection.")
        given = (_converted(status, np.int32), bits, within.positions if within else 0, self._marks)
        self._add(strips.mark, within, *given)
        return _NO_POINTS

    def take(self, row: Placeholder, at: Selection) -> Placeholder:
        self._within([row], at.within)
        part = Placeholder(row.dtype, at, whole=row)
        if row.dtype.itemsize >= 4:  # a mask serves only `before_kernels`, which takes its whole
            self._add(strips.copy, at, row, row.dtype.itemsize, 1, part, at.positions, True)
        return part

    def put(self, row: Placeholder, at: Selection, values: Any) -> None:
        self._check_target(row, at, row.dtype)
        self._within([values], at)
        if values.size == 1:
            _run(_same, values, at=at, into=row, storage=row.dtype)
        else:
            part = _converted(values, row.dtype)
            self._add(strips.copy, at, row, row.dtype.itemsize, 1, part, at.positions, False)

    def before_kernels(self, function: Any, given: Sequence[Any], options: Any) -> Placeholder:
        """An elementwise function of inputs and constants, which numpy applies to whole arrays."""
        at = self._within([x for x in given if hasattr(x, "size")])
        if at and all(x.whole is not None for x in given if isinstance(x, Placeholder)):
            wholes = [getattr(x, "whole", x) for x in given]
            return self.take(self.before_kernels(function, wholes, options), at)
        if any(map(self._is_temporary, given)):
            raise NotRecordable(f"np.{function.__name__} of a kernel's result.")
        empty = [np.empty(0, x.dtype) if isinstance(x, Placeholder) else x for x in given]
        row = Placeholder(function(*empty, **options).dtype)
        self._inputs.append(row)
        self._prelude.append((row, function, given, options))
        return row

    def _add(self, function: Any, points: Selection | None, *given: Any) -> None:
        count = self._count if points is None else points.count
        self._steps.append([kernel.native_address(function), count, *given])

    def _room(self, size: int) -> Scratch:
        """Memory that a step needs only while it runs."""
        self._buffers.size = max(self._buffers.size, size)
        return self._buffers

    def _is_temporary(self, row: Any) -> bool:
        return isinstance(row, Placeholder) and all(row is not x for x in self._inputs)

    def _check_target(self, row: Any, at: Any, kind: Any) -> None:
        if not self._is_temporary(row) or row.dtype != kind or row.dtype.itemsize < 4:
            raise NotRecordable("Only a kernel's result, or `np.empty_like`, can be written to.")
        row.whole = None
        if at is not None:
            self._within([row], at.within)

    @staticmethod
    def _within(rows: list[Any], *expected: Selection | None) -> Selection | None:
        """The points of these rows, which must be the same for all that are not constants."""
        points = {*expected, *(x.within for x in rows if isinstance(x, Placeholder))}
        if len(points) > 1 or any(x.size != 1 and not isinstance(x, Placeholder) for x in rows):
            raise NotRecordable("The rows are of different points.")
        return next(iter(points), None)


def _suits(array: NDArray[Any], row: Placeholder, size: int) -> bool:
    return array.dtype == row.dtype and array.size == size and array.flags.c_contiguous


def _converted(row: Any, kind: Any) -> Any:
    if not isinstance(row, Placeholder):
        return np.array(row, kind)
    if row.dtype == kind:
        return row
    if row.dtype.kind != "f" or np.dtype(kind).kind != "f":
        raise NotRecordable(f"{row.dtype} as {kind}.")
    return _run(_same, row, precision=row.dtype, storage=kind)


def _run(formula: Any, row: Any, storage: Any, precision: Any = float, **where: Any) -> Any:
    stored = np.dtype(storage if np.dtype(storage).kind == "f" else precision)
    at, into = where.get("at"), where.get("into")
    return kernel.run(formula, (row,), np.dtype(precision), stored, at, into)


def _same(x: Any) -> Any:
    return x
