"""Solving a layer for its Obukhov length and scales: Newton's steps, a check, and a fallback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mostflux._formula import (
    Mask,
    Real,
    flag,
    flagged,
    grouped,
    in_single,
    is_double,
    log,
    maximum,
    minimum,
    root_of,
    roots,
    run,
    trees,
    value_of,
    when,
    where,
)
from mostflux._layer import head_start, very_stable
from mostflux._layer import richardson_curve as curve
from mostflux._layer.equations import Evaluation, Layer, Scales, evaluate, has_gusts
from mostflux._layer.mosaic import subset
from mostflux._layer.observations import has_value
from mostflux._physics import similarity
from mostflux._physics.families import LARGEST_ZETA
from mostflux._physics.length_models import FlowModel
from mostflux._physics.similarity import Side, Similarity
from mostflux._status import Status

_STEPS = 14
# Bounds on the last correction. Its square, over the slope, is the error that is left.
_SINGLE_TOLERANCE, _DOUBLE_TOLERANCE = 4e-3, 1e-4
_ROUGH_TOLERANCE = 1e-2  # of the float32 steps that bring a float64 solution near
# Rounding error over the promised accuracy.
_SINGLE_COARSENESS, _DOUBLE_COARSENESS = 6e-4, 1e-9
# Neutral estimates of |ζ| that part quick points from slow ones.
_GRADE_LIMITS = (0.08, 0.2, 0.5, 1.2, 3.0)
_UNUSABLE = 2 * (len(_GRADE_LIMITS) + 1)
# Heights closer than this ratio count as equal, so that rounding in z − d cannot decide.
_LEAST_HEIGHT_RATIO = 1.0001
FIRST_SEA_Z0M = 1e-4
_FIRST_GUST = 0.5


class Solution(NamedTuple):
    scales: Scales
    status: Real


def _one_pass(root: Solution, layer: Layer, functions: Similarity, *_: Any) -> Solution:
    """From the root back to itself, for its derivatives."""
    s, u, z0m = root.scales.inverse_obukhov_length, root.scales.friction_velocity, root.scales.z0m
    found = run(evaluate, layer, functions, s, u, z0m if layer.follows_flow("z0m") else None)
    return root._replace(scales=found.scales)


@root_of(_one_pass)
def solve(
    layer: Layer,
    functions: Similarity,
    status: Real,
    precision: Any,
    unrounded: Callable[[NDArray[Any]], Layer] | None = None,
) -> Solution:
    """The root nearest neutral, at each point whose `status` allows a value.

    `unrounded` gives chosen points of the layer in float64. Near a critical Richardson number,
    even rounding the layer to float32 moves the root by more than the tolerance.
    """
    given: Any = (layer, functions, status)
    solution, keys = run(_graded_guess, *given, precision=precision, wide=True, mostly_single=True)
    curvature = curve.known_curvature(layer, functions)
    for side, at in by_side(keys):
        given = (
            layer,
            functions._replace(side=side),
            solution,
            curvature if side == "stable" else None,
        )
        run(_newton, *given, precision=precision, at=at, into=solution, wide=True)
    failed = flagged(solution.status, Status.NOT_CONVERGED)
    if failed.size:
        few = unrounded(failed) if unrounded and precision != np.float64 else subset(layer, failed)
        _fall_back(few, subset(functions, failed), solution, failed)
    return solution


def by_side(keys: NDArray[np.int32]) -> list[tuple[Side, NDArray[np.int64]]]:
    """The points on each side of neutral that has any, in the order of their `sorting_key`."""
    sides: tuple[Side, Side] = ("unstable", "stable")
    groups = zip(sides, grouped(keys, _UNUSABLE // 2, 2), strict=True)
    return [(side, at) for side, at in groups if at.size]


def _fall_back(few: Layer, functions: Similarity, solution: Solution, at: NDArray[Any]) -> None:
    """Search in float64 where Newton's steps were not safe, and write into `solution`."""
    status = solution.status[at] & ~int(Status.NOT_CONVERGED)
    searched = run(_search, few, functions, run(first_guess, few, functions, status))
    with np.errstate(over="ignore"):
        trees.mapped(lambda whole, part: np.put(whole, at, part), solution, searched)


def has_bad_geometry(lower: Real, upper: Real) -> Mask:
    return ~((lower > 0.0) & (upper > _LEAST_HEIGHT_RATIO * lower))


def geometry_status(layer: Layer, scales: Scales, kappa: Real) -> Real:
    flow = layer.flow(kappa, scales.friction_velocity, scales.z0m, 1.0)
    bad = False
    for role, span in layer.spans.items():
        if layer.follows_flow(role):
            bad = bad | ~(span.upper > 0.0)
        else:
            bad = bad | has_bad_geometry(layer.lower_height(role, flow), span.upper)
    return flag(bad, Status.BAD_GEOMETRY)


def _graded_guess(layer: Layer, functions: Similarity, status: Real) -> tuple[Solution, Real]:
    guess = first_guess(layer, functions, status)
    return guess, sorting_key(layer, guess)


def sorting_key(layer: Layer, guess: Solution) -> Real:
    """Sorts points by their side and likely number of steps. The unstable ones come first."""
    zeta = guess.scales.inverse_obukhov_length * layer.wind_span.upper
    side = flag(~(zeta < 0.0), _UNUSABLE // 2)
    key = sum((flag(abs(zeta) > limit, 1) for limit in _GRADE_LIMITS), side)
    return where(has_value(guess.status), key, _UNUSABLE)


def first_guess(layer: Layer, functions: Similarity, status: Real) -> Solution:
    scales = in_single(_neutral_scales, layer, functions)
    if not layer.follows_flow("z0m"):
        scales = scales._replace(z0m=layer.wind_span.lower)
    valid = has_value(status)
    status = status | where(valid, geometry_status(layer, scales, functions.family.kappa), 0)
    windless = (has_value(status)) & ~(scales.speed > 0.0)
    return Solution(scales, status | flag(windless, Status.NO_SOLUTION))


def _neutral_scales(layer: Layer, functions: Similarity) -> Scales:
    """After a pass or two for the roughness and the gusts."""
    # Convection must be able to start its own gusts from no wind at all.
    stirred = (
        layer if layer.gustiness is None else layer._replace(wind=maximum(layer.wind, _FIRST_GUST))
    )
    z0m = None
    if layer.follows_flow("z0m"):
        ceiling = 0.1 * layer.wind_span.upper
        z0m = minimum(ceiling, FIRST_SEA_Z0M)
        for _ in range(2):
            z0m = minimum(evaluate(stirred, functions, None, None, z0m).scales.z0m, ceiling)
    scales = evaluate(stirred, functions, None, None, z0m).scales
    if layer.gustiness is not None:
        gusty = evaluate(layer, functions, None, scales.friction_velocity, z0m).scales
        growth = scales.friction_velocity / gusty.friction_velocity
        scales = gusty._replace(inverse_obukhov_length=gusty.inverse_obukhov_length * growth**2)
    return scales if z0m is None else scales._replace(z0m=z0m)


@dataclass
class Equations:
    """A layer as a system for `roots`. Its unknowns are 1/L, and u* and z0m only where needed."""

    layer: Layer
    functions: Similarity

    def unknowns(self, scales: Scales) -> roots.Unknowns:
        return (
            scales.inverse_obukhov_length,
            *([scales.friction_velocity] if has_gusts(self.layer, self.functions) else []),
            *([scales.z0m] if self.layer.follows_flow("z0m") else []),
        )

    def __call__(self, s: Real, *inner: Real) -> tuple[list[Real], Evaluation]:
        u = inner[0] if has_gusts(self.layer, self.functions) else None
        z0m = inner[-1] if self.layer.follows_flow("z0m") else None
        found = evaluate(self.layer, self.functions, s, u, z0m)
        implied = self.unknowns(found.scales)
        ratios = [trial / given for trial, given in zip((s, *inner), implied, strict=True)]
        at_neutral = 1.0 + 0.0 * value_of(implied[0])  # stays NaN where the equations break down
        return [where(s.value == 0.0, at_neutral, ratios[0]), *ratios[1:]], found


def blank_like(scales: Scales) -> Evaluation:
    return Evaluation(scales, 1.0, 1.0, 1.0)


def _approach(system: roots.System, start: roots.Unknowns) -> roots.Root:
    return roots.newton(system, start, None, _ROUGH_TOLERANCE, _STEPS)


def newton_root(system: roots.System, start: roots.Unknowns, blank: Any) -> roots.Root:
    """Newton's steps to the kernel's accuracy. In float64, most of them are taken in float32."""
    if not is_double():
        return roots.newton(system, start, blank, _SINGLE_TOLERANCE, _STEPS)
    near = in_single(_approach, system, start)
    root = roots.newton(system, near.unknowns, blank, _DOUBLE_TOLERANCE, _STEPS, is_near=True)
    return root._replace(found=near.found & root.found)


def _newton(
    layer: Layer, functions: Similarity, guess: Solution, curvature: Real | None
) -> Solution:
    """With a bound on the `curvature` of Ri_b, few very stable points are left to the search."""
    equations = Equations(layer, functions)
    blank = blank_like(trees.mapped(lambda _: 0.0, guess.scales))
    start = in_single(head_start.from_neutral, layer, functions, guess.scales)
    root = newton_root(equations, equations.unknowns(start), blank)
    if curvature is None:
        return judged(layer, functions, guess, root)
    given = (equations, layer, functions, guess.scales, root, curvature)
    root, has_none = very_stable.second_try(*given)
    if layer.humidity is not None:
        has_none &= _net_share(layer, guess.scales)[0] > _SINGLE_COARSENESS
    solution = judged(layer, functions, guess, root)
    status = where(has_none, guess.status | int(Status.NO_SOLUTION), solution.status)
    return solution._replace(status=status)


def judged(layer: Layer, functions: Similarity, guess: Solution, root: roots.Root) -> Solution:
    """The root, whose values are an `Evaluation`. It is NOT_CONVERGED unless it can be trusted."""
    s, implied = root.unknowns[0], root.values.scales.inverse_obukhov_length
    accepted = root.found & (abs(s) * layer.highest < LARGEST_ZETA)
    accepted &= (s != 0.0) | (implied == 0.0)
    coarseness = _DOUBLE_COARSENESS if is_double() else _SINGLE_COARSENESS
    # A flatter curve magnifies rounding the more. At neutral the slope is 0, and does not matter.
    coarseness *= where(root.slope > 0.0, maximum(roots.SAFE_SLOPE / root.slope, 1.0), 1.0)
    accepted &= _is_robust(layer, guess.scales, root.values, coarseness)
    scales = root.values.scales._replace(inverse_obukhov_length=s)
    caution = in_single(_three_roots, layer, functions, guess.scales, scales, root.slope, accepted)
    return Solution(scales, guess.status | where(accepted, caution, Status.NOT_CONVERGED))


def _three_roots(
    layer: Layer, functions: Similarity, neutral: Scales, scales: Scales, slope: Real, is_root: Mask
) -> Real:
    """The caution, in a family with no critical Richardson number: see `has_second_root`."""
    if functions.side == "unstable" or functions.family.stable._has_critical_richardson_number:
        return 0
    is_asked = is_root & curve.may_dip(layer, neutral, scales, slope)
    dips = when(is_asked, lambda: curve.dips(layer, functions, scales, is_asked))
    return flag(is_asked & dips, Status.TWO_ROOTS)


def _is_robust(layer: Layer, neutral: Scales, found: Evaluation, coarseness: Real) -> Mask:
    """Whether neither rounding nor a nearer root can have spoilt a converged result."""
    # An integral is a difference of logarithms, so a small one has lost digits.
    robust = minimum(found.fm, minimum(found.fh, found.fq)) > 200.0 * coarseness
    if layer.humidity is None:
        return robust
    # Where heat and moisture nearly cancel, their sum has lost digits.
    share, zeta = _net_share(layer, found.scales)
    robust &= (share > coarseness) | ~(zeta > 0.005 * layer.highest)
    if layer.humidity_span is None and layer.surface_resistance is None:
        return robust
    # If they also follow different profiles, it can change sign with stability and hide a root.
    neutral_share, neutral_zeta = _net_share(layer, neutral)
    unlike, heat, vapor = 0.03, layer.theta_span, layer.humidity_span
    if vapor is not None:
        unlike += abs(log(heat.upper / vapor.upper))
        if not isinstance(heat.lower, FlowModel) and not isinstance(vapor.lower, FlowModel):
            unlike += abs(heat.lower - vapor.lower) / heat.upper
    for scales in (neutral, found.scales):
        ratio = scales.humidity_scale * layer.theta / (scales.temperature_scale * layer.humidity)
        unlike = unlike + 0.5 * abs(ratio - 1.0)
    is_doubtful = (share < 0.999) & (minimum(share, neutral_share) < unlike)
    return robust & ~(is_doubtful & (maximum(zeta, neutral_zeta) > 0.4))


def _net_share(layer: Layer, scales: Scales) -> tuple[Real, Real]:
    """The buoyancy over what it would be if heat and moisture did not oppose, and ζ for that."""
    heat, reference = scales.temperature_scale, layer.reference_temperature
    net = similarity.virtual_scale(heat, scales.humidity_scale, reference)
    gross = abs(heat) + abs(net - heat)
    buoyancy = similarity.buoyancy(gross, reference, layer.gravity)
    s = similarity.inverse_obukhov_length(buoyancy, scales.friction_velocity, 0.4)
    return abs(net) / gross, s * layer.highest


class Searched(NamedTuple):
    root: roots.Root
    is_absent: Mask  # whether it is certain that there is no root
    is_stable: Mask  # whether the search went to the stable side


def search_from_neutral(
    system: roots.System,
    guess: roots.Unknowns,
    blank: Any,
    highest: Real,
    scales_in: Callable[[Any], Scales],
) -> Searched:
    """The first root on the side that the neutral scales point to. `scales_in` picks those out."""
    neutral = roots.settle(system, (0.0 * highest, *guess[1:]), blank)
    first = scales_in(neutral.values).inverse_obukhov_length
    # Below this stability the profiles are all but neutral, so no root can hide there.
    near_neutral = minimum(0.5 * abs(first), 1e-3 / highest)
    start = where(neutral.valid, where(first < 0.0, -near_neutral, near_neutral), 0.0)
    root, none = roots.search(system, (start, *neutral.unknowns[1:]), blank, LARGEST_ZETA / highest)
    root = root._replace(found=root.found & neutral.valid)
    return Searched(root, none | ~neutral.valid, start > 0.0)


def _search(layer: Layer, functions: Similarity, guess: Solution) -> Solution:
    equations, blank = Equations(layer, functions), blank_like(guess.scales)
    root, is_absent, _ = search_from_neutral(
        equations, equations.unknowns(guess.scales), blank, layer.highest, lambda x: x.scales
    )
    failure = where(is_absent, Status.NO_SOLUTION, Status.NOT_CONVERGED)
    s, implied = root.unknowns[0], root.values.scales.inverse_obukhov_length
    caution = flag(abs(implied - s) > 1e-6 * (abs(s) + 1e-5), Status.UNSETTLED)
    scales = root.values.scales._replace(inverse_obukhov_length=s)
    caution |= _three_roots(layer, functions, guess.scales, scales, 0.0, root.found)
    return Solution(scales, guess.status | where(root.found, caution, failure))
