"""The bulk Richardson number of a layer as a function of stability, in stable air.

The layer has a root wherever this curve passes through its own Ri_b. That may be nowhere, or more
than once. In looking for further roots, the roughness lengths of the first are held.
"""

from typing import Any, NamedTuple

from mostflux._formula import (
    Dual,
    Mask,
    Real,
    exp,
    is_double,
    iterate,
    log,
    maximum,
    roots,
    value_of,
    when,
    where,
)
from mostflux._layer.equations import Layer, LevelSpan, Scales, Span, evaluate
from mostflux._physics.families import LARGEST_ZETA
from mostflux._physics.length_models import Role
from mostflux._physics.similarity import Similarity
from mostflux._physics.stability_functions import HoltslagDeBruin, Linear

# Bounds on the curvature of ln Ri_b in ln ζ. For a linear φ it is at most p (1 − p), where p is
# d ln Fh / d ln ζ. The other holds for the published families, in a search over geometries.
_LINEAR_CURVATURE, _CURVATURE = 0.25, 1.5
_NEAR_NEUTRAL = 0.01  # ζ. Up to here any curve rises
# In that search, a curve with no limit had its three roots between these values of ζ.
_FIRST_OF_THREE, _LAST_DIP = 0.04, 500.0
# With G = (zu / zt) max(1, Fh / Fm) at neutral, either G was above this, or the slope at the first
# root was below this share of G.
_UNLIKE, _FLAT_SLOPE = 7.0, 0.04
_SHORTEST_STRIDE, _STRIDES = 0.1, 60
_FAR_ZETA, _NEAR_LIMIT = 3e3, 1e-3


class Place(NamedTuple):
    excess: Real  # ln of the curve over the layer's own Ri_b, which is 0 at a root
    slope: Real  # of that, in ln ζ
    fm: Real


def place(layer: Layer, functions: Similarity, s: Real) -> Place:
    trial = Dual(s, {0: s})
    found = evaluate(layer, functions._replace(side="stable"), trial)
    excess = log(trial / found.scales.inverse_obukhov_length)
    return Place(excess.value, excess.slopes[0], value_of(found.fm))


def held(layer: Layer, functions: Similarity, scales: Scales) -> Layer:
    """With the roughness lengths that go with these scales."""
    u, kappa = scales.friction_velocity, functions.family.kappa
    flow = layer.flow(kappa, u, scales.z0m, 1.0, scales.inverse_obukhov_length)

    def span(role: Role) -> Span | None:
        lower = scales.z0m if role == "z0m" else layer.lower_height(role, flow)
        return layer.spans[role]._replace(lower=lower) if role in layer.spans else None

    spans: Any = {"wind_span": span("z0m"), "theta_span": span("z0h"), "humidity_span": span("z0q")}
    return layer._replace(**spans, z0h_factor=None)


def known_curvature(layer: Layer, functions: Similarity) -> float | None:
    """The bound that `roots.march` needs, or None where none is known."""
    is_plain = layer.humidity_span is None and layer.surface_resistance is None
    if not is_plain or (layer.follows_flow("z0m") and functions.sublayer is not None):
        return None
    stable = functions.family.stable
    if type(stable) is Linear and not any(map(layer.follows_flow, layer.spans)):
        return _LINEAR_CURVATURE
    return _CURVATURE if type(stable) is Linear or stable == HoltslagDeBruin() else None


def end_of_rise(layer: Layer, functions: Similarity, neutral: Scales) -> Real:
    """A 1/L up to which the curve surely rises: it does while φm − 1 is below half of Fm."""
    if functions.sublayer is not None:
        return _NEAR_NEUTRAL / layer.highest
    beta = (functions.phi("momentum", _NEAR_NEUTRAL) - 1.0) / _NEAR_NEUTRAL  # its steepest slope
    fm = functions.family.kappa * neutral.speed / neutral.friction_velocity
    return 0.5 * fm / (beta * layer.wind_span.upper)


def has_second_root(layer: Layer, functions: Similarity, scales: Scales) -> Mask:
    """Whether Ri_b lies above its limit for large ζ, so that the curve must come down through it.

    Only a family with a critical Richardson number has such a limit.
    """
    fixed, stable = held(layer, functions, scales), functions._replace(side="stable")

    def over_own(zeta: float) -> Real:
        """The curve at this ζ, over the layer's own Ri_b."""
        s = zeta / layer.highest
        return s / evaluate(fixed, stable, s).scales.inverse_obukhov_length

    zeta, limit = scales.inverse_obukhov_length * layer.highest, over_own(LARGEST_ZETA)
    at_root = 1.0
    if layer.follows_flow("z0m") and not is_double():
        # At a far root the curve is within rounding of its limit. Nearer to neutral it is on the
        # same side of that limit, and clear of it.
        is_far = (zeta > _FAR_ZETA) & (abs(limit - 1.0) < _NEAR_LIMIT)
        at_root = where(is_far, when(is_far, lambda: over_own(_FAR_ZETA)), 1.0)
    return (zeta > 0.0) & (limit > 0.0) & (limit < at_root)


def may_dip(layer: Layer, neutral: Scales, root: Scales, slope: Real) -> Mask:
    """Whether `dips` is worth asking, after a root at which the curve has this slope."""
    fh_over_fm = (
        layer.theta * neutral.friction_velocity / (neutral.temperature_scale * neutral.speed)
    )
    wind, theta = layer.wind_span, layer.theta_span
    heights = wind.upper / theta.upper
    unlikeness = heights * where(fh_over_fm > 1.0, fh_over_fm, 1.0)
    zeta = root.inverse_obukhov_length * layer.highest
    is_flat = (unlikeness > _UNLIKE) | (slope < _FLAT_SLOPE * unlikeness)
    # Those bounds hold from the surface up to a thermometer that is no higher than the anemometer,
    # and between two levels that have both sensors.
    if not isinstance(theta, LevelSpan):
        is_unusual = heights < 0.999
    elif isinstance(wind, LevelSpan):
        lower: Any = wind.lower
        is_unusual = abs(heights - 1.0) + abs(lower / theta.lower - 1.0) > 0.001
    else:
        is_unusual = True
    return (zeta > _FIRST_OF_THREE) & (zeta < _LAST_DIP) & (is_flat | is_unusual)


def dips(layer: Layer, functions: Similarity, scales: Scales, is_asked: Mask) -> Mask:
    """Whether the curve falls back below the layer's Ri_b after the root `scales`."""
    fixed = held(layer, functions, scales)

    def step(state: tuple[Real, Mask]) -> tuple[tuple[Real, Mask], Mask]:
        s = state[0]
        here = place(fixed, functions, s)
        is_below = is_asked & (here.excess < 0.0) & (here.slope < 0.0)
        stride = roots.safe_stride(maximum(here.excess, 0.0), here.slope, _CURVATURE)
        s = s * exp(maximum(stride, _SHORTEST_STRIDE))
        return (s, is_below), is_below | ~(is_asked & (s * layer.highest < _LAST_DIP))

    return iterate(step, (scales.inverse_obukhov_length, False), _STRIDES)[1]
