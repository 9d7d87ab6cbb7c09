"""Trace gases, which any method that has u* and L gains. A gas is one row of `GASES`."""

from collections.abc import Mapping

from mostflux._engine import blocks
from mostflux._fluxes.extensions.gases import outputs
from mostflux._fluxes.extensions.gases.analysers import Analyser, Neighbour
from mostflux._fluxes.extensions.gases.outputs import BY_BOWEN_RATIO, ERRORS, OF_FLUX, OF_PATH
from mostflux._fluxes.extensions.gases.reading import neighbour, read_analysers
from mostflux._fluxes.extensions.gases.solver import GasInputs, WithGas
from mostflux._fluxes.methods.base import FluxPlan, Request
from mostflux._fluxes.methods.known_fluxes import MEASURED
from mostflux._inputs import units
from mostflux._inputs.fields import Field, Level
from mostflux._inputs.heights import UNKNOWN_HEIGHT
from mostflux._physics.gases import DRY_AIR_MOLAR_MASS
from mostflux._variables import GASES, QUANTITIES

_MEASURE_HEAT = ("known_fluxes", "heat_flux")
_OF_FIT = (*ERRORS, "chi_square")


def extend(plan: FluxPlan, request: Request) -> FluxPlan:
    """`plan`, with each gas that the call names, and with others where that costs nothing."""
    reader = request.reader
    for name in GASES:
        if _is_named(name, request):
            plan = _with_gas(name, plan, request)
        elif _is_welcome(name, plan, request) and not reader.problems and reader.has(name):
            plan = _if_it_costs_nothing(name, plan, request)
    return plan


def _is_named(name: str, request: Request) -> bool:
    options = request.options
    keyed = (options.heights, options.use_heights, options.sensor_errors)
    return (
        request.reader.was_given([name, f"{name}_surface_resistance"])
        or any(isinstance(x, Mapping) and name in x for x in keyed)
        or request.reader.unit_given(name) is not None
        or options.asks_for(*outputs.names_of(name))
    )


def _is_welcome(name: str, plan: FluxPlan, request: Request) -> bool:
    """Whether a gas that is not named may be tried. A file's does not enter the usual core."""
    wants_all = request.options.asks_for("all") or MEASURED in plan.provides
    return wants_all or request.reader.is_entry(name)


def _if_it_costs_nothing(name: str, plan: FluxPlan, request: Request) -> FluxPlan:
    """A profile of a gas that the data merely holds must leave the other outputs as they are."""
    reader = request.reader
    attempt = reader.attempt(lambda: _with_gas(name, plan, request))
    extended = attempt.result
    if attempt.problems or attempt.warnings:
        return plan
    if f"{name}_flux" not in extended.available or _layout(extended) != _layout(plan):
        return plan
    reader.adopt(attempt)
    if not reader.is_entry(name):
        reader.spare_from_judgement(name)
    return extended


def _layout(plan: FluxPlan) -> tuple[object, ...]:
    """What the inputs decide of a result: its dimensions, its precision and whether it is lazy."""
    fields = blocks.fields_in(plan.arguments)
    sizes = {size for field in fields for size in field.array.sizes.items()}
    return sizes, blocks.precision_of(fields), any(x.array.chunks is not None for x in fields)


def _with_gas(name: str, plan: FluxPlan, request: Request) -> FluxPlan:
    reader = request.reader
    if "scales" not in plan.provides or plan.site.tiled:
        method = "tiles=True" if plan.site.tiled else f"The {request.method} method"
        reader.problem(f"{method} gives no one u* and L, which the flux of {name} needs.")
        return plan
    if not plan.mast.temperature:  # which is a problem already
        return plan
    levels = request.heights.of_gas(name)
    resistance = _surface_resistance(name, request) if len(levels) < 2 else None
    has_amount = bool(levels)
    if not levels:
        if resistance is None and not request.options.asks_for(*(f"{name}_{x}" for x in OF_PATH)):
            request.heights.missing(name, name)
        # A deposition velocity needs no amount. It then holds at the thermometer's height.
        height, key = plan.mast.temperature[-1].height, request.levels["temperature"][-1]
        levels = [Level(Field.constant(name, 0.0), height, key)]
    by_mass = GASES[name].molar_mass is None and _is_by_mass(name, levels, request)
    gas = GasInputs(
        read_analysers(name, levels, plan, request),
        QUANTITIES[name].limits,
        GASES[name].schmidt_number,
        DRY_AIR_MOLAR_MASS if by_mass else 1.0,
        resistance,
        None if "z0m" in plan.available else _anemometer(levels[-1], request),
        "friction_velocity_standard_error" in plan.available,
    )
    withheld = _withheld(name, gas, has_amount, plan, request)
    described = outputs.described(name, by_mass)
    offered = {kind: x for kind, x in described.items() if kind not in withheld}
    core = [x for x in (OF_FLUX if levels[1:] else (*OF_FLUX, *OF_PATH)) if x in offered]
    return plan._replace(
        solver=WithGas(plan.solver, tuple((x.name, kind) for kind, x in offered.items()), gas),
        available={**plan.available, **{x.name: x for x in offered.values()}},
        withheld={**plan.withheld, **{f"{name}_{kind}": why for kind, why in withheld.items()}},
        core=[*plan.core, *(offered[kind].name for kind in core)],
        settings=_with_errors(name, gas.analysers, plan) if ERRORS[0] in offered else plan.settings,
    )


def _surface_resistance(name: str, request: Request) -> Field | None:
    """The gas's own, or else a `surface_resistance` that is given, and that the method left."""
    reader, shared = request.reader, "surface_resistance"
    if reader.has(f"{name}_{shared}"):
        return reader.find(f"{name}_{shared}")
    return reader.find(shared) if reader.was_given([shared]) and shared not in reader.used else None


def _is_by_mass(name: str, levels: list[Level], request: Request) -> bool:
    found = {units.is_by_mass(level.field.unit) for level in levels}
    if len(found) > 1:
        request.reader.problem(f"The levels of {name} mix moles and masses. Give them in one unit.")
    return True in found


def _anemometer(level: Level, request: Request) -> Neighbour | None:
    keys = request.levels["wind"]
    sensor = neighbour(level.key, keys)
    if sensor is not None and UNKNOWN_HEIGHT in (level.key, keys[sensor.place]):
        return sensor._replace(is_beside=True)
    return sensor


def _withheld(
    name: str, gas: GasInputs, has_amount: bool, plan: FluxPlan, request: Request
) -> dict[str, str]:
    """Why each kind of output cannot be had."""
    reasons: dict[str, str] = {}
    has_path = gas.anemometer is not None or "z0m" in plan.available
    if not has_path:
        reasons["aerodynamic_resistance"] = "it needs the wind"
    if len(gas.analysers) == 1:
        reasons |= dict.fromkeys((*_OF_FIT, BY_BOWEN_RATIO), f"it needs {name} at two levels")
        if gas.surface_resistance is None or not has_path:
            fix = f"inputs={{'{name}_surface_resistance': ...}}"
            reasons |= dict.fromkeys(OF_FLUX, f"it needs {name} at two levels, or a wind and {fix}")
        elif not has_amount:
            reasons |= dict.fromkeys(("flux", "scale"), f"the data has no {name}")
        return reasons
    if GASES[name].error is None and name not in (request.options.sensor_errors or ()):
        reasons |= dict.fromkeys(_OF_FIT, f"it needs sensor_errors={{{name!r}: ...}}")
    if request.method not in _MEASURE_HEAT:
        reasons[BY_BOWEN_RATIO] = "it needs a measured heat flux, as in 'known_fluxes'"
    elif sum(x.thermometer.is_beside for x in gas.analysers) < 2:
        reasons[BY_BOWEN_RATIO] = f"it needs thermometers at two of the levels of {name}"
    return reasons


def _with_errors(name: str, analysers: tuple[Analyser, ...], plan: FluxPlan) -> dict[str, object]:
    stated = plan.settings.get("sensor_errors") or {}
    return {**plan.settings, "sensor_errors": {**stated, name: [x.error for x in analysers]}}
