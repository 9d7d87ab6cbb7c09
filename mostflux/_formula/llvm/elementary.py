"""Branch-free log, exp, atan, cbrt and powers on lanes, good to a few units in the last place.

LLVM has no vector math library, so one call to libm would make a whole loop scalar.
"""

import math
from typing import Any, NamedTuple, TypeAlias

from mostflux._formula.operands import TRACE

Lanes: TypeAlias = Any  # `lanes` imports this module


class _Format(NamedTuple):
    """A float's layout, and Chebyshev fits (highest power first) just long enough for it."""

    mantissa_bits: int
    bias: int
    sqrt_half: int  # the bits of √½
    log: tuple[float, ...]  # (2 atanh(s) / s − 2) / s² in s², for |s| ≤ (√2 − 1) / (√2 + 1)
    exp: tuple[float, ...]  # (exp(r) − 1 − r) / r² in r, for |r| ≤ ln(2) / 2
    atan: tuple[float, ...]  # (atan(t) / t − 1) / t² in t², for |t| ≤ tan(π / 8)


_FORMATS = {
    32: _Format(
        mantissa_bits=23,
        bias=127,
        sqrt_half=0x3F3504F3,
        log=(0.2957994939197279, 0.3998878056602198, 0.6666668503957586),
        exp=(
            0.001392617611993558,
            0.008363173074513711,
            0.041666554662050534,
            0.1666657702559799,
            0.5,
        ),
        atan=(0.08520492035881333, -0.14024142841863976, 0.19991237743030146, -0.33333286563942743),
    ),
    64: _Format(
        mantissa_bits=52,
        bias=1023,
        sqrt_half=0x3FE6A09E667F3BCD,
        log=(
            0.14616449685043406,
            0.15331721600556042,
            0.18182889125261723,
            0.2222221113479508,
            0.28571428625975487,
            0.39999999999899505,
            0.666666666666667,
        ),
        exp=(
            2.5100375832561234e-08,
            2.7620075879983367e-07,
            2.7557268480310024e-06,
            2.4801521322368692e-05,
            0.00019841269863040545,
            0.0013888888917196719,
            0.008333333333330065,
            0.041666666666624164,
            0.16666666666666669,
            0.5000000000000001,
        ),
        atan=(
            0.02275052699336167,
            -0.04483334622272886,
            0.05736332165907643,
            -0.06649613695291669,
            0.0769105515839315,
            -0.09090852557176049,
            0.11111109636534361,
            -0.1428571426609662,
            0.19999999999898407,
            -0.3333333333333325,
        ),
    ),
}
# As `_Format.atan`, in float32, for all of |t| ≤ 1.
_WIDE_ATAN = (
    0.003866738913916773,
    -0.020026747641797547,
    0.04891432153762489,
    -0.0800968171696076,
    0.10865759084376636,
    -0.1425704492587806,
    0.1999868117224476,
    -0.33333323100516077,
)
_LN2 = math.log(2.0)
# ln 2 split so that the first part times any exponent is exact (Cody and Waite 1980).
_LN2_HEAD, _LN2_TAIL = 0.693359375, -2.1219444005469058e-4


def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total: Any = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def rint(x: Lanes) -> Lanes:
    rounder = 1.5 * 2.0 ** _FORMATS[TRACE.get().bits].mantissa_bits
    return (x + rounder) - rounder


def log(x: Lanes) -> Lanes:
    """NaN unless `x` is positive and finite. Subnormals count as about the least normal."""
    form = _FORMATS[TRACE.get().bits]
    shift = form.mantissa_bits
    moved = x.reinterpreted() + ((form.bias << shift) - form.sqrt_half)
    mantissa = ((moved & ((1 << shift) - 1)) + form.sqrt_half).reinterpreted()
    # AVX2 cannot convert 64-bit integers, so drop the exponent into the mantissa of 2**shift.
    carrier = ((moved >> shift) | ((form.bias + shift) << shift)).reinterpreted()
    exponent = carrier - (2.0**shift + form.bias)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    result = exponent * _LN2 + s * (2.0 + square * _polynomial(square, form.log))
    return (x > 0.0).select(result + 0.0 * x, math.nan)  # 0 × ∞ is NaN too


def exp(x: Lanes) -> Lanes:
    """Goes to 0 and to infinity within a factor of two of the ends of the normal range."""
    form = _FORMATS[TRACE.get().bits]
    lowest, highest = -form.bias * _LN2, (form.bias + 1) * _LN2
    x = (x < lowest).select(lowest, x)
    x = (x > highest).select(highest, x)
    # Adding this rounds to a whole number and leaves the biased exponent in the low bits.
    rounder = 1.5 * 2.0**form.mantissa_bits + form.bias
    carrier = x * (1.0 / _LN2) + rounder
    exponent = carrier - rounder
    r = x - exponent * _LN2_HEAD - exponent * _LN2_TAIL
    scale = (carrier.reinterpreted() << form.mantissa_bits).reinterpreted()
    return (1.0 + r * (1.0 + r * _polynomial(r, form.exp))) * scale


def atan_up_to_one(x: Lanes) -> Lanes:
    if TRACE.get().bits == 32:
        return x + x * (x * x) * _polynomial(x * x, _WIDE_ATAN)
    return atan(x)


def atan(x: Lanes) -> Lanes:
    size = abs(x)
    middle, steep = size > math.tan(math.pi / 8), size > math.tan(3 * math.pi / 8)
    numerator = steep.select(-1.0, middle.select(size - 1.0, size))
    t = numerator / steep.select(size, middle.select(size + 1.0, 1.0))
    square = t * t
    offset = steep.select(math.pi / 2, middle.select(math.pi / 4, 0.0))
    angle = offset + (t + t * square * _polynomial(square, _FORMATS[TRACE.get().bits].atan))
    return (x < 0.0).select(-angle, angle)


def cbrt(x: Lanes) -> Lanes:
    """NaN unless `x` is finite and not negative. It refines x^(−1/3), which needs no division."""
    bits = TRACE.get().bits
    form = _FORMATS[bits]
    # A third of the bit pattern is about a third of the logarithm. Shifts stand in for division.
    size = abs(x)
    third = size.reinterpreted() >> 2
    for shift in (2, 4, 8):
        third = third + (third >> shift)
    y = (round(4 / 3 * (form.bias - 0.0496) * 2**form.mantissa_bits) - third).reinterpreted()
    for _ in range(2 if bits == 32 else 3):
        miss = 1.0 - size * y * y * y
        y = y + y * miss * (1.0 / 3.0 + 2.0 / 9.0 * miss)
    return (x >= 0.0).select(x * y * y, math.nan)


def power(x: Lanes, n: Lanes) -> Lanes:
    """As numpy's, for any signs. The relative error grows with |n ln x|."""
    is_whole, is_even = (rint(each) == each for each in (n, 0.5 * n))
    size = abs(x)
    logarithm = (size == 0.0).select(-math.inf, (size == math.inf).select(size, log(size)))
    sign = (x < 0.0).select(is_even.select(1.0, is_whole.select(-1.0, math.nan)), 1.0)
    sign = ((x == -math.inf) & ~is_whole).select(1.0, sign)
    return (n == 0.0).select(1.0, sign * (size == 1.0).select(1.0, exp(n * logarithm)))
