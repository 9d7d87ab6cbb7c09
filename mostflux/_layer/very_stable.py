"""A second try for stable layers on which Newton's steps fail, in a family with a critical Ri_b.

Such a layer has a root where the curve of Ri_b is flat, or has none, or has one very far out: a
smooth surface grows rough as u* dies, which lifts Ri_b without limit, from a ζ of about 1e5 on.
"""

import math
from functools import partial

from mostflux._formula import Mask, Real, exp, in_single, is_double, log, roots, trees, when, where
from mostflux._layer import richardson_curve as curve
from mostflux._layer.equations import Evaluation, Layer, Scales
from mostflux._physics.families import LARGEST_ZETA
from mostflux._physics.similarity import Similarity

_MARGIN = 0.003  # in ln Ri_b. A point that is nearer to having a root does not count as rootless
# From a start with no root before it, flatter curves are safe, but need closer tolerances.
_LEAST_SLOPE, _SINGLE_TOLERANCE, _DOUBLE_TOLERANCE, _STEPS = 0.02, 1e-3, 1e-5, 10


def second_try(
    system: roots.System,
    layer: Layer,
    functions: Similarity,
    neutral: Scales,
    first_try: roots.Root,
    curvature: Real,
) -> tuple[roots.Root, Mask]:
    """The root of either try, and where it is sure that there is none."""
    is_asked = ~first_try.found
    given = (system, layer, functions, neutral, curvature, is_asked)
    near, has_none = when(is_asked, lambda: in_single(_approached, *given))

    def refined() -> roots.Root:
        tolerance = _DOUBLE_TOLERANCE if is_double() else _SINGLE_TOLERANCE
        if layer.follows_flow("z0m"):  # the equations bend as z0m nears the sensor
            tolerance = tolerance * (1.0 - near.unknowns[1] / layer.wind_span.upper)
        start = trees.mapped(lambda x: where(near.found, x, math.nan), near.unknowns)
        blank = trees.mapped(lambda _: 0.0, first_try.values)
        return roots.newton(system, start, blank, tolerance, _STEPS, _LEAST_SLOPE)

    root = trees.mapped(partial(where, near.found), when(near.found, refined), first_try)
    return root, has_none


def _approached(
    system: roots.System,
    layer: Layer,
    functions: Similarity,
    neutral: Scales,
    curvature: Real,
    is_asked: Mask,
) -> tuple[roots.Root, Mask]:
    """Unknowns near the first root, and where there is none."""
    farthest, grows_rough = LARGEST_ZETA / layer.highest, layer.follows_flow("z0m")
    fixed = curve.held(layer, functions, neutral) if grows_rough else layer
    far = curve.place(fixed, functions, farthest)

    def stays_below(s: Real, excess: Real, found: Evaluation) -> Mask:
        """Whether the curve cannot reach the layer's Ri_b beyond s, unless z0m grows."""
        # Ri_b = (Fh / ζ) / (Fm / ζ)², and both fall with ζ. So this is the most that it can gain.
        gain = 2.0 * log(found.fm / (s * far.fm / farthest))
        return (excess + gain < -_MARGIN) & (far.excess < -_MARGIN)

    start = (curve.end_of_rise(layer, functions, neutral), *([neutral.z0m] if grows_rough else []))
    near, is_below = roots.march(system, start, curvature, _MARGIN, is_asked, stays_below)
    if not grows_rough:
        return near._replace(values=None), is_below
    leap = _far_root(layer, neutral.z0m, near, far)
    unknowns = trees.mapped(partial(where, is_below), leap, near.unknowns)
    return roots.Root(unknowns, None, near.found | is_below), False


def _far_root(
    layer: Layer, held_z0m: Real, marched: roots.Root, far: curve.Place
) -> roots.Unknowns:
    """1/L and z0m to about 1 %, from the end of the march and the curve's limit for a held z0m."""
    # Far out Fm ∝ s (z − z0m), so Ri_b ∝ (z − z0m)⁻². That sets how far z − z0m must shrink.
    height, shrinkage = layer.wind_span.upper, exp(0.5 * far.excess)
    z0m = height - (height - held_z0m) * shrinkage
    # In smooth flow z0m ∝ 1 / u* ∝ Fm.
    fm = marched.values.fm * z0m / marched.unknowns[1]
    return LARGEST_ZETA / layer.highest * fm / (far.fm * shrinkage), z0m
