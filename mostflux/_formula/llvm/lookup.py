"""The instructions of `Table.weighted_sum`, in float32.

A gather would load one number at a time. Here each point loads a row of four at once, and only
the four sums are transposed, so that each becomes one value for all points.
"""

from collections.abc import Callable
from typing import Any

from mostflux._formula.llvm.lanes import FAST_MATH, Lanes

_ROW = "<4 x float>"


def weighted_sum(trace: Any, address: str, cell: Lanes, weights: list[Lanes]) -> list[Lanes]:
    value, width = trace.code.value, trace.width
    floats, integers = trace.vector("float"), trace.vector("i32")
    cells = value(f"fptosi {cell.typed} to {integers}")
    kind = f"[{len(weights)} x {_ROW}]"  # of a cell
    table = value(f"inttoptr i64 {address} to {kind}*")

    def shuffled(a: str, b: str, lanes: int, picks: list[int]) -> str:
        mask = f"<{len(picks)} x i32> <{', '.join(f'i32 {i}' for i in picks)}>"
        return str(value(f"shufflevector <{lanes} x float> {a}, <{lanes} x float> {b}, {mask}"))

    def in_fours(a: str, b: str, *picks: int) -> str:
        """The same shuffle in each four lanes. Picks from 4 up are of `b`."""
        own = [i if i < 4 else i - 4 + width for i in picks]
        return shuffled(a, b, width, [first + i for first in range(0, width, 4) for i in own])

    def row_at(index: str, row: int) -> str:
        pointer = value(f"getelementptr {kind}, {kind}* {table}, i32 {index}, i32 {row}")
        return str(value(f"load {_ROW}, {_ROW}* {pointer}, align 4"))

    def sums_of(point: int) -> str:
        """The four sums, side by side, of this point of every four."""
        lanes = range(point, width, 4)
        indices = [value(f"extractelement {integers} {cells}, i32 {lane}") for lane in lanes]
        total = "zeroinitializer"
        for row, weight in enumerate(weights):
            numbers = _joined([row_at(index, row) for index in indices], shuffled)
            spread = in_fours(weight.name, "undef", *[point] * 4)
            term = value(f"fmul {FAST_MATH} {floats} {numbers}, {spread}")
            total = value(f"fadd {FAST_MATH} {floats} {total}, {term}")
        return total

    a, b, c, d = map(sums_of, range(4))
    halves = [(in_fours(a, b, *x), in_fours(c, d, *x)) for x in ((0, 4, 1, 5), (2, 6, 3, 7))]
    picks = ((0, 1, 4, 5), (2, 3, 6, 7))
    return [Lanes(in_fours(*pair, *x), "float") for pair in halves for x in picks]


def _joined(rows: list[str], shuffled: Callable[..., str]) -> str:
    lanes = 4
    while len(rows) > 1:
        pairs = zip(rows[::2], rows[1::2], strict=True)
        rows = [shuffled(a, b, lanes, list(range(2 * lanes))) for a, b in pairs]
        lanes *= 2
    return rows[0]
