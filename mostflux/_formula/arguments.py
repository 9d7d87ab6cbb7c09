"""Splitting a formula's arguments into run-time values and the layout that is compiled in.

- A numpy array (flat) or numpy scalar is a *row*: one value per point. Whether it varies is
  decided at run time. Integers are flags.
- A Python float, alone or in a frozen dataclass, is a *coefficient*: one run-time value for all.
  So is a `Uniform` array, and a table's `Memory`. What follows from these alone leaves the loop.
- All else (None, bool, int, str, functions, and the types of tuples and records) is layout.
"""

import dataclasses
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from mostflux._formula import trees
from mostflux._formula.placeholders import Placeholder
from mostflux._formula.tables import Memory

_REAL_ROW, _FLAG_ROW, _COEFFICIENT = ("real row",), ("flag row",), ("coefficient",)
_NONE = ("fixed", None)
_ARRAYS = (np.ndarray, np.generic, Placeholder)
NO_MASKS = "A formula returns floats and flags. Write flag(mask, 1) to return a mask."


class Uniform(np.ndarray[Any, Any]):
    """An array of one value, of a kind that is seldom a row: each choice is compiled apart."""


def split(argument: Any, rows: list[Any], coefficients: list[Any]) -> Any:
    """Append the run-time values in `argument` to the two lists, and return its layout."""
    if argument is None:
        return _NONE
    if isinstance(argument, Uniform) and argument.size == 1 and argument.dtype.kind == "f":
        argument = float(argument.item())
    if isinstance(argument, _ARRAYS):
        rows.append(argument)
        return _REAL_ROW if argument.dtype.kind == "f" else _FLAG_ROW
    if isinstance(argument, tuple):
        return ("tuple", type(argument), *[split(x, rows, coefficients) for x in argument])
    if isinstance(argument, float | Memory):
        coefficients.append(argument)
        return _COEFFICIENT
    if hasattr(argument, "__dataclass_fields__"):
        layout, values = _split_record(argument)
        coefficients.extend(values)
        return layout
    return ("fixed", argument)


@lru_cache(maxsize=256)
def _split_record(record: Any) -> tuple[Any, list[float]]:
    values: list[float] = []
    fields = [split(getattr(record, name), [], values) for name in _compiled_fields(record)]
    return ("record", type(record), *fields), values


def _compiled_fields(record: Any) -> list[str]:
    """Labels, which take no part in comparisons, stay out so that a new name compiles nothing."""
    return [field.name for field in dataclasses.fields(record) if field.compare]


def join(layout: Any, rows: Iterator[Any], coefficients: Iterator[Any]) -> Any:
    """Undo `split`, with other objects standing in for the run-time values."""
    if layout in (_REAL_ROW, _FLAG_ROW):
        return next(rows)
    if layout == _COEFFICIENT:
        return next(coefficients)
    tag, kind, *parts = layout
    if tag == "fixed":
        return kind
    items = [join(part, rows, coefficients) for part in parts]
    if tag == "tuple":
        return trees.rebuilt(kind, items)
    record = object.__new__(kind)  # skips validation, which stand-ins would fail
    vars(record).update(zip(_compiled_fields(kind), items, strict=True))
    return record


def with_coefficients_as(convert: Callable[[float], Any], given: tuple[Any, ...]) -> Any:
    """Arguments that hold no rows, with another kind of value for each coefficient."""
    coefficients: list[float] = []
    layout = split(given, [], coefficients)
    return join(layout, iter(()), map(convert, coefficients))


def common_size(rows: list[Any], outputs: list[Any]) -> int:
    """The number of points. A row may also have one value for all of them."""
    sizes = ({row.size for row in rows} - {1}) | {output.size for output in outputs}
    if len(sizes) > 1:
        raise ValueError(f"The arrays of a formula must have one size, not {sorted(sizes)}.")
    return max(sizes, default=1)
