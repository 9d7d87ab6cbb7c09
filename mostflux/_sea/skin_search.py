"""The cool skin by a search for the drop, with a whole solution of the layer at each trial.

It is slow and sure, and serves the points that `exact_skin` leaves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mostflux._formula import Mask, Real, isnan, iterate, recorded, root_of, run, trees, where
from mostflux._layer import bulk
from mostflux._layer.mosaic import arrays_in, subset
from mostflux._layer.observations import Cover, Mast, Reading, masked
from mostflux._layer.output_table import Outputs
from mostflux._physics.schemes import Scheme
from mostflux._sea import cool_skin
from mostflux._sea.water import sea_status, water_of
from mostflux._status import Status

_NEEDED = (
    "friction_velocity",
    "sensible_heat_flux",
    "latent_heat_flux",
    "evaporation",
    "air_density",
    "flux_status",
)
_TOLERANCE = 1e-9  # K
# In a calm the curve can be so steep that the skin's last digits move it by more than that. So a
# bracket this narrow ends the search, and holds a root unless the curve jumps by this much (K).
_NARROWEST, _JUMP = 1e-12, 1e-6
_SECANT_STEPS, _STEPS = 6, 80


def solve(
    mast: Mast, cover: Cover, scheme: Scheme, names: tuple[str, ...], precision: Any
) -> Outputs:
    drop, status = _settled_drop(mast, cover, scheme)
    outputs = bulk.solve(mast, _cooled(cover, drop), scheme, names, precision)
    status = outputs["flux_status"] | status
    outputs["cool_skin_temperature_drop"] = drop
    return {name: masked(status, values) for name, values in outputs.items()} | {
        "flux_status": status
    }


def _cooled(cover: Cover, drop: Real) -> Cover:
    assert isinstance(cover.temperature, Reading)
    # A drop of NaN comes with its own flag, and must not pass for a missing temperature.
    cooled = cover.temperature.value - np.where(np.isnan(drop), 0.0, drop)
    return cover._replace(temperature=cover.temperature._replace(value=cooled))


def _one_pass(found: tuple[Real, Real], mast: Mast, cover: Cover, scheme: Scheme) -> Any:
    """The drop that the fluxes give back at a trial drop, and a status."""
    trial = found[0]
    fluxes = bulk.solve(mast, _cooled(cover, trial), scheme, _NEEDED, np.float64)
    return run(_implied_drop, cover, trial, *(fluxes[name] for name in _NEEDED), scheme.gravity)


def _replayed_miss(drop: Real, mast: Mast, cover: Cover, scheme: Scheme) -> Callable[..., Any]:
    """By how much `_one_pass` moves a trial drop at chosen points, and the status there.

    The pass is replayed, since on the last few points the Python around its kernels is the cost.
    """
    rows = tuple(arrays_in((mast, cover)))

    def one_pass(trial: Real, *few: Real) -> Outputs:
        in_place_of = dict(zip(map(id, rows), few, strict=True))
        given = trees.mapped(lambda x: in_place_of.get(id(x), x), (mast, cover))
        implied, status = _one_pass((trial, 0), given[0], given[1], scheme)
        return {"drop": implied, "status": status}

    recording = recorded(one_pass, (drop, *rows))

    def replayed(*inputs: Real) -> Outputs:
        if recording is None or inputs[0].size == 1:
            return one_pass(*inputs)
        found, left = recording.replay(inputs, {})
        if left.size:
            for name, values in one_pass(*subset(inputs, left)).items():
                found[name][left] = values
        return found

    def miss_at(at: Any, trial: Real) -> tuple[Real, Real]:
        found = replayed(trial, *subset(rows, at))
        return found["drop"] - trial, found["status"]

    return miss_at


@root_of(_one_pass)
def _settled_drop(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Real, Real]:
    """Secant steps, held inside a bracket, on those points that have yet to settle."""
    size = max(np.size(x) for x in arrays_in((mast, cover)))
    drop, status = np.full(size, cool_skin.FIRST_DROP), np.zeros(size, np.int32)
    miss_at = _replayed_miss(drop, mast, cover, scheme)
    at, low, high = np.arange(size), np.full(size, -np.inf), np.full(size, np.inf)
    before = before_miss = np.full(size, np.nan)
    best, least_miss = drop.copy(), np.full(size, np.inf)
    for step in range(_STEPS):
        trial = drop[at]
        miss, status[at] = miss_at(at, trial)
        low, high = np.where(miss > 0.0, trial, low), np.where(miss > 0.0, high, trial)
        is_best = abs(miss) < least_miss[at]
        least_miss[at[is_best]], best[at[is_best]] = abs(miss[is_best]), trial[is_best]
        secant = trial - miss * (trial - before) / (miss - before_miss)
        is_bracketed, is_closed = np.isfinite(low + high), high - low < _NARROWEST
        plain = np.where(is_bracketed, 0.5 * (low + high), trial + miss)
        is_trusted = (secant > low) & (secant < high) & (abs(secant - trial) < 10.0 * abs(miss))
        if step >= _SECANT_STEPS:  # on a curve with a sharp bend, secants crawl
            is_trusted &= ~is_bracketed | (abs(miss) < 0.5 * abs(before_miss))
        going = (abs(miss) > _TOLERANCE) & ~is_closed
        last = np.where(is_closed, best[at], trial + miss)
        drop[at] = np.where(going, np.where(is_trusted, secant, plain), last)
        status[at[is_closed & (least_miss[at] > _JUMP)]] |= int(Status.NOT_CONVERGED)
        at, low, high, before, before_miss = (x[going] for x in (at, low, high, trial, miss))
        if not at.size:
            break
    status[at] |= int(Status.NOT_CONVERGED)
    return drop, status & int(Status.NO_VALUE)


def _implied_drop(
    cover: Cover,
    trial: Real,
    friction_velocity: Real,
    sensible: Real,
    latent: Real,
    evaporation: Real,
    density: Real,
    status: Real,
    gravity: Real,
) -> tuple[Real, Real]:
    assert cover.sea is not None
    # Without a hygrometer the point is solved dry, and so is its skin.
    latent, evaporation = (where(isnan(x), 0.0, x) for x in (latent, evaporation))
    water = water_of(cover, "3.5")

    def step(skin: cool_skin.Skin) -> tuple[cool_skin.Skin, Mask]:
        held = skin._replace(drop=trial)
        fluxes = (sensible + latent, evaporation, friction_velocity)
        new = cool_skin.next_skin(held, water, *fluxes, density, gravity, continuous=True)
        return new, ~(abs(new.thickness - skin.thickness) > 1e-13)

    status |= sea_status(cover.sea)
    skin = iterate(step, cool_skin.Skin(0.0, cool_skin.FIRST_THICKNESS), 200)
    return masked(status, skin.drop), status
