"""The plain back end: formulas on numpy, in float64. It is the reference and the fallback."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mostflux._formula import arguments, trees
from mostflux._formula.tables import Memory


class _Points(np.ndarray[Any, Any]):
    """An array on which `x += y` makes a new value, as it does for numbers and traced values."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return NotImplemented

    __isub__ = __imul__ = __itruediv__ = __ipow__ = __iadd__
    __iand__ = __ior__ = __ixor__ = __ilshift__ = __irshift__ = __iadd__

    def __array_function__(self, *call: Any) -> Any:
        result = super().__array_function__(*call)
        return result.view(_Points) if isinstance(result, np.ndarray) else result


def run(
    formula: Callable[..., Any],
    given: tuple[Any, ...],
    storage: np.dtype[Any],
    at: NDArray[np.intp] | None = None,
    into: Any = None,
) -> Any:
    """As `backends.run`."""
    rows: list[Any] = []
    coefficients: list[float] = []
    layout = arguments.split(given, rows, coefficients)
    size = arguments.common_size(rows, trees.leaves(into))
    if at is not None:
        rows = [row if row.size == 1 else row[at] for row in rows]
    result = evaluate(formula, layout, rows, coefficients)
    with np.errstate(over="ignore"):
        if into is None:
            return trees.mapped(lambda x: np.full(size, x, _stored_type(x, storage)), result)
        for target, values in zip(trees.leaves(into), trees.leaves(result), strict=True):
            target[slice(None) if at is None else at] = values
    return into


def evaluate(
    formula: Callable[..., Any], layout: Any, rows: list[Any], coefficients: list[float]
) -> Any:
    """The formula's result for arguments that have been split. It shares no memory with them."""
    with np.errstate(all="ignore"):
        return formula(*arguments.join(layout, map(_points, rows), map(_points, coefficients)))


def grouped(keys: NDArray[np.int32], grades: int, groups: int) -> list[NDArray[np.int64]]:
    """As `backends.grouped`. Whole arrays gain nothing from the grades."""
    return [np.flatnonzero(keys // grades == group) for group in range(groups)]


def _points(values: Any) -> Any:
    if isinstance(values, Memory):
        return values
    kind = np.float64 if np.asarray(values).dtype.kind == "f" else np.int32
    return np.array(values, kind).reshape(-1).view(_Points)


def _stored_type(values: Any, storage: np.dtype[Any]) -> Any:
    kind = np.asarray(values).dtype.kind
    if kind == "b":
        raise TypeError(arguments.NO_MASKS)
    return storage if kind == "f" else np.int32
