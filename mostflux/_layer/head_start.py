"""A start for Newton's method that allows for weak stability, at a fraction of the cost of a step.

Near neutral it is so close to the root that the first step is also the last.
"""

from collections.abc import Callable

from mostflux._formula import Real, where
from mostflux._layer.equations import Layer, Scales, Span
from mostflux._physics.length_models import FlowModel
from mostflux._physics.similarity import Similarity, Variable

_MATCHED_ZETA, _SUBSTITUTIONS = 0.05, 2
# Up to this ζ the stand-in for Ψ holds. While neither integral has changed by more than this share,
# Ri_b still rises with ζ, so that the start cannot lie beyond a pair of roots.
_LARGEST_ZETA, _LARGEST_CHANGE = 0.6, 0.3


def from_neutral(layer: Layer, functions: Similarity, neutral: Scales) -> Scales:
    """The neutral scales, with 1/L and u* corrected where that is safe. `functions` has a side."""
    kappa, s = functions.family.kappa, abs(neutral.inverse_obukhov_length)
    over_fm = neutral.friction_velocity / (kappa * neutral.speed)
    over_fh = neutral.temperature_scale / (kappa * layer.theta)
    psi_m, psi_h = _rational_psi(functions, "momentum"), _rational_psi(functions, "heat")
    factor = 1.0
    for _ in range(_SUBSTITUTIONS):
        # Each integral over its neutral value.
        fm = 1.0 - over_fm * psi_m(factor * s * _depth(layer.wind_span))
        fh = 1.0 - over_fh * psi_h(factor * s * _depth(layer.theta_span))
        factor = fm * fm / fh
    is_safe = (abs(fm - 1.0) < _LARGEST_CHANGE) & (abs(fh - 1.0) < _LARGEST_CHANGE)
    is_safe &= s * layer.highest < _LARGEST_ZETA
    return neutral._replace(
        inverse_obukhov_length=neutral.inverse_obukhov_length * where(is_safe, factor, 1.0),
        friction_velocity=neutral.friction_velocity / where(is_safe, fm, 1.0),
    )


def _depth(span: Span) -> Real:
    return span.upper if isinstance(span.lower, FlowModel) else span.upper - span.lower


def _rational_psi(functions: Similarity, variable: Variable) -> Callable[[Real], Real]:
    """Ψ ≈ a |ζ| / (1 + b |ζ|), with the family's own value and slope at one ζ."""
    # As a formula's value and not Python's float, so that a flat Ψ gives NaN and does not raise.
    size = _MATCHED_ZETA + 0.0 * functions.family.kappa
    phi, psi = functions.curve(variable, size if functions.side == "stable" else -size)
    slope = functions.neutral_phi(variable) - phi  # of Ψ, in ln |ζ|
    a, b = psi * psi / (slope * size), (psi - slope) / (slope * size)
    return lambda zeta: a * zeta / (1.0 + b * zeta)
