"""The warm layer and the fluxes that drive it, found together for a run of records.

To solve the records one by one would be slow on a long series. So all are solved with no layer,
and the layer is marched with those fluxes. Those that it warms are solved again, which gives the
fluxes as lines in the warming, and the march is repeated on these lines: a secant method. Each
pass carries its own state, so that the result does not depend on where the records are cut.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mostflux._formula import Real, flag, isnan, run, run_on_frames, trees, where
from mostflux._layer.mosaic import subset
from mostflux._layer.observations import Cover, Mast, Reading, Site, screen
from mostflux._layer.solvers import Solver
from mostflux._physics.schemes import Scheme
from mostflux._sea import budget, cool_skin
from mostflux._sea.coare.formulas import gravity
from mostflux._sea.warm_layer import DEPTH, MODELS, RISE
from mostflux._sea.warm_layer.base import DAY, Exchange, WarmedLayer, WarmLayerInputs
from mostflux._status import Status

# In K. A smaller change in a record's warming is left to its line: level at first, then a secant.
_NEAR_ON_LEVEL, _NEAR_ON_SECANT = 0.01, 0.04
_PRECISION = np.dtype(np.float32)  # of the fluxes: their rounding is 1e-5 K in the layer
OUTPUTS = (RISE.name, DEPTH.name, "warming", "flux_status")


class Inputs(NamedTuple):
    """In a plan the values are fields."""

    model: str
    longest_step: float
    solver: Solver
    mast: Mast
    site: Site  # with the sea's cover alone
    scheme: Scheme
    forcing: budget.SeaForcing
    sensor_depth: Real
    longitude: Real = None
    utc_offset: Real = None  # in hours


def initial_state(model: str) -> dict[str, float]:
    initial = MODELS[model].initial_state._asdict()
    return {
        f"{name} {n}": value for n in range(MODELS[model].passes) for name, value in initial.items()
    }


def warmed(cover: Cover, warming: Real) -> Cover:
    assert isinstance(cover.temperature, Reading)
    water = np.add(cover.temperature.value, warming, dtype=np.float64)
    return cover._replace(temperature=cover.temperature._replace(value=water))


def step(
    inputs: Inputs, solved: Any, seconds: NDArray[Any], state: Mapping[str, NDArray[Any]]
) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """The step of a `Scan`."""
    model, shape = MODELS[inputs.model], inputs.sensor_depth.shape
    flat: Inputs = trees.mapped(_flat, inputs)
    given, status = _given(flat, _clock(inputs, seconds), seconds, shape)
    is_sea = _is_sea(flat.site, status.size)
    exchange = Exchange(*(np.full(shape, x) for x in (0.0, np.nan, np.nan, 0.0, 0.0)))
    layer = WarmedLayer(*(np.zeros(shape) for _ in WarmedLayer._fields))
    at = np.flatnonzero(is_sea & (status == 0))
    states = [
        model.initial_state._make(state[f"{name} {n}"] for name in model.initial_state._fields)
        for n in range(model.passes)
    ]
    start_alike = [False, *(all(map(np.array_equal, *pair)) for pair in pairwise(states))]
    for n, own in enumerate(states):
        if start_alike[n] and not at.size:  # it would repeat the last march
            trees.mapped(np.copyto, own, states[n - 1])
            continue
        if at.size:
            _solve_again(flat, exchange, at, layer.warming.take(at) if n else None)
        run_on_frames(model.march, given, exchange, own, layer)
        if n + 1 < model.passes:
            at = np.flatnonzero(run(_is_far, layer.warming.ravel(), exchange.warming.ravel()))
    status = np.where(status != 0, status, layer.is_doubtful.ravel() * int(Status.GAP_FILLED))
    values = (layer.rise, layer.depth, layer.warming, status.reshape(shape).astype(np.int32))
    if not is_sea.all():
        values = trees.mapped(lambda x: np.where(is_sea.reshape(shape), x, 0), values)
    return dict(zip(OUTPUTS, values, strict=True)), state


def _is_far(warming: Real, solved_at: Real) -> Real:
    near = where(solved_at == 0.0, _NEAR_ON_LEVEL, _NEAR_ON_SECANT)
    return flag(abs(warming - solved_at) > near, 1)


def _flat(leaf: Any) -> Any:
    """As a solver takes it: a constant has one value."""
    if not isinstance(leaf, np.ndarray):
        return leaf
    return np.ascontiguousarray(leaf.ravel() if any(leaf.strides) else leaf[0, :1])


def _is_sea(site: Site, size: int) -> NDArray[np.bool_]:
    found = np.ones(size, bool)
    for fraction in (site.land_fraction, site.ice_fraction):
        if fraction is not None:
            found &= fraction < (1.0 if site.tiled else 0.5)
    return found


def _clock(inputs: Inputs, seconds: NDArray[Any]) -> Real:
    """COARE's, which is half an hour ahead of mean solar time."""
    if inputs.longitude is None:
        return 0.0
    ahead = (inputs.longitude + 7.5) * (DAY / 360.0) - 3600.0 * inputs.utc_offset
    local = seconds[:, None] + ahead
    return (local - DAY * np.floor(local / DAY)).ravel()


def _given(
    inputs: Inputs, clock: Real, seconds: NDArray[Any], shape: tuple[int, ...]
) -> tuple[WarmLayerInputs, NDArray[Any]]:
    """Also the status of the inputs without which the warming has no value."""
    (cover,) = inputs.site.covers
    assert isinstance(cover.temperature, Reading)
    g: Real = inputs.scheme.gravity
    if cover.sea is not None and cover.sea.latitude is not None and inputs.scheme.coare:
        g = gravity(np.sin(np.radians(cover.sea.latitude)))
    place = (inputs.sensor_depth, inputs.longitude, inputs.utc_offset)
    water = (inputs.scheme, inputs.forcing, cover.temperature.value, np.ravel(g))
    *heating, status = run(_heating, *water, *place)

    def spread(values: Real) -> NDArray[Any]:
        return values.reshape(shape) if np.size(values) > 1 else np.full(shape, values)

    arrays = map(spread, (clock, inputs.sensor_depth, *heating))
    return WarmLayerInputs(np.ascontiguousarray(seconds), inputs.longest_step, *arrays), spread(
        status
    ).ravel()


def _heating(
    scheme: Scheme,
    forcing: budget.SeaForcing,
    water: Real,
    g: Real,
    depth: Real,
    longitude: Real,
    utc_offset: Real,
) -> tuple[Real, ...]:
    status = screen("water_sensor_depth", depth) | screen("longitude", longitude)
    status |= screen("utc_offset", utc_offset)
    buoyancy = g * cool_skin.thermal_expansion(water)
    return forcing.net_shortwave, _own_longwave(scheme, forcing, water), buoyancy, status


def _own_longwave(scheme: Scheme, forcing: budget.SeaForcing, sensor: Real) -> Real:
    """`WarmLayerInputs.longwave`. COARE takes the rest of the emission from the record before."""
    return forcing.net_longwave(sensor if budget.is_later_coare(scheme) else 0.0)


def _solve_again(
    inputs: Inputs, exchange: Exchange, at: NDArray[np.intp], warming: NDArray[Any] | None
) -> None:
    """Solve these points at their `warming`, and draw their lines through the last two solutions.

    None is the first time, with no warming.
    """
    if at.size < exchange.loss.size:
        inputs = subset(inputs._replace(sensor_depth=None, longitude=None), at)
    (cover,), scheme, drag_name = inputs.site.covers, inputs.scheme, MODELS[inputs.model].drag
    assert isinstance(cover.temperature, Reading)
    surface = cover if warming is None else warmed(cover, warming)
    names = (drag_name, *budget.TurbulentTerms._fields)
    outputs = inputs.solver.solve(inputs.mast, Site((surface,)), scheme, names, _PRECISION)
    drag, *turbulence = (outputs[name] for name in names)
    air, solved = inputs.mast._replace(wind=()), budget.TurbulentTerms(*turbulence)
    loss = run(_loss, air, surface, scheme, inputs.forcing, solved, cover.temperature.value)
    lines = Exchange(*(x.ravel() for x in exchange))
    if warming is not None:
        is_solved = ~np.isnan(loss)
        if not is_solved.all():
            at, warming, loss, drag = (x[is_solved] for x in (at, warming, loss, drag))
        change = warming - lines.warming.take(at)
        lines.loss_slope[at] = (loss - lines.loss.take(at)) / change
        lines.drag_slope[at] = (drag - lines.drag.take(at)) / change
        lines.warming[at] = warming
    lines.loss[at], lines.drag[at] = loss, drag


def _loss(
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    forcing: budget.SeaForcing,
    solved: budget.TurbulentTerms,
    sensor: Real,
) -> Real:
    """The formula for `Exchange.loss`. Where the rain is unknown, it is left out."""
    assert isinstance(cover.temperature, Reading)
    skin, loss = solved.surface_temperature, solved.sensible_heat_flux + solved.latent_heat_flux
    if budget.is_later_coare(scheme):  # these leave the warming out of the layer's emission
        skin = skin - (cover.temperature.value - sensor)
    loss += _own_longwave(scheme, forcing, sensor) - forcing.net_longwave(skin)
    if forcing.precipitation is None:
        return loss
    rain = budget.rain_heat_flux(forcing.usable("precipitation"), mast, cover, scheme, solved)
    return loss + where(isnan(rain), 0.0, rain)
