"""The root finders: `newton`, `march` and `search` for systems, `bracketed_newton` for one unknown.

A system is a function of its unknowns that returns one ratio per unknown, each 1 at the root, and
any values that the caller wants there. The first unknown, usually 1/L, keeps its sign, and its
ratio is below 1 between zero and the first root. The other, inner unknowns are positive. All steps
are taken in logarithms, in which these equations are nearly linear.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mostflux._formula import (
    Dual,
    Mask,
    Real,
    clip,
    exp,
    isnan,
    iterate,
    log,
    minimum,
    sqrt,
    trees,
    value_of,
    where,
)
from mostflux._formula.dual import chain, comparisons, slopes_of

Unknowns = tuple[Real, ...]
System = Callable[..., tuple[Sequence[Real], Any]]

_LARGEST_STEP = 2.0
# On a flatter curve a Newton step could leap a pair of roots, and rounding errors grow.
SAFE_SLOPE = 0.1
_SEARCH_TOLERANCE = 1e-10
# A model in pieces that do not quite meet can step over zero. So small a step counts as a root.
_JUMP = 1e-3
# `march` trusts a residual if the inner unknowns are this near to their own root.
_NEARLY_SETTLED = (0.03, 0.5)  # where the residual is small, and where it is large
_STRIDES = 60


class Root(NamedTuple):
    unknowns: Unknowns
    values: Any
    found: Mask
    slope: Real = 0.0  # of the first ratio's logarithm, as `newton` last saw it


class _Linearised:
    """A system at one point, reduced by Gaussian elimination to its first equation."""

    def __init__(self, system: System, unknowns: Unknowns, is_near: bool = False) -> None:
        self.unknowns, count = unknowns, len(unknowns)
        with comparisons() as self.gaps:
            ratios, self.values = system(*(Dual(x, {i: x}) for i, x in enumerate(unknowns)))
        self.ratio = value_of(ratios[0])
        self._first_exp = _near_exp if is_near else exp
        residuals = [(_near_log if is_near else log)(ratios[0]), *map(_near_log, ratios[1:])]
        # Each row is an equation's slopes, then its residual.
        self.rows = [
            [*(slopes_of(residual).get(i, 0.0) for i in range(count)), value_of(residual)]
            for residual in residuals
        ]
        self.least_pivot: Real = 1.0
        for k in range(count - 1, 0, -1):
            pivot = self.rows[k][k]
            self.least_pivot = minimum(pivot, self.least_pivot)
            inverse = 1.0 / pivot
            self.rows[k] = [x * inverse for x in self.rows[k]]
            for i in range(k):
                factor = self.rows[i][k]
                self.rows[i] = [
                    x - factor * y for x, y in zip(self.rows[i], self.rows[k], strict=True)
                ]
        self.slope, self.residual = self.rows[0][0], self.rows[0][-1]

    def steps(self, first: Real) -> list[Real]:
        """The step of every unknown that goes with this step of the first."""
        steps = [first]
        for row in self.rows[1:]:
            steps.append(-sum((x * step for x, step in zip(row, steps, strict=False)), row[-1]))
        return steps

    def moved(self, steps: list[Real]) -> Unknowns:
        factors = [self._first_exp(steps[0]), *map(_near_exp, steps[1:])]
        return tuple(x * factor for x, factor in zip(self.unknowns, factors, strict=True))

    def values_after(self, steps: list[Real]) -> Any:
        """The wanted values, extrapolated over a last, tiny step."""
        return trees.mapped(lambda x: _extrapolated(x, steps), self.values)

    def is_smooth(self, steps: list[Real]) -> Mask:
        """Whether these steps pass no floor, cap or other switch in the formulas."""
        smooth = True
        for gap in self.gaps:
            smooth = smooth & ~(gap.value * _extrapolated(gap, steps) < 0.0)
        return smooth


def _extrapolated(x: Real, steps: list[Real]) -> Real:
    return sum((slope * steps[i] for i, slope in slopes_of(x).items()), value_of(x))


def _near_log(ratio: Real) -> Real:
    """The Padé form, which agrees with log to second order at 1 and is far cheaper."""
    x = value_of(ratio)
    value = where(x > 0.0, 2.0 * (x - 1.0) / (x + 1.0), math.nan)
    return chain(value, (ratio, 1.0 / x))


def _near_exp(step: Real) -> Real:
    """Likewise for exp, with room for an inner unknown to follow the first one's longest step."""
    step = clip(step, -1.25 * _LARGEST_STEP, 1.25 * _LARGEST_STEP)
    return ((4.0 + step) / (4.0 - step)) ** 2


def _all_below(steps: list[Real], tolerance: Real) -> Mask:
    small = abs(steps[0]) < tolerance
    for step in steps[1:]:
        small = small & (abs(step) < tolerance)
    return small


def newton(
    system: System,
    start: Unknowns,
    blank: Any,
    tolerance: Real,
    steps: int,
    least_slope: float = SAFE_SLOPE,
    is_near: bool = False,
) -> Root:
    """A fixed number of safeguarded Newton steps. Where `found` is false, use `search`.

    A root counts as found only if its residual, and the correction that the residuals ask for, are
    below `tolerance`. That correction is then applied, which leaves an error of about its square.
    A first unknown of exactly 0 stays there. `blank` has the shape of the values that are wanted.
    A start that `is_near` the root spares a logarithm and an exponential in each step.
    """
    is_zero = start[0] == 0.0

    def step(root: Root) -> tuple[Root, Mask]:
        here = _Linearised(system, root.unknowns, is_near)
        first = clip(-here.residual / here.slope, -_LARGEST_STEP, _LARGEST_STEP)
        corrections = here.steps(where(is_zero, 0.0, first))
        # NaN fails each of these comparisons.
        safe = is_zero | ((here.slope > least_slope) & (here.ratio > 0.0))
        safe = safe & (here.least_pivot > SAFE_SLOPE)
        found = safe & _all_below([here.residual, *corrections], tolerance)
        values = None
        if blank is not None:
            found, values = found & here.is_smooth(corrections), here.values_after(corrections)
        return Root(here.moved(corrections), values, found, here.slope), found | ~safe

    return iterate(step, Root(start, blank, False), steps)


def safe_stride(clearance: Real, growth: Real, curvature: Real) -> Real:
    """The longest step over which a clearance that grows at this rate cannot close."""
    return (growth + sqrt(growth * growth + 2.0 * curvature * clearance)) * (1.0 / curvature)


def march(
    system: System,
    start: Unknowns,
    curvature: Real,
    margin: Real,
    is_asked: Mask,
    may_stop: Callable[[Real, Real, Any], Mask],
) -> tuple[Root, Mask]:
    """From `start`, which lies before any root, to where the residual is first within `margin`.

    With a bound on the residual's `curvature`, strides can be far longer than those of `search`.
    Also returns where it ended sooner, because `may_stop(first unknown, residual, values)`.
    """

    def step(state: tuple[Root, Mask]) -> tuple[tuple[Root, Mask], Mask]:
        here = _Linearised(system, state[0].unknowns)
        held, clearance = here.steps(0.0), -here.residual
        # The residual errs by far less than the square of the inner unknowns' corrections.
        is_settled = _all_below(held, clip(sqrt(abs(clearance)), *_NEARLY_SETTLED))
        alive = is_asked & (here.least_pivot > SAFE_SLOPE) & (clearance > -margin)
        found, values = alive & is_settled & (clearance < margin), here.values_after(held)
        stops = alive & is_settled & may_stop(here.unknowns[0], here.residual, values)
        stride = minimum(safe_stride(clearance, -here.slope, curvature), _LARGEST_STEP)
        moved = here.moved(here.steps(where(is_settled & ~found & ~stops, stride, 0.0)))
        return (Root(moved, values, found), stops), found | stops | ~alive

    blank = trees.mapped(lambda _: 0.0, system(*(Dual(x, {}) for x in start))[1])
    return iterate(step, (Root(start, blank, False), False), _STRIDES)


class _Settled(NamedTuple):
    """The system where its inner equations hold."""

    unknowns: Unknowns
    values: Any
    valid: Mask
    ratio: Real
    residual: Real
    slope: Real
    drift: Unknowns  # how far each unknown moves for a unit step of the first


def settle(system: System, unknowns: Unknowns, blank: Any) -> _Settled:
    """Solve the inner equations, with the first unknown held."""

    def step(state: _Settled) -> tuple[_Settled, Mask]:
        here = _Linearised(system, state.unknowns)
        held, unit = here.steps(0.0), here.steps(1.0)
        # Past a fold, as Charnock's roughness has in extreme wind, the inner root is lost.
        alive = (here.least_pivot > 1e-6) & (here.ratio == here.ratio)
        valid, exact = (alive & _all_below(held, x) for x in (_JUMP, 0.01 * _SEARCH_TOLERANCE))
        moved = here.moved([0.0, *(clip(x, -1.0, 1.0) for x in held[1:])])
        drift = tuple(a - b for a, b in zip(unit, held, strict=True))
        values = here.values_after(held)
        settled = _Settled(moved, values, valid, here.ratio, here.residual, here.slope, drift)
        return settled, exact | ~alive

    start = _Settled(unknowns, blank, False, 0.0, 0.0, 0.0, (0.0,) * len(unknowns))
    return iterate(step, start, 60 if len(unknowns) > 1 else 1)


class _Search(NamedTuple):
    root: Root
    low: Real  # the largest size of the first unknown known to lie before the root
    high: Real  # the least known to lie past it, or where the equations have broken down
    anchor: Unknowns  # the last point at which the inner equations held
    drift: Unknowns
    is_crossed: Mask  # whether the equations still hold at `high`
    bisect: Mask
    exhausted: Mask


def search(system: System, start: Unknowns, blank: Any, largest: Real) -> tuple[Root, Mask]:
    """March out from `start`, which lies before any root, to the first root. Use float64.

    No stride is longer than the Newton step, so a hump that only just holds a pair of roots is
    climbed from the near side and never leapt. Once the root is passed, it is bracketed. Returns
    the root, and where it is certain that there is none up to the size `largest`.
    """
    is_zero, sign = start[0] == 0.0, where(start[0] < 0.0, -1.0, 1.0)

    def step(state: _Search) -> tuple[_Search, Mask]:
        here = settle(system, state.root.unknowns, blank)
        size = abs(here.unknowns[0])
        before = here.valid & (here.ratio > 0.0) & (here.ratio <= 1.0)
        low, high = where(before, size, state.low), where(before, state.high, size)

        rising = here.valid & (here.slope > 0.0) & (here.ratio > 0.0)
        correction = where(rising, -here.residual / here.slope, math.inf)
        stride = clip(-0.25 * here.residual, 0.2, 1.0)
        # Newton's step for 1 / ratio is the shorter, and cannot leap a dip of that through zero.
        forward = minimum(where(rising, (1.0 - here.ratio) / here.slope, math.inf), stride)
        proposal = size * exp(where(before, forward, correction))
        bracketed = high < math.inf
        trusted = ~bracketed | ((proposal > low) & (proposal < high) & ~state.bisect)
        middle = where(low > 0.0, sqrt(low * high), 0.1 * high)
        target = minimum(where(trusted, proposal, middle), largest)

        close = (abs(correction) < _SEARCH_TOLERANCE) | (abs(here.residual) < 1e-14)
        collapsed = high < low * (1.0 + 1e-3 * _SEARCH_TOLERANCE)
        is_crossed = where(before, state.is_crossed, here.valid)
        close = close | (collapsed & is_crossed & (abs(here.residual) < _JUMP))
        found = here.valid & (is_zero | close)
        exhausted = ~found & (is_zero | collapsed | (low >= largest))

        anchor, drift = trees.mapped(
            lambda new, old: where(here.valid, new, old),
            (here.unknowns, here.drift),
            (state.anchor, state.drift),
        )
        distance = log(target / abs(anchor[0]))
        inner = (x * exp(clip(d * distance, -1.0, 1.0)) for x, d in zip(anchor, drift, strict=True))
        trial = (sign * target, *list(inner)[1:])
        unknowns = trees.mapped(lambda a, b: where(found, a, b), here.unknowns, trial)
        # Bisecting in turn guarantees progress where a kink makes Newton's steps circle.
        bisect = bracketed & ~state.bisect
        root = Root(unknowns, here.values, found)
        return _Search(
            root, low, high, anchor, drift, is_crossed, bisect, exhausted
        ), found | exhausted

    still = (0.0,) * len(start)
    first = _Search(Root(start, blank, False), 0.0, math.inf, start, still, False, False, False)
    last = iterate(step, first, 500)
    return last.root, last.exhausted


_TOLERANCE = 1e-11
_STEPS = 100


class _Bracket(NamedTuple):
    x: Real
    low: Real
    high: Real
    last_step: Real
    found: Mask


def bracketed_newton(
    function: Callable[[Real], tuple[Real, Real]], start: Real, low: Real, high: Real
) -> tuple[Real, Mask]:
    """Newton's steps inside a bracket, and bisection where they leave it or stall.

    `function` returns its value and slope, and must change sign between `low` and `high`.
    """

    def step(state: _Bracket) -> tuple[_Bracket, Mask]:
        value, slope = function(state.x)
        low, high = where(value < 0.0, state.x, state.low), where(value < 0.0, state.high, state.x)
        correction = -value / slope
        proposal = state.x + correction
        # On a nearly flat curve the value reaches rounding level before the step is small.
        is_flat = abs(value) < 1e-15
        found = is_flat | (abs(correction) < _TOLERANCE) | (high - low < _TOLERANCE)
        trusted = (proposal > low) & (proposal < high) & (abs(correction) < state.last_step)
        x = where(trusted, proposal, where(found, state.x, 0.5 * (low + high)))
        return _Bracket(x, low, high, abs(x - state.x), found), found | isnan(value)

    last = iterate(step, _Bracket(clip(start, low, high), low, high, high - low, False), _STEPS)
    return last.x, last.found
