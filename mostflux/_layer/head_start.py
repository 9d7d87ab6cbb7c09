"""A start for Newton's method that allows for stability, at a tenth of the cost of a step.

Near neutral it is so close to the root that the first step is also the last.
"""

from collections.abc import Callable

from mostflux._formula import Real, minimum, where
from mostflux._layer.equations import Layer, Scales, Span
from mostflux._physics.length_models import FlowModel
from mostflux._physics.similarity import Similarity, Variable

_MATCHED_ZETA, _LARGEST_ZETA = 0.05, 1.0
# Substitution moves from neutral towards the nearest root, and so does not leap a pair of roots.
_SUBSTITUTIONS = 2


def from_neutral(layer: Layer, functions: Similarity, neutral: Scales) -> Scales:
    """The neutral scales, with 1/L and u* corrected. `functions` knows its side."""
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
    is_sound = (fm > 0.5) & (fh > 0.5) & (factor < 4.0)
    return neutral._replace(
        inverse_obukhov_length=neutral.inverse_obukhov_length * where(is_sound, factor, 1.0),
        friction_velocity=neutral.friction_velocity / where(is_sound, fm, 1.0),
    )


def _depth(span: Span) -> Real:
    return span.upper if isinstance(span.lower, FlowModel) else span.upper - span.lower


def _rational_psi(functions: Similarity, variable: Variable) -> Callable[[Real], Real]:
    """Ψ ≈ a |ζ| / (1 + b |ζ|), with the family's own value and slope at one ζ."""
    size = _MATCHED_ZETA + 0.0 * functions.family.kappa  # a form takes no plain number
    phi, psi = functions.curve(variable, size if functions.side == "stable" else -size)
    slope = functions.neutral_phi(variable) - phi  # of Ψ, in ln |ζ|
    a, b = psi * psi / (slope * size), (psi - slope) / (slope * size)

    def rational(zeta: Real) -> Real:
        zeta = minimum(zeta, _LARGEST_ZETA)
        return a * zeta / (1.0 + b * zeta)

    return rational
