"""COARE's first guess and passes.

COARE is defined by this procedure rather than by a root. So it is followed as it stands, and only
what cannot change the answer is left out or hastened.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mostflux._formula import (
    Mask,
    Real,
    flag,
    in_single,
    is_double,
    is_smooth,
    isnan,
    iterate,
    log,
    minimum,
    smoothly,
    sqrt,
    trees,
    where,
)
from mostflux._layer.air import Air
from mostflux._layer.equations import NEUTRAL_WIND_HEIGHT, Layer, Scales, positive
from mostflux._layer.observations import Sea
from mostflux._physics import similarity
from mostflux._physics.families import Family
from mostflux._physics.length_models import Flow, Role
from mostflux._physics.roughness import CoareCharnock
from mostflux._physics.schemes import Version
from mostflux._physics.similarity import Similarity
from mostflux._sea import cool_skin
from mostflux._sea.base import SeaSolution, checked
from mostflux._sea.coare import formulas as coare
from mostflux._sea.cool_skin import Skin, Water
from mostflux._status import Status

# Relative changes in one pass.
_SETTLED, _SETTLED_IN_FLOAT32, _SETTLED_WIND, _UNSETTLED = 1e-5, 7e-5, 7e-5, 1e-3
_QUICK_ZETA, _QUICK_WINDS = 0.1, (4.0, 30.0)
_DOUBLE_PASSES = 1  # the last one. It damps the rounding of those before, done in float32


class Extras(NamedTuple):
    """What COARE needs beyond a `Layer`."""

    gravity: Real
    phase_speed: Real | None  # of the waves
    heat_weight: Real | None  # of θ* in the buoyancy that drives the gusts. None is 1
    water: Water | None = None  # None without the cool skin
    saturation_slope: Real | None = None
    humidity: Real | None = None  # of the air. Only 3.0 needs it


class Problem(NamedTuple):
    layer: Layer
    air: Air
    extras: Extras
    sea: Sea
    family: Family
    first_family: Family  # for the momentum of the first guess
    version: Version
    is_quick: Mask = None  # `_start` fills it in


class State(NamedTuple):
    scales: Scales
    next_stability: Real  # the 1/L of these scales, which the next pass will use
    neutral_wind: Real
    skin: Skin | None
    change: Real


class Guess(NamedTuple):
    speed: Real
    wind_at_10m: Real
    z0m: Real
    log_z0h: Real
    zeta: Real
    stable_zeta: Real
    frozen: Mask
    skin: Skin | None


def first_guess(problem: Problem) -> Guess:
    layer, height = problem.layer, problem.layer.wind_span.upper
    skin = problem.extras.water and Skin(cool_skin.FIRST_DROP, cool_skin.FIRST_THICKNESS)
    speed = sqrt(layer.wind**2 + 0.25)
    wind_at_10m, z0m, log_z0h = coare.first_lengths(
        speed, height, layer.viscosity, layer.gravity, problem.family.kappa
    )
    theta = layer.theta + (skin.drop if skin else 0.0)
    virtual = similarity.virtual_scale(theta, layer.humidity, layer.reference_temperature)
    richardson = (
        similarity.buoyancy(virtual, layer.reference_temperature, layer.gravity) * height / speed**2
    )
    ratio = log(height / z0m) ** 2 / (log(layer.theta_span.upper) - log_z0h)
    depth = 0.0 if layer.gustiness is None else layer.boundary_layer_height
    zeta, stable_zeta = coare.first_stability(richardson, ratio, depth / height)
    frozen = stable_zeta > coare.FROZEN_ZETA
    if problem.version == "3.0":
        frozen = frozen & (richardson > 0.0)
    return Guess(speed, wind_at_10m, z0m, log_z0h, zeta, stable_zeta, frozen, skin)


def _differences(problem: Problem, skin: Skin | None) -> tuple[Real, Real]:
    """Of θ and q, from the skin to the air."""
    theta, humidity = problem.layer.theta, problem.layer.humidity
    if skin is None:
        return theta, humidity
    return theta + skin.drop, humidity + problem.extras.saturation_slope * skin.drop


def transfers_at(
    problem: Problem, s: Real, log_length: Callable[[Role], Real]
) -> tuple[Real, Real]:
    """θ* / Δθ and q* / Δq."""
    family = problem.family

    def transfer(role: Role, height: Real) -> Real:
        psi = Similarity(family).curve("heat", height * s)[1]
        return family.kappa / positive(family.prandtl * (log(height) - log_length(role)) - psi)

    spans = problem.layer.spans.items()
    heat, *vapor = (transfer(role, span.upper) for role, span in spans if role != "z0m")
    return heat, vapor[0] if vapor else heat


def scalar_scales(
    problem: Problem, transfers: tuple[Real, Real], skin: Skin | None
) -> tuple[Real, Real]:
    theta, humidity = _differences(problem, skin)
    return theta * transfers[0], humidity * transfers[1]


def first_scales(problem: Problem, guess: Guess) -> Scales:
    height = problem.layer.wind_span.upper
    s = guess.zeta / height
    functions = Similarity(problem.first_family, lower_psi=False)
    u = problem.family.kappa * guess.speed / functions.integral("momentum", guess.z0m, height, s)
    transfers = transfers_at(problem, s, lambda role: guess.log_z0h)
    return Scales(s, u, *scalar_scales(problem, transfers, guess.skin), guess.speed, guess.z0m)


def _start(problem: Problem) -> tuple[State, Problem]:
    guess, sea = first_guess(problem), problem.sea
    if problem.version != "3.5" and sea.wave_phase_speed is not None:
        assumed = coare.wave_height_36(sea.wave_phase_speed, guess.wind_at_10m)
        known = sea.wave_height
        sea = sea._replace(
            wave_height=assumed if known is None else where(isnan(known), assumed, known)
        )
    # Such a point converges within the ten passes, so a quicker way there gives the same values.
    least, most = (0.0, 0.0) if is_smooth() else _QUICK_WINDS
    is_quick = (
        (guess.zeta < _QUICK_ZETA) & (problem.layer.wind > least) & (problem.layer.wind < most)
    )
    scales = first_scales(problem, guess)
    return State(
        scales, _implied_stability(problem, scales), guess.wind_at_10m, guess.skin, 1.0
    ), problem._replace(sea=sea, is_quick=is_quick)


def _roughness(problem: Problem, friction_velocity: Real, neutral_wind: Real) -> Flow:
    """The flow, with the z0m that these values give."""
    layer, sea, model = problem.layer, problem.sea, problem.layer.wind_span.lower
    flow = layer.flow(problem.family.kappa, friction_velocity, 1.0, 1.0)._replace(
        neutral_wind=neutral_wind
    )
    z0m = layer.lower_height("z0m", flow)
    if sea.wave_phase_speed is not None and isinstance(model, CoareCharnock):
        waves = (sea.wave_phase_speed, sea.wave_height)
        rough = coare.wave_roughness(problem.version, friction_velocity, *waves, layer.gravity)
        z0m = where(isnan(sea.wave_phase_speed), z0m, rough + model.smooth * flow.viscous_length)
    return flow._replace(z0m=z0m)


def _momentum(problem: Problem, state: State, s: Real) -> tuple[Flow, Real, Real]:
    """The flow that sets the roughness, the new u*, and ln(10 / z0m)."""
    layer, kappa, speed = problem.layer, problem.family.kappa, state.scales.speed
    height = layer.wind_span.upper
    to_10m = log(NEUTRAL_WIND_HEIGHT / height)
    psi = Similarity(problem.family).curve("momentum", height * s)[1]
    flow = _roughness(problem, state.scales.friction_velocity, state.neutral_wind)
    logarithm = log(height / flow.z0m)
    # In wind it is the roughness that converges slowly, and a second sweep costs far less than Ψ.
    may_sweep = problem.is_quick is not None and problem.sea.wave_phase_speed is None
    if may_sweep and layer.follows_flow("z0m"):
        inverse = 1.0 / (logarithm - psi)
        swept = _roughness(
            problem, kappa * speed * inverse, layer.wind * inverse * (logarithm + to_10m)
        )
        flow = trees.mapped(lambda new, old: where(problem.is_quick, new, old), swept, flow)
        logarithm = log(height / flow.z0m)
    return flow, kappa * speed / (logarithm - psi), logarithm + to_10m


def buoyancy_scale(layer: Layer, temperature_scale: Real, humidity_scale: Real) -> Real:
    reference = layer.reference_temperature
    virtual = similarity.virtual_scale(temperature_scale, humidity_scale, reference)
    return similarity.buoyancy(virtual, reference, layer.gravity)


def _implied_stability(problem: Problem, scales: Scales) -> Real:
    buoyancy = buoyancy_scale(problem.layer, scales.temperature_scale, scales.humidity_scale)
    return similarity.inverse_obukhov_length(
        buoyancy, scales.friction_velocity, problem.family.kappa
    )


def cooled_skin(
    problem: Problem, skin: Skin, u: Real, heat: Real, vapor: Real
) -> tuple[Skin, Real]:
    """The next skin, and its change as a share of the differences that drive H and LE."""
    air, extras = problem.air, problem.extras
    assert extras.water is not None
    evaporation = -air.density * u * vapor
    loss = air.latent_heat * evaporation - air.density * air.heat_capacity * u * heat
    fluxes = (loss, evaporation, u, air.density)
    cooled = cool_skin.next_skin(skin, extras.water, *fluxes, problem.layer.gravity)
    theta, humidity = _differences(problem, cooled)
    driving = minimum(abs(theta), abs(humidity) / extras.saturation_slope) + 0.05
    moved = abs(cooled.drop - skin.drop) + 100.0 * abs(cooled.thickness - skin.thickness)
    return cooled, moved / driving


def gusty_speed(problem: Problem, u: Real, heat: Real, vapor: Real) -> Real:
    layer, weight = problem.layer, problem.extras.heat_weight
    if layer.gustiness is None:
        return layer.wind
    flux = -u * buoyancy_scale(layer, heat if weight is None else weight * heat, vapor)
    return layer.gustiness._coare_speed(layer.wind, flux, layer.boundary_layer_height)


def next_state(problem: Problem, state: State) -> State:
    layer, last = problem.layer, state.scales
    s, skin, change = state.next_stability, state.skin, 0.0
    flow, u, logarithm = _momentum(problem, state, s)
    transfers = transfers_at(problem, s, lambda role: layer.log_lower_height(role, flow))
    heat, vapor = scalar_scales(problem, transfers, skin)
    if skin is not None:
        skin, moved = cooled_skin(problem, skin, u, heat, vapor)
        # COARE's scales lag the skin by a pass. Those of a quick point need not.
        fresh = scalar_scales(problem, transfers, skin)
        heat, vapor = trees.mapped(partial(where, problem.is_quick), fresh, (heat, vapor))
        change = where(problem.is_quick, 0.15, 0.5) * moved
    speed = gusty_speed(problem, u, heat, vapor)
    scales = Scales(s, u, heat, vapor, speed, flow.z0m)
    following = _implied_stability(problem, scales)
    # Stability moves the fluxes by a fraction of its own relative change, unless it is strong.
    height = layer.wind_span.upper
    weight = where(s * height > 0.5, 1.5, 0.3)
    change += weight * abs(following - s) / (abs(s) + 0.02 / height)
    change += abs(u / last.friction_velocity - 1.0) + abs(speed / last.speed - 1.0)
    neutral_wind = u * layer.wind / (problem.family.kappa * speed) * logarithm
    return State(scales, following, neutral_wind, skin, change)


def wind_change(last: State, state: State) -> Real:
    """Of the neutral wind. Charnock's parameter follows it, so u* may rest for a pass and go on."""
    return abs(state.neutral_wind / last.neutral_wind - 1.0)


def _passes(problem: Problem, state: State, count: int, settled: float) -> State:
    def step(last: State) -> tuple[State, Mask]:
        state = next_state(problem, last)
        return state, ~((state.change > settled) | (wind_change(last, state) > _SETTLED_WIND))

    return iterate(step, state, count)


def opening(problem: Problem, count: int, settled: float) -> tuple[State, Problem]:
    state, problem = _start(problem)
    return _passes(problem, state, count, settled), problem


def solution_of(state: State, status: Real) -> SeaSolution:
    return checked(state.scales, status, 0.0 if state.skin is None else state.skin.drop)


def first_pass(problem: Problem, status: Real) -> SeaSolution:
    """For air that COARE judges too stable: one pass, but with the gusts that all ten arrive at."""
    state, problem = smoothly(opening, problem, 1, 0.0)  # no later pass damps a short cut
    last = smoothly(_passes, problem, state, coare.PASSES - 1, 0.0)
    state = state._replace(scales=state.scales._replace(speed=last.scales.speed))
    return solution_of(state, status | int(Status.COARE_FIRST_PASS))


def all_passes(problem: Problem, status: Real) -> SeaSolution:
    count = coare.PASSES - _DOUBLE_PASSES * is_double()
    settled = -1.0 if is_smooth() else _SETTLED if is_double() else _SETTLED_IN_FLOAT32
    state, opened = in_single(opening, problem, count, settled)
    has_stopped_early = state.change <= settled
    if is_double():
        problem = problem._replace(sea=opened.sea, is_quick=opened.is_quick)
        state = _passes(problem, state, _DOUBLE_PASSES, 0.0)
    # COARE reports the 1/L that a pass began with. Had it gone on, that would be the next one.
    s = where(has_stopped_early, state.next_stability, state.scales.inverse_obukhov_length)
    state = state._replace(scales=state.scales._replace(inverse_obukhov_length=s))
    return solution_of(state, status | flag(state.change > _UNSETTLED, Status.UNSETTLED))
