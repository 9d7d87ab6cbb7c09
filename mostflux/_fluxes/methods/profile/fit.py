"""The profile method on any mast."""

import math
from typing import Any, NamedTuple

import numpy as np

from mostflux._fluxes.methods.profile import minimum
from mostflux._fluxes.methods.profile.faults import faulty_sensors
from mostflux._fluxes.methods.profile.outputs import SENSOR_BITS, fit_outputs
from mostflux._fluxes.methods.profile.samples import (
    ByVariable,
    FitOptions,
    Profiles,
    Screened,
    profiles_of,
    screened,
)
from mostflux._fluxes.methods.profile.widening import widened
from mostflux._formula import run, trees
from mostflux._layer import two_levels
from mostflux._layer.observations import Cover, Mast, has_value
from mostflux._layer.output_table import Outputs
from mostflux._layer.outputs import OUTPUTS
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import Scheme
from mostflux._status import Status

# A faulty sensor bends the first fit's stability, so the sensors are judged again after each fit.
_ROUNDS = 3
_HIDDEN = ("anchor_", "covariance_")  # values that are no outputs, for other solvers to read
_RESIDUALS = ByVariable("wind_residual", "temperature_residual", "humidity_residual")


class Axis(NamedTuple):
    """The dimension of the outputs that have a value for each level."""

    size: int
    places: ByVariable  # of tuples: where on it each sensor lies


class _Fit(NamedTuple):
    found: Screened
    profiles: Profiles
    stability: minimum.Stability


def is_two_level(mast: Mast, is_pinned: bool, moist_buoyancy: bool) -> bool:
    """Whether the profiles can pass through every level, so that no fit is needed."""
    counts = (len(mast.wind) + is_pinned, len(mast.temperature))
    is_moist = moist_buoyancy or len(mast.humidity) < 2
    return counts == (2, 2) and len(mast.humidity) <= 2 and is_moist


def solve(
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    options: FitOptions,
    axis: Axis,
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    if is_two_level(mast, cover.z0m is not None, options.moist_buoyancy):
        return _along(axis, _two_levels(mast, cover, scheme, options, names, precision))
    return _along(axis, _many_levels(mast, cover, scheme, options, names))


def _two_levels(
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    options: FitOptions,
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    """The exact root. What only a fit can give is added to it, and changes none of the rest."""
    has_model = isinstance(cover.z0m, FlowModel)
    own = tuple(x for x in names if is_own(x) and not (x == "z0m" and has_model))
    if not own:
        return two_levels.solve(mast, cover, scheme, names, precision)
    needed = ["inverse_obukhov_length", "flux_status"]
    if has_model:
        needed.append("z0m")
    shared = tuple(dict.fromkeys([*(x for x in names if x not in own), *needed]))
    outputs = two_levels.solve(mast, cover, scheme, shared, precision)
    cover = cover._replace(z0m=outputs["z0m"]) if has_model else cover
    found = run(screened, mast, cover, scheme)
    stability = minimum.Stability(outputs["inverse_obukhov_length"], outputs["flux_status"])
    fit = _Fit(found, profiles_of(found, mast, cover, scheme, options), stability)
    return outputs | _reported(own, fit, found.values, found.absurd, cover, scheme)


def is_own(name: str) -> bool:
    """Whether only a fit can give it."""
    needs = OUTPUTS[name].needs if name in OUTPUTS else frozenset()
    return bool(needs & {"fit", "levels"}) or name == "z0m" or name.startswith(_HIDDEN)


def _many_levels(
    mast: Mast, cover: Cover, scheme: Scheme, options: FitOptions, names: tuple[str, ...]
) -> Outputs:
    functions = cover.similarity(scheme, from_surface=False)

    def fitted(mast: Mast) -> _Fit:
        found = run(screened, mast, cover, scheme)
        profiles = profiles_of(found, mast, cover, scheme, options)
        return _Fit(found, profiles, minimum.solve(profiles, functions, found.motion.status))

    fit = whole = fitted(mast)
    faulty = trees.mapped(np.zeros_like, whole.found.absurd)
    for _ in range(_ROUNDS if options.robust else 0):
        judged = run(faulty_sensors, whole.profiles, functions, fit.stability)
        if all(map(np.array_equal, trees.leaves(judged), trees.leaves(faulty))):
            break
        faulty, fit = judged, fitted(_without(mast, judged))
    if fit is not whole:
        left_out = np.any(trees.leaves(faulty), axis=0) & has_value(fit.stability.status)
        fit.stability.status[left_out] |= int(Status.FAULTY_SENSOR)
    if options.may_widen:
        left_before = fit.stability.status & int(Status.FAULTY_SENSOR)
        status = fit.found.motion.status | left_before
        fit = _Fit(fit.found, *widened(fit.profiles, functions, fit.stability, status))
    left_out = trees.mapped(np.bitwise_or, faulty, whole.found.absurd)
    return _reported(names, fit, whole.found.values, left_out, cover, scheme)


def _without(mast: Mast, faulty: ByVariable) -> Mast:
    """The mast with its faulty readings missing, so that they enter not even the density."""

    def blanked(sensor: Any, is_faulty: Any) -> Any:
        fields = [
            x for x in ("value", "speed", "east", "north") if getattr(sensor, x, None) is not None
        ]
        return sensor._replace(
            **{name: np.where(is_faulty, np.nan, getattr(sensor, name)) for name in fields}
        )

    return mast._replace(
        wind=tuple(map(blanked, mast.wind, faulty.wind)),
        temperature=tuple(map(blanked, mast.temperature, faulty.temperature)),
        # A lone hygrometer is not fitted, so it has no verdict.
        humidity=tuple(map(blanked, mast.humidity, faulty.humidity)) or mast.humidity,
    )


def _reported(
    names: tuple[str, ...],
    fit: _Fit,
    observed: ByVariable,
    left_out: ByVariable,
    cover: Cover,
    scheme: Scheme,
) -> Outputs:
    functions = cover.similarity(scheme, from_surface=False)
    solved = (fit.profiles, functions, fit.stability, fit.found, observed)
    wanted = tuple(name for name in names if name != "faulty_sensors")
    outputs: dict[str, Any] = (
        run(fit_outputs, wanted, *solved, cover.displacement) if wanted else {}
    )
    if "faulty_sensors" in names:
        outputs["faulty_sensors"] = left_out
    return outputs


def _along(axis: Axis, outputs: dict[str, Any]) -> Outputs:
    """Move the outputs of each sensor to their places on the axis."""
    for name, places in zip(_RESIDUALS, axis.places, strict=True):
        if name in outputs:
            known = dict(zip(places, outputs[name], strict=False))
            outputs[name] = tuple(known.get(i, np.full(1, math.nan)) for i in range(axis.size))
    if "faulty_sensors" in outputs:
        bits = [np.zeros(1, np.int32)] * axis.size
        for bit, places, flags in zip(
            SENSOR_BITS, axis.places, outputs["faulty_sensors"], strict=True
        ):
            for place, is_faulty in zip(places, flags, strict=False):
                bits[place] = bits[place] | bit * is_faulty
        outputs["faulty_sensors"] = tuple(bits)
    return outputs
