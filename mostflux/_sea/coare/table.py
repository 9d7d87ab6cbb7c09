"""A table of COARE's own results, from which one pass reaches what the ten would give.

With the heights fixed, and no cool skin or waves, the passes depend on the wind and the bulk
Richardson number, and weakly on the viscosity, gravity and the weight of heat in the gusts. Each
cell of a grid in the first two holds a polynomial in all five. The table is never trusted: a point
that the one pass moves takes all the passes, as do those at COARE's kinks and in a calm.
"""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mostflux._formula import Mask, Real, Table, Uniform, exp, log, rint, run, sqrt, where
from mostflux._layer.equations import Layer, Scales, Span
from mostflux._layer.observations import Cover, Sea
from mostflux._physics.roughness import CoareCharnock, CoareScalar
from mostflux._sea.coare import passes
from mostflux._sea.coare.formulas import PASSES
from mostflux._sea.coare.passes import Extras, Problem, State

_CELLS = 64  # along each axis
_LOG_WIND_STEP = 0.056  # from 1 m/s up to 36
_ROOT_STEP, _UNSTABLE_CELLS = 0.02, 50  # in √|Ri|, from Ri = −1 up to 0.08
# The middle of each weak variable's usual range, and half its width as a share of that.
_VISCOSITY, _GRAVITY, _GUST_WEIGHT = (1.45e-5, 0.1), (9.806, 0.003), (1.0, 0.01)
_TEMPERATURE = 290.0
# Relative changes in a pass:
_SETTLED = 1e-6  # at which the passes that build the table stop
_CONVERGED = 2e-5  # beyond which their last leaves its cell empty
_CONFIRMED = 5e-5  # below which a point's one pass confirms the table


class _Offsets(NamedTuple):
    """From a cell's middle: up to ½ along the axes, and up to about 1 in the weak variables."""

    x: Real
    y: Real
    viscosity: Real = 0.0
    gravity: Real = 0.0
    gust_weight: Real = 0.0

    def terms(self) -> list[Real]:
        x, y, viscosity, gravity, gust_weight = self
        quadratic = [a * b for i, a in enumerate((x, y, viscosity)) for b in (x, y, viscosity)[i:]]
        return [1.0, x, y, viscosity, *quadratic, gravity, gust_weight]


_EDGE = math.sqrt(3.0) / 4.0  # Chebyshev's nodes, which make the largest error of a fit least
_SAMPLES = (
    *(_Offsets(*at) for at in product((-_EDGE, 0.0, _EDGE), repeat=2)),
    *(_Offsets(*at) for at in product((-_EDGE, _EDGE), (-_EDGE, _EDGE), (-1.0, 1.0))),
    _Offsets(0.0, 0.0, gravity=1.0),
    _Offsets(0.0, 0.0, gust_weight=1.0),
)


def table_for(problem: Problem, cover: Cover) -> Table | None:
    """None, if more can vary among the points than the table has. Their number never decides."""
    layer, sea = problem.layer, problem.sea
    (z0m, wind_height), (z0h, thermometer_height) = layer.wind_span, layer.theta_span
    fixed: Any = (wind_height, thermometer_height, layer.boundary_layer_height, cover.displacement)
    extra = (layer.humidity_span, layer.z0h_factor, problem.extras.water, sea.wave_phase_speed)
    if (
        (type(z0m), type(z0h)) != (CoareCharnock, CoareScalar)
        or not all(isinstance(x, Uniform) for x in fixed)
        or any(x is not None for x in extra)
    ):
        return None
    wind_height, thermometer_height, depth, _ = (x.item() for x in fixed)
    spans = Span(z0m, wind_height), Span(z0h, thermometer_height)
    dry = Layer(None, None, 0.0, *spans, None, _TEMPERATURE, None, layer.gustiness, depth)
    unread: Any = None
    return _built(problem._replace(layer=dry, air=unread, extras=unread, sea=Sea(False)))


@lru_cache(maxsize=16)
def _built(setting: Problem) -> Table:
    """Take the passes at a few samples in each cell, and fit its polynomials to them."""
    cells = np.indices((_CELLS, _CELLS), np.float32).reshape(2, -1)
    samples = np.array(_SAMPLES, np.float32).T
    offsets = _Offsets(*np.tile(samples, _CELLS**2))
    column, row = cells.repeat(len(_SAMPLES), axis=1)
    ratios = run(_ratios_at, setting, column, row, offsets, precision=np.float32, wide=True)
    fit = np.linalg.pinv(np.array([sample.terms() for sample in _SAMPLES]))
    with np.errstate(invalid="ignore"):
        return Table.of(fit @ np.stack(ratios, -1).reshape(_CELLS**2, len(_SAMPLES), -1))


def _ratios_at(setting: Problem, column: Real, row: Real, offsets: _Offsets) -> tuple[Real, ...]:
    """The state after the ten passes, over the wind or, for ζ, over the Richardson number."""
    wind = exp((column + 0.5 + offsets.x) * _LOG_WIND_STEP)
    root = (row + 0.5 + offsets.y - _UNSTABLE_CELLS) * _ROOT_STEP
    richardson, height = root * abs(root), setting.layer.wind_span.upper
    gravity = _value(offsets.gravity, *_GRAVITY)
    layer = setting.layer._replace(
        wind=wind,
        theta=richardson * wind * wind * _TEMPERATURE / (gravity * height),
        gravity=gravity,
        viscosity=_value(offsets.viscosity, *_VISCOSITY),
    )
    extras = Extras(gravity, None, _value(offsets.gust_weight, *_GUST_WEIGHT))
    state, _ = passes.opening(setting._replace(layer=layer, extras=extras), PASSES, _SETTLED)
    over_wind = where(state.change < _CONVERGED, 1.0 / wind, math.nan)
    speeds = (state.scales.friction_velocity, state.scales.speed, state.neutral_wind)
    return *(x * over_wind for x in speeds), state.next_stability * height / richardson


def _value(offset: Real, middle: float, share: float) -> Real:
    return middle + offset * (middle * share)


def _offset(value: Real, middle: float, share: float) -> Real:
    return (value - middle) * (1.0 / (middle * share))


def one_pass(problem: Problem, table: Table) -> tuple[State, Mask]:
    """The state after one pass from the table's, and where that pass has confirmed it."""
    layer, weight = problem.layer, problem.extras.heat_weight
    wind, height = layer.wind, layer.wind_span.upper
    buoyancy = passes.buoyancy_scale(layer, layer.theta, layer.humidity)
    richardson, gust_weight = buoyancy * height / (wind * wind), 1.0
    if weight is not None:
        gust_weight = passes.buoyancy_scale(layer, weight * layer.theta, layer.humidity) / buoyancy
    root = sqrt(abs(richardson))
    x = log(wind) * (1.0 / _LOG_WIND_STEP) - 0.5
    y = where(richardson < 0.0, -root, root) * (1.0 / _ROOT_STEP) + (_UNSTABLE_CELLS - 0.5)
    column, row = rint(x), rint(y)
    offsets = _Offsets(
        x - column,
        y - row,
        _offset(layer.viscosity, *_VISCOSITY),
        _offset(layer.gravity, *_GRAVITY),
        _offset(gust_weight, *_GUST_WEIGHT),
    )
    *ratios, zeta_ratio = table.weighted_sum(column * _CELLS + row, offsets.terms())
    u, speed, neutral_wind = (ratio * wind for ratio in ratios)
    s = zeta_ratio * richardson * (1.0 / height)
    start = State(Scales(s, u, 0.0, 0.0, speed, 0.0), s, neutral_wind, None, 0.0)
    state = passes.next_state(problem, start)
    change = state.change + passes.wind_change(start, state)
    is_inside = (column >= 0.0) & (column < _CELLS) & (row >= 0.0) & (row < _CELLS)
    return state, is_inside & (change < _CONFIRMED)
