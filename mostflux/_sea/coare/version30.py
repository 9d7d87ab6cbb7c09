"""COARE 3.0 (Fairall et al. 2003), as in NOAA's Fortran: a first guess and three passes."""

import math
from typing import ClassVar, NamedTuple

from mostflux._formula import Mask, Real, clip, in_single, isnan, iterate, log, sqrt, where
from mostflux._layer.equations import Scales, positive
from mostflux._physics import similarity, stability_functions
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.coefficients import coefficients
from mostflux._physics.families import FAMILIES
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import Flow, FlowModel, Role
from mostflux._physics.roughness import CoareScalar, charnock_length
from mostflux._physics.similarity import Similarity
from mostflux._physics.surfaces import Surface
from mostflux._sea.base import SeaSolution, checked, register
from mostflux._sea.coare import Coare, coare_scheme, passes
from mostflux._sea.coare.passes import Problem
from mostflux._sea.cool_skin import Skin
from mostflux._status import Status

_PASSES = 3


@coefficients
class Coare30Charnock(FlowModel):
    """Roughness of the sea in COARE 3.0: `Charnock` with an α that rises from 10 to 18 m s⁻¹.

    Parameters
    ----------
    light, strong
        α up to 10 m s⁻¹, and from 18 m s⁻¹.
    smooth
        As in `Charnock`.
    """

    light: float = 0.011
    strong: float = 0.018
    smooth: float = 0.11
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)

    def _length(self, role: Role, flow: Flow) -> Real:
        share = clip((flow.neutral_wind - 10.0) * (1.0 / 8.0), 0.0, 1.0)
        return charnock_length(self.light + share * (self.strong - self.light), self.smooth, flow)


def _wave_roughness(friction_velocity: Real, phase_speed: Real, height: Real, g: Real) -> Real:
    """By the waves' steepness (Taylor and Yelland 2001), or else their age (Oost et al. 2002)."""
    length = 2.0 * math.pi * phase_speed**2 / g
    youth = friction_velocity / phase_speed
    by_age = 25.0 / math.pi * length * youth**4 * sqrt(youth)
    if height is None:
        return by_age
    steepness = height / length
    return where(isnan(height), by_age, 1200.0 * height * steepness**4 * sqrt(steepness))


class _Passed(NamedTuple):
    scales: Scales  # with the 1/L that the pass began with
    skin: Skin | None


def _flow(problem: Problem, friction_velocity: Real, wind: Real, s: Real) -> Flow:
    layer, sea, model = problem.layer, problem.sea, problem.layer.wind_span.lower
    flow = layer.flow(problem.family.kappa, friction_velocity, 1.0, 1.0, s)
    z0m = layer.lower_height("z0m", flow._replace(neutral_wind=wind))
    if sea.wave_phase_speed is not None and isinstance(model, Coare30Charnock):
        waves = (sea.wave_phase_speed, sea.wave_height)
        rough = _wave_roughness(friction_velocity, *waves, layer.gravity)
        z0m = where(isnan(sea.wave_phase_speed), z0m, rough + model.smooth * flow.viscous_length)
    return flow._replace(z0m=z0m)


def _pass(problem: Problem, state: _Passed, first_speed: Real) -> _Passed:
    """α follows the first guess of the speed, at the anemometer's height."""
    layer, last, skin, kappa = problem.layer, state.scales, state.skin, problem.family.kappa
    moisture = last.humidity_scale / thermo.virtual_temperature(1.0, problem.extras.humidity)
    buoyancy = passes.buoyancy_scale(layer, last.temperature_scale, moisture)
    s = similarity.inverse_obukhov_length(buoyancy, last.friction_velocity, kappa)
    flow, height = _flow(problem, last.friction_velocity, first_speed, s), layer.wind_span.upper
    psi = Similarity(problem.family).curve("momentum", height * s)[1]
    u = kappa * last.speed / positive(log(height / flow.z0m) - psi)
    transfers = passes.transfers_at(problem, s, lambda role: layer.log_lower_height(role, flow))
    heat, vapor = passes.scalar_scales(problem, transfers, skin)
    if skin is not None:
        skin, _ = passes.cooled_skin(problem, skin, u, heat, vapor)
    speed = passes.gusty_speed(problem, u, heat, vapor)
    return _Passed(Scales(s, u, heat, vapor, speed, flow.z0m), skin)


def _opening(problem: Problem, count: int) -> tuple[_Passed, Real]:
    """The state after `count` passes, and the first guess of the speed."""
    guess = passes.first_guess(problem)

    def step(state: _Passed) -> tuple[_Passed, Mask]:
        return _pass(problem, state, guess.speed), False

    first = _Passed(passes.first_scales(problem, guess), guess.skin)
    return iterate(step, first, count), guess.speed


def _solved(problem: Problem, status: Real, count: int) -> SeaSolution:
    """The last pass damps the rounding of those before it, which are done in float32."""
    state = _pass(problem, *in_single(_opening, problem, count - 1))
    return checked(state.scales, status, 0.0 if state.skin is None else state.skin.drop)


def _three_passes(problem: Problem, status: Real) -> SeaSolution:
    return _solved(problem, status, _PASSES)


def _one_pass(problem: Problem, status: Real) -> SeaSolution:
    return _solved(problem, status | int(Status.COARE_FIRST_PASS), 1)


class Coare30(Coare):
    name = "coare3.0"
    solvers = (_three_passes, _one_pass)


register(
    Coare30(),
    coare_scheme(
        "3.0",
        family=FAMILIES["coare"].replace(
            stable=stability_functions.BeljaarsHoltslag(b=0.6667), name="coare3.0"
        ),
        sea=Surface(
            z0m=Coare30Charnock(),
            z0h=CoareScalar(coefficient=5.5e-5, exponent=0.6, limit=1.15e-4),
            gustiness=Gustiness(beta=1.2, boundary_layer_height=600),
        ),
    ),
)
