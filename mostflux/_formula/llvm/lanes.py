"""Values that record the arithmetic done on them as vector instructions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mostflux._formula.operands import TRACE, Traced
from mostflux._formula.primitives import refuse_inverted_bool

MASK, FLAGS = "i1", "i32"
REALS = ("float", "double")
_NUMBERS = (int, float, np.number, np.bool_)
# Never "nnan" or "ninf": they would delete the checks for missing values.
FAST_MATH = "contract nsz"


def element_of(x: Any) -> str:
    """LLVM's type for one lane of `x`. A literal float takes the precision of the formula."""
    if isinstance(x, Lanes):
        return x.element
    if isinstance(x, bool | np.bool_):
        return MASK
    if isinstance(x, _NUMBERS):
        return FLAGS if isinstance(x, int | np.integer) else str(TRACE.get().real)
    raise TypeError(
        f"A formula cannot compute with a {type(x).__name__} that it was not given. "
        "Pass arrays as arguments, and write constants as floats."
    )


def _common_element(a: Any, b: Any) -> str:
    """As in numpy, masks widen to integers and integers to floats."""
    elements = {element_of(a), element_of(b)}
    if not elements.isdisjoint(REALS):
        return str(TRACE.get().real)
    return max(elements, key=lambda element: int(element[1:]))


def _operator(
    real: str | None, integer: str | None, mask: str | None = None, reflected: bool = False
) -> Callable[[Lanes, Any], Lanes]:
    """The instruction for each type of operand. Where there is none, the operands widen."""
    is_comparison = real is not None and real.startswith("fcmp")

    def operator(self: Lanes, other: Any) -> Lanes:
        trace = TRACE.get()
        element, instruction = trace.real, real
        if self.element != element or not isinstance(other, Lanes | float):
            if isinstance(other, np.ndarray) and other.ndim == 0:
                other = other[()]
            if not isinstance(other, (Lanes, np.ndarray, *_NUMBERS)):
                return NotImplemented
            if self.element == MASK and real is None and isinstance(other, int):
                refuse_inverted_bool(other)
            common = _common_element(self, other)
            if common == MASK and mask:
                if isinstance(other, Lanes) and trace.holds_masks_as_integers:
                    return _as_mask(operator(self._as_bits(), other._as_bits()))
                element, instruction = MASK, mask
            elif common not in REALS and integer:
                element, instruction = FLAGS if common == MASK else common, integer
        if instruction is None:
            raise TypeError("&, |, ^ and shifts take masks and flags. Write (x > 0.0) & (y > 0.0).")
        a, b = trace.lanes(self, element).name, trace.lanes(other, element).name
        operands = f"{b}, {a}" if reflected else f"{a}, {b}"
        text = f"{instruction} {trace.vector(element)} {operands}"
        return Lanes(trace.code.value(text), MASK if is_comparison else element)

    return operator


def _as_mask(bits: Lanes) -> Lanes:
    mask = bits < 0
    mask.bits = bits
    return mask


def _both_ways(real: str | None, integer: str | None, mask: str | None = None) -> tuple[Any, Any]:
    real = real and f"{real} {FAST_MATH}"
    return _operator(real, integer, mask), _operator(real, integer, mask, reflected=True)


class Lanes(Traced):
    """One float, integer or truth value for each of the points in a pack of vector registers."""

    __slots__ = ("bits", "element", "name")

    def __init__(self, name: str, element: str) -> None:
        self.name, self.element = name, element
        self.bits: Lanes | None = None  # of a mask that was combined as integers

    @property
    def is_real(self) -> bool:
        return self.element in REALS

    @property
    def typed(self) -> str:
        return f"{TRACE.get().vector(self.element)} {self.name}"

    __add__, __radd__ = _both_ways("fadd", "add", "or")
    __sub__, __rsub__ = _both_ways("fsub", "sub")
    __mul__, __rmul__ = _both_ways("fmul", "mul", "and")
    __truediv__, __rtruediv__ = _both_ways("fdiv", None)
    __and__, __rand__ = _both_ways(None, "and", "and")
    __or__, __ror__ = _both_ways(None, "or", "or")
    __xor__, __rxor__ = _both_ways(None, "xor", "xor")
    __lshift__, __rlshift__ = _both_ways(None, "shl")
    _shift_signed, _shift_unsigned = _operator(None, "ashr"), _operator(None, "lshr")
    # As in numpy, NaN is unequal to everything and fails every other comparison.
    __lt__, __le__ = _operator("fcmp olt", "icmp slt"), _operator("fcmp ole", "icmp sle")
    __gt__, __ge__ = _operator("fcmp ogt", "icmp sgt"), _operator("fcmp oge", "icmp sge")
    __eq__ = _operator("fcmp oeq", "icmp eq")  # type: ignore[assignment]
    __ne__ = _operator("fcmp une", "icmp ne")  # type: ignore[assignment]

    def __rshift__(self, count: Any) -> Lanes:
        # Wider integers are the bits of a float64, for which AVX2 has no signed shift.
        return self._shift_signed(count) if self.element == FLAGS else self._shift_unsigned(count)

    def __neg__(self) -> Lanes:
        if not self.is_real:
            return 0 - self
        return Lanes(TRACE.get().code.value(f"fneg {self.typed}"), self.element)

    def __invert__(self) -> Lanes:
        if self.bits is not None:
            return _as_mask(~self.bits)
        return self ^ (True if self.element == MASK else -1)

    def __abs__(self) -> Lanes:
        return self.apply("fabs") if self.is_real else (self < 0).select(-self, self)

    def __pow__(self, exponent: Any) -> Lanes:
        if isinstance(exponent, _NUMBERS) and 2 * exponent in range(-19, 20):
            if exponent <= 0:
                return (
                    1.0 / self ** abs(exponent) if exponent else TRACE.get().lanes(1, self.element)
                )
            if exponent <= 1:
                return self if exponent == 1 else self.apply("sqrt")
            return self * self ** (exponent - 1)
        if not isinstance(exponent, (Lanes, *_NUMBERS)):
            return NotImplemented
        return TRACE.get().call("power", self, exponent)

    def __rpow__(self, base: Any) -> Lanes:
        return TRACE.get().call("power", base, self)

    def apply(self, function: str) -> Lanes:
        return TRACE.get().call(function, self)

    def select(self, if_true: Any, if_false: Any) -> Lanes:
        trace, element = TRACE.get(), _common_element(if_true, if_false)
        mask = self if self.element == MASK else self != 0
        a, b = trace.lanes(if_true, element), trace.lanes(if_false, element)
        return Lanes(trace.code.value(f"select {mask.typed}, {a.typed}, {b.typed}"), element)

    def _as_bits(self) -> Lanes:
        """A mask as integers of all ones or all zeros, which is how AVX2 holds a comparison.

        The fence hides that they are a mask. LLVM would else pack them into bytes and back.
        """
        if self.bits is not None:
            return self.bits
        trace = TRACE.get()
        value, integers, floats = trace.code.value, trace.vector(FLAGS), trace.vector("float")
        ones = value(f"bitcast {integers} {value(f'sext {self.typed} to {integers}')} to {floats}")
        fenced = value(f"call {floats} @llvm.arithmetic.fence.v{trace.width}f32({floats} {ones})")
        return Lanes(value(f"bitcast {floats} {fenced} to {integers}"), FLAGS)

    def reinterpreted(self) -> Lanes:
        """The bits of a float as an integer, or the reverse."""
        trace = TRACE.get()
        element = f"i{trace.bits}" if self.is_real else trace.real
        return Lanes(trace.code.value(f"bitcast {self.typed} to {trace.vector(element)}"), element)
