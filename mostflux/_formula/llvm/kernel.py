"""Running a formula over flat arrays, compiled."""

import math
import threading
from collections.abc import Callable
from ctypes import CFUNCTYPE, addressof, c_char, c_int64
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mostflux._formula import arguments, arrays, trees
from mostflux._formula.llvm import machine, storage, strips
from mostflux._formula.llvm.lanes import FAST_MATH
from mostflux._formula.llvm.loop import Variant, traced_loop
from mostflux._formula.placeholders import RECORDING, Placeholder, Selection

# Several registers at once: their independent chains hide the latency of divisions and roots.
PACK_BYTES = 128
_REGISTER_BYTES = 32
_LONG = 5000  # instructions, which take about two seconds to optimise
_POINTS_PER_INSTRUCTION = 100  # from about here on, optimising a long formula saves time
_TOO_LONG = 40_000  # for a thread's stack to be sure to hold its values
UNREAD = np.zeros(1)
_FLAGS = np.dtype(np.int32)


class Kernel:
    """One variant of a formula, which is compiled as well as its use repays.

    A formula unrolls over the levels of a mast, and optimising takes longer than in proportion to
    its length. So a long one is first compiled plainly, which is quick but gives slower code.
    """

    def __init__(self, variant: Variant) -> None:
        self.variant, self.loop = variant, traced_loop(variant)
        self.is_too_long = self.loop.instructions > _TOO_LONG
        self._points = 0.0
        self._addresses: dict[bool, int] = {}

    def address(self, points: float = math.inf) -> int:
        """Of the loop, for a call on so many points."""
        length = self.loop.instructions
        self._points += points
        optimised = length <= _LONG or self._points > _POINTS_PER_INSTRUCTION * length
        if optimised not in self._addresses:
            text = self.loop.text
            if not optimised:
                text = traced_loop(self.variant._replace(pack_bytes=_REGISTER_BYTES)).text
            if length > _LONG:
                # Without fused operations, both compilations give the same numbers.
                text = text.replace(FAST_MATH, "")
            name = self.variant.formula.__name__
            self._addresses[optimised] = machine.address_of(name, text, lambda: text, optimised)
        return self._addresses[optimised]


_kernels: dict[Variant, Kernel] = {}
_tracing = threading.Lock()


def kernel_for(
    formula: Callable[..., Any],
    given: tuple[Any, ...],
    precision: np.dtype[Any],
    stored: np.dtype[Any],
    pack_bytes: int = PACK_BYTES,
) -> tuple[Kernel, list[Any], NDArray[np.float64]]:
    """The kernel that suits these arguments, and the rows and coefficients found in them."""
    rows: list[Any] = []
    coefficients: list[float] = []
    layout = arguments.split(given, rows, coefficients)
    types = tuple(
        [
            _FLAGS if row.dtype.kind != "f" else stored if row.dtype == stored else precision
            for row in rows
        ]
    )
    variant = Variant(formula, layout, types, len(coefficients), precision, stored, pack_bytes)
    if (kernel := _kernels.get(variant)) is None:
        with _tracing:
            if variant not in _kernels:
                _kernels[variant] = Kernel(variant)
        kernel = _kernels[variant]
    return kernel, rows, np.array(coefficients, np.float64)


def run(
    formula: Callable[..., Any],
    given: tuple[Any, ...],
    precision: np.dtype[Any],
    stored: np.dtype[Any],
    at: NDArray[np.intp] | None,
    into: Any,
    wide: bool = False,
    mostly_single: bool = False,
) -> Any:
    """As `backends.run`."""
    # Narrow storage needs a wide pack too, or its arrays would come one register at a time.
    pack_bytes = _wide_pack_bytes() if wide or precision != stored else PACK_BYTES
    if mostly_single and precision == np.float64:
        pack_bytes = strips.WIDEST_PACK_BYTES
    kernel, rows, coefficients = kernel_for(formula, given, precision, stored, pack_bytes)
    if isinstance(at, Selection) or any(isinstance(x, Placeholder) for x in rows):
        RECORDING.get().kept.append(given)
        return RECORDING.get().run(kernel, rows, coefficients, at, into)
    if kernel.is_too_long:
        return arrays.run(formula, given, stored, at, into)
    inputs = [
        np.ascontiguousarray(row, kind) if read else UNREAD
        for row, kind, read in zip(rows, kernel.variant.row_types, kernel.loop.reads, strict=True)
    ]
    size = arguments.common_size(rows, trees.leaves(into))
    if into is None:
        into = trees.mapped(lambda kind: np.empty(size, kind), kernel.loop.result)
    outputs = trees.leaves(into)
    _check_memory(outputs, trees.leaves(kernel.loop.result))

    table = [(address_of(row), row.itemsize, row.size != 1) for row in inputs]
    table += [(address_of(row), row.itemsize, True) for row in outputs]
    chosen = None if at is None else np.ascontiguousarray(at, np.int64)
    words, memory = (
        np.array(table, np.int64),
        np.empty(strips.workspace_words(len(table)), np.int64),
    )
    count = size if chosen is None else chosen.size
    native(strips.feed)(
        count,
        kernel.address(count),
        address_of(words),
        len(table),
        len(inputs),
        address_of(coefficients),
        0 if chosen is None else address_of(chosen),
        address_of(memory),
    )
    return into


def grouped(keys: NDArray[np.int32], grades: int, groups: int) -> list[NDArray[np.int64]]:
    """As `backends.grouped`."""
    keys = np.ascontiguousarray(keys, np.int32)
    order, sizes = np.empty((groups, keys.size), np.int64), np.empty(groups, np.int64)
    buffers = np.empty(strips.sorting_bytes(grades, groups), np.uint8)
    sorted_into = (address_of(order), keys.size, address_of(sizes), address_of(buffers))
    native(strips.bucket_sort)(keys.size, address_of(keys), grades, groups, *sorted_into)
    return [order[group, : sizes[group]] for group in range(groups)]


@cache
def _wide_pack_bytes() -> int:
    """One long chain wants four registers even if those have 64 bytes. Short ones would spill."""
    return strips.WIDEST_PACK_BYTES if machine.has_avx512() else PACK_BYTES


@cache
def native(function: Callable[..., None]) -> Any:
    """A function of `strips`, compiled."""
    return CFUNCTYPE(None, *[c_int64] * function.__code__.co_argcount)(native_address(function))


@cache
def native_address(function: Callable[..., None]) -> int:
    def text() -> str:
        from mostflux._formula.llvm import numba_code

        return numba_code.standalone_text(function)

    return machine.address_of(function.__name__, storage.fingerprint(function), text)


def address_of(array: Any) -> int:
    try:
        return addressof(c_char.from_buffer(array))  # several times faster than the general way
    except (TypeError, ValueError):  # read-only or empty
        return int(array.ctypes.data)


def _check_memory(outputs: list[Any], types: list[Any]) -> None:
    """The loop works on raw addresses, so a mismatch must never reach it."""
    for output, kind in zip(outputs, types, strict=True):
        if output.dtype != kind or not (output.flags.c_contiguous and output.flags.writeable):
            raise ValueError(f"A kernel writes to contiguous arrays of {kind}.")
