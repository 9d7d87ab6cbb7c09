"""A formula as an LLVM function that loops over packs of points.

The function is `void entry(int64 *addresses_of_rows, double *coefficients, int64 points)`. Its
rows are the formula's input rows, and then the leaves of its result.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mostflux._formula import arguments, trees
from mostflux._formula.llvm.lanes import FLAGS, MASK, Lanes
from mostflux._formula.llvm.trace import Code, Trace, declarations

ELEMENTS = {"float64": "double", "float32": "float", "int32": FLAGS}


class Variant(NamedTuple):
    """All that selects the code of a formula."""

    formula: Callable[..., Any]
    layout: Hashable
    row_types: tuple[np.dtype[Any], ...]
    coefficient_count: int
    precision: np.dtype[Any]
    storage: np.dtype[Any]
    pack_bytes: int


class TracedLoop(NamedTuple):
    text: str
    instructions: int
    result: Any  # shaped as the formula's result, with dtypes for leaves
    reads: list[bool]  # for each input row, whether the formula uses it


def traced_loop(variant: Variant) -> TracedLoop:
    formula, layout, row_types, coefficient_count, precision, storage, pack_bytes = variant
    code = Code()
    trace = Trace(code, 8 * precision.itemsize, pack_bytes // precision.itemsize)

    def pack(row: int, element: str) -> str:
        address = code.value(f"load i64, {item(code, '%table', 'i64', row)}")
        vector = trace.vector(element)
        first = code.value(f"bitcast {item(code, address, element, start)} to {vector}*")
        return f"{vector}* {first}, align 1"

    def loaded(row: int, element: str) -> Lanes:
        values = Lanes(code.value(f"load {trace.vector(element)}, {pack(row, element)}"), element)
        return trace.lanes(values, trace.real) if values.is_real else values

    with trace.recording():
        coefficients = [_coefficient(trace, i) for i in range(coefficient_count)]
        with over_packs(trace, "%points") as start:
            rows = [loaded(i, ELEMENTS[kind.name]) for i, kind in enumerate(row_types)]
            first_use = len(code.lines)
            given = arguments.join(layout, iter(rows), iter(coefficients))
            result = trees.mapped(trace.lanes, formula(*given))
            for i, leaf in enumerate(trees.leaves(result), len(rows)):
                if leaf.element == MASK:
                    raise TypeError(arguments.NO_MASKS)
                stored = trace.lanes(leaf, ELEMENTS[storage.name] if leaf.is_real else FLAGS)
                code.lines.append(f"store {stored.typed}, {pack(i, stored.element)}")
    code.lines.append("ret void")
    used = set(re.findall(r"%v\d+", "".join(code.lines[first_use:])))
    header = "void @entry(i64 %table, i64 %coefficients, i64 %points) nounwind"
    return TracedLoop(
        text=declarations(trace.width) + code.text(header),
        instructions=len(code.lines),
        result=trees.mapped(lambda leaf: storage if leaf.is_real else np.dtype(np.int32), result),
        reads=[row.name in used for row in rows],
    )


@contextmanager
def over_packs(trace: Trace, points: str) -> Iterator[str]:
    """Record the body of a loop. It is given the index of its pack's first point."""
    code, before = trace.code, trace.code.block
    code.enter("test")
    start = code.value(f"phi i64 [0, %{before}], [%next, %advance]")
    has_points = code.value(f"icmp slt i64 {start}, {points}")
    code.enter("pack", f"i1 {has_points}, label %pack, label %done")
    yield start
    code.enter("advance")
    code.lines.append(f"%next = add nsw i64 {start}, {trace.width}")
    code.enter("done", "label %test")


def item(code: Code, address: str, element: str, index: str | int) -> str:
    """A typed pointer into the array at an address."""
    array = code.value(f"inttoptr i64 {address} to {element}*")
    return f"{element}* " + code.value(f"getelementptr {element}, {element}* {array}, i64 {index}")


def _coefficient(trace: Trace, index: int) -> Lanes:
    code = trace.code
    number = exact = code.value(f"load double, {item(code, '%coefficients', 'double', index)}")
    if trace.real != "double":
        number = code.value(f"fptrunc double {number} to float")
    single = code.value(f"bitcast {trace.real} {number} to <1 x {trace.real}>")
    lanes = Lanes(code.value(trace.broadcast(single, trace.real)), trace.real)
    code.exact[lanes.name] = exact
    return lanes
