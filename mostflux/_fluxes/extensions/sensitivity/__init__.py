"""`derivatives=` and `sensor_errors=`: how each output answers to the inputs, in any method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mostflux._errors import InputError, suggestion
from mostflux._fluxes.extensions.sensitivity import outputs
from mostflux._fluxes.extensions.sensitivity.inputs import LENGTHS, Input, inputs_of
from mostflux._fluxes.extensions.sensitivity.solver import Derivative, Differentiated, StandardError
from mostflux._fluxes.extensions.sensitivity.variations import Variation
from mostflux._fluxes.methods import profile
from mostflux._fluxes.methods.base import FluxPlan, Request
from mostflux._fluxes.methods.profile import fit
from mostflux._fluxes.methods.profile.sensor_errors import (
    DEFAULTS,
    SensorKind,
    check_is_mapping,
    of_each_level,
)
from mostflux._inputs.selection import GROUPS
from mostflux._inputs.units import si_unit
from mostflux._layer.output_table import OUTPUTS
from mostflux._physics.length_models import FlowModel
from mostflux._variables import GASES, Output

_LARGEST_ERRORS = {"mass fraction": 0.02, "mole fraction": 0.03, "ratio": 1.0}  # else not in SI


def extend(plan: FluxPlan, request: Request) -> FluxPlan:
    reader = request.reader
    names, uncertain = _differentiated(request), _uncertain(request)
    if not uncertain:
        plan = _without_errors(plan)
    if not (names or uncertain) or reader.problems:
        return plan
    if reason := _why_not(request, uncertain):
        reader.problem(reason)
        return plan
    inputs = inputs_of(plan)
    for keyword, given in (("derivatives", names), ("sensor_errors", uncertain)):
        for name in (name for name in given if name not in inputs):
            reader.problem(_unknown(keyword, name, plan, inputs))
    errors = {} if reader.problems else _read_errors(plan, request, uncertain, inputs)
    if reader.problems:
        return plan
    if errors and request.method == "profile":  # its own leave out the further errors
        fitted = [name for name in plan.available if name.endswith("_standard_error")]
        plan = plan.without(fitted, "it takes only the errors of wind, temperature and humidity")
    return _with_outputs(plan, request, inputs, names, errors)


def _differentiated(request: Request) -> list[str]:
    given = request.options.derivatives
    if given is None:
        return []
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if isinstance(given, Mapping) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"derivatives= must be a list of inputs, such as ['wind_speed'], not {given!r}."
        )
    return list(dict.fromkeys(names))


def _uncertain(request: Request) -> list[Any]:
    """The keys of `sensor_errors=` that are propagated here. Gases and fits have their own."""
    given = request.options.sensor_errors
    check_is_mapping(given)
    keys = [key for key in given or () if key not in GASES]
    return [] if request.method == "profile" and set(keys) <= set(GROUPS) else keys


def _without_errors(plan: FluxPlan) -> FluxPlan:
    if "fit" in plan.provides:
        return plan
    reason = "it needs the inputs' errors, as in sensor_errors={'wind': 0.1}"
    names = [name for name in plan.withheld if name.endswith("_standard_error") and name in OUTPUTS]
    return plan._replace(withheld={**plan.withheld, **dict.fromkeys(names, reason)})


def _why_not(request: Request, uncertain: list[Any]) -> str | None:
    options = request.options
    keyword = "sensor_errors=" if uncertain else "derivatives="
    if options.job != "fluxes":
        return f"{options.job}() gives no derivatives or standard errors: leave out {keyword}."
    if options.warm_layer:
        return f"{keyword} cannot follow the warm layer from record to record. Leave out one."
    if options.iteration == "textbook":
        return f"iteration='textbook' stops short of the root, which {keyword} needs."
    return None


def _unknown(keyword: str, name: Any, plan: FluxPlan, inputs: Mapping[str, Input]) -> str:
    role = "z0m" if name == "surface_roughness_length" else name
    if role in LENGTHS:
        models = [
            x for cover in plan.site.covers if isinstance(x := getattr(cover, role), FlowModel)
        ]
        if models:
            return (
                f"{keyword}= has {name!r}, which here follows from the model "
                f"{type(models[0]).__name__}, and is no input. Give {role}= as a value."
            )
    return (
        f"{keyword}= has the key {name!r}, which is no input of this call."
        f"{suggestion(name, inputs)} Choose from: {', '.join(sorted(inputs))}."
    )


def _read_errors(
    plan: FluxPlan, request: Request, keys: list[str], inputs: Mapping[str, Input]
) -> dict[str, tuple[float, ...]]:
    """One for each variation of each input. The profile method keeps its defaults for the rest."""
    sensors: dict[int, str] = {}
    for key in keys:
        for place in {move.place for moves in inputs[key].variations for move in moves}:
            other = sensors.setdefault(place, key)
            if other != key and _is_same_sensor(inputs[key], inputs[other]):
                request.reader.problem(
                    f"sensor_errors= has {other!r} and {key!r}, which are one sensor. Give one."
                )
                return {}
    if request.method == "profile":
        keys = _with_those_of_the_fit(plan, request, keys, inputs)
    return {key: _errors_of(request, key, inputs[key]) for key in keys}


def _with_those_of_the_fit(
    plan: FluxPlan, request: Request, keys: list[str], inputs: Mapping[str, Input]
) -> list[str]:
    """Only errors under its own three keys weight a fit, which matters beyond two levels."""
    stated = {inputs[x].group: x for x in keys if inputs[x].kind not in ("length", "angle")}
    is_pinned = plan.site.covers[0].z0m is not None
    if not fit.is_two_level(plan.mast, is_pinned, request.options.moist_buoyancy):
        for group in (x for x in GROUPS if stated.get(x, x) != x):
            request.reader.problem(
                f"sensor_errors= has {stated[group]!r}, but a fit is weighted by the error of "
                f"{group!r}, in {si_unit(inputs[group].kind).name}. Give that instead."
            )
    return [*(x for x in GROUPS if x in inputs and x not in stated), *keys]


def _is_same_sensor(first: Input, second: Input) -> bool:
    return first is second or (first.group is not None and first.group == second.group)


def _errors_of(request: Request, key: str, given: Input) -> tuple[float, ...]:
    """A level that is not named has no error, except in the profile method."""
    default = getattr(DEFAULTS, key) if key in GROUPS and request.method == "profile" else 0.0
    largest = 1e6 if key == "bowen_ratio" else _LARGEST_ERRORS.get(given.kind, 1e6)
    sensor = SensorKind(key, default, si_unit(given.kind).name, given.kind, largest)
    if given.group is None:
        return of_each_level(request, sensor, [key], [key])
    listed = request.sensors.listed[GROUPS.index(given.group)]
    return of_each_level(request, sensor, request.levels[given.group], listed)


def _with_outputs(
    plan: FluxPlan,
    request: Request,
    inputs: Mapping[str, Input],
    names: list[str],
    errors: Mapping[str, tuple[float, ...]],
) -> FluxPlan:
    variations: list[Variation] = []
    indices: dict[str, range] = {}
    for name in dict.fromkeys([*names, *errors]):
        indices[name] = range(len(variations), len(variations) + len(inputs[name].variations))
        variations += inputs[name].variations
    spread = tuple(pair for key in errors for pair in zip(indices[key], errors[key], strict=True))
    coordinate, axis = profile.level_axis(request)

    def along_axis(name: str) -> Any:
        if len(indices[name]) == 1:
            return indices[name][0]
        at = dict(zip(getattr(axis.places, inputs[name].group or ""), indices[name], strict=True))
        return tuple(map(at.get, range(axis.size)))

    available, extra_dims = dict(plan.available), dict(plan.extra_dims)
    own: dict[str, Derivative | StandardError] = {}
    for of in _differentiable(plan, request):
        added: list[tuple[Output, Derivative | StandardError]] = []
        for name in names:
            description = outputs.derivative(of, name, inputs[name].kind)
            added.append((description, Derivative(of.name, along_axis(name))))
            if len(indices[name]) > 1:
                extra_dims[description.name] = coordinate.dims[0]
        if errors:
            added.append((outputs.standard_error(of), StandardError(of.name, spread)))
        available[of.name] = of._replace(companions=tuple(x.name for x, _ in added))
        available |= {x.name: x for x, _ in added}
        own |= {x.name: entry for x, entry in added}

    settings = dict(plan.settings)
    if names:
        settings["derivatives"] = names
    if errors:
        gases = {x: each for x, each in settings.get("sensor_errors", {}).items() if x in GASES}
        settings["sensor_errors"] = {**{key: list(x) for key, x in errors.items()}, **gases}
    return plan._replace(
        solver=Differentiated(plan.solver, tuple(variations), own),
        available=available,
        settings=settings,
        extra_dims=extra_dims,
        new_coords={coordinate.dims[0]: coordinate, **plan.new_coords},
    )


def _differentiable(plan: FluxPlan, request: Request) -> list[Output]:
    """Not flags, classes, gases or what a fit or a scan adds. A warning names those asked for."""
    found, left = [], []
    for name, description in plan.available.items():
        is_apart = request.method == "profile" and fit.is_own(name)
        is_apart |= plan.scan is not None and name in plan.scan.outputs
        if name in OUTPUTS and description.dtype is None and not is_apart:
            found.append(description)
        elif description.dtype is None and not name.endswith("_standard_error"):
            left.append(name)
    options = request.options
    if asked := [x for x in left if options.asks_for(x, *(["core"] if x in plan.core else []))]:
        request.reader.assume(f"No derivative or propagated error is given for {', '.join(asked)}.")
    return found
