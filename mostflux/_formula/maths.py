"""The functions that formulas use. Each takes numbers, arrays, duals and traced values."""

from typing import Any, TypeAlias

import numpy as np

from mostflux._formula.dual import Dual, chain, slopes_of, value_of
from mostflux._formula.primitives import apply, select

Real: TypeAlias = Any
Mask: TypeAlias = Any


def where(condition: Mask, if_true: Real, if_false: Real) -> Real:
    """Choose point by point. Both sides are computed, and NaN on the unchosen one is harmless."""
    if isinstance(if_true, Dual) or isinstance(if_false, Dual):
        a, b = slopes_of(if_true), slopes_of(if_false)
        slopes = {i: where(condition, a.get(i, 0.0), b.get(i, 0.0)) for i in sorted(a | b)}
        return Dual(where(condition, value_of(if_true), value_of(if_false)), slopes)
    return select(condition, if_true, if_false)


def flag(condition: Mask, bits: int) -> Real:
    """`bits` where `condition` holds and 0 elsewhere. Combine flags with `|`."""
    return where(condition, np.int32(bits), np.int32(0))


def isnan(x: Real) -> Mask:
    return value_of(x) != value_of(x)


def maximum(x: Real, floor: Real) -> Real:
    """NaN in `x` stays NaN, so that a floor cannot turn a gap into data."""
    return where(x < floor, floor, x)


def minimum(x: Real, ceiling: Real) -> Real:
    """NaN in `x` stays NaN."""
    return where(x > ceiling, ceiling, x)


def clip(x: Real, floor: Real, ceiling: Real) -> Real:
    return minimum(maximum(x, floor), ceiling)


def rint(x: Real) -> Real:
    """The nearest whole number, as a float, for |x| up to a million."""
    return apply("rint", x)


def sqrt(x: Real) -> Real:
    if isinstance(x, Dual):
        root = sqrt(x.value)
        return chain(root, (x, 0.5 / root))
    return apply("sqrt", x)


def log(x: Real) -> Real:
    """NaN unless `x` is positive and finite."""
    if isinstance(x, Dual):
        return chain(log(x.value), (x, 1.0 / x.value))
    return apply("log", x)


def exp(x: Real) -> Real:
    if isinstance(x, Dual):
        value = exp(x.value)
        return chain(value, (x, value))
    return apply("exp", x)


def atan(x: Real, up_to_one: bool = False) -> Real:
    """`up_to_one` promises that |x| ≤ 1, which spares float32 the reduction of its range."""
    if isinstance(x, Dual):
        return chain(atan(x.value, up_to_one), (x, 1.0 / (1.0 + x.value * x.value)))
    return apply("atan_up_to_one" if up_to_one else "atan", x)


def power(x: Real, exponent: Real) -> Real:
    """`x` to a fractional power, for positive `x`. Zero gives zero."""
    return where(value_of(x) == 0.0, 0.0, exp(exponent * log(x)))


def cbrt(x: Real) -> Real:
    """NaN unless `x` is finite and not negative."""
    if isinstance(x, Dual):
        root = cbrt(x.value)
        return chain(root, (x, root / (3.0 * x.value)))
    return apply("cbrt", x)
