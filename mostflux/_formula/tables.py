"""Tables of numbers that a formula can look into."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mostflux._formula.maths import Real, where
from mostflux._formula.operands import TRACE

COLUMNS = 4  # float32 numbers, which the processor loads as one


class Memory:
    """Numbers that compiled code reads in place. As an argument it is a coefficient: an address."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.ascontiguousarray(values, np.float32)

    def __float__(self) -> float:
        return float(self.values.ctypes.data)


class Table(NamedTuple):
    """Cells that each hold a few rows of `COLUMNS` numbers, such as the terms of polynomials."""

    memory: Any
    cells: int
    rows: int

    @classmethod
    def of(cls, values: ArrayLike) -> "Table":
        memory = Memory(values)
        cells, rows, columns = memory.values.shape
        assert columns == COLUMNS
        return cls(memory, cells, rows)

    def weighted_sum(self, cell: Real, weights: list[Real]) -> list[Real]:
        """Of the rows of a cell, for each column. For a bad `cell` it reads the first one."""
        assert len(weights) == self.rows
        cell = where((cell >= 0.0) & (cell < self.cells), cell, 0.0)
        if TRACE.get(None) is not None:
            return list(TRACE.get().weighted_sum(self.memory, cell, weights))
        rows = self.memory.values[cell.astype(int)]
        return [sum(w * rows[:, i, j] for i, w in enumerate(weights)) for j in range(COLUMNS)]
