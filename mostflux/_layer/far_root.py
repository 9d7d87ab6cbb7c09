"""The first root of a very stable layer whose z0m follows the flow, in a family with a limit.

A smooth surface grows rough as u* dies. That lifts Ri_b without limit, so a layer beyond the
critical Richardson number has a root after all, at a ζ of 1e5 or more.
"""

from mostflux._formula import Mask, Real, exp, log, roots, where
from mostflux._layer import richardson_curve as curve
from mostflux._layer.equations import Evaluation, Layer, Scales
from mostflux._physics.families import LARGEST_ZETA
from mostflux._physics.similarity import Similarity


def approached(
    system: roots.System,
    layer: Layer,
    functions: Similarity,
    neutral: Scales,
    curvature: Real,
    is_asked: Mask,
) -> roots.Root:
    """1/L and z0m near that root. A march passes the hump of Ri_b, and a leap does the rest."""
    height, farthest = layer.wind_span.upper, LARGEST_ZETA / layer.highest
    far = curve.place(curve.held(layer, functions, neutral), functions, farthest)
    least_fm_over_s = far.fm / farthest

    def is_past_hump(s: Real, excess: Real, found: Evaluation) -> Mask:
        gain = 2.0 * log(found.fm / (s * least_fm_over_s))  # see `has_no_root`
        return excess + gain < -curve.MARGIN

    start = (curve.end_of_rise(layer, functions, neutral), neutral.z0m)
    near, is_past = roots.march(system, start, curvature, curve.MARGIN, is_asked, is_past_hump)

    # Out there Fm ∝ s (z − z0m), so Ri_b ∝ (z − z0m)⁻², and smooth flow has z0m ∝ 1 / u* ∝ Fm.
    (s, z0m), shrinkage = near.unknowns, exp(0.5 * far.excess)
    far_z0m = height - (height - neutral.z0m) * shrinkage
    far_s = near.values.fm * far_z0m / (z0m * least_fm_over_s * shrinkage)
    unknowns = (where(is_past, far_s, s), where(is_past, far_z0m, z0m))
    return roots.Root(unknowns, None, near.found | is_past)
