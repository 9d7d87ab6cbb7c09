"""The wind's profile where the heat fluxes are known: u* and L, and the most that a wind carries.

With s₁ the 1/L that the fluxes would give at u* = 1 m/s, s = 1/L is the root of s u*(s)³ = s₁,
where u* = κ S / Fm(s). In stable air s u*³ rises to a peak, at d ln Fm / d ln s = 1/3, and falls
again. That peak is the largest downward flux (van de Wiel et al. 2012).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mostflux._formula import (
    Dual,
    Mask,
    Real,
    clip,
    exp,
    flag,
    flagged,
    grouped,
    is_double,
    isnan,
    iterate,
    log,
    maximum,
    minimum,
    root_of,
    roots,
    run,
    slopes_of,
    trees,
    value_of,
    where,
)
from mostflux._layer import wind
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.differences import MolecularProperties, cover_status, molecular_of
from mostflux._layer.equations import Layer, LevelSpan, Scales, Span
from mostflux._layer.mosaic import subset
from mostflux._layer.observations import Cover, Mast, has_value, with_flags
from mostflux._layer.obukhov import FIRST_SEA_Z0M, Solution, has_bad_geometry, search_from_neutral
from mostflux._layer.solved import NEAR_ROUGHNESS, FromScales, outside_fitted_range
from mostflux._physics import similarity
from mostflux._physics.families import LARGEST_ZETA
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import Scheme
from mostflux._physics.similarity import Side, Similarity
from mostflux._status import Status

_STEPS = 25
_SINGLE_TOLERANCE, _DOUBLE_TOLERANCE = 4e-3, 1e-5  # on Newton's last correction
_PEAK_STEEPNESS = 1.0 / 3.0


class Forcing(NamedTuple):
    """The scales at u* = 1 m/s, where they are minus the kinematic fluxes."""

    theta: Real
    humidity: Real | None
    s: Real
    largest_theta: float | None = None  # a bound on θ*, for fluxes whose buoyancy is all heat

    @classmethod
    def of_heat(cls, heat_flux: Real, latent_flux: Real, air: Air, scheme: Scheme) -> "Forcing":
        """From H and LE in W m⁻². An estimated LE is left out of the buoyancy."""
        theta = -heat_flux / (air.density * air.heat_capacity)
        buoyancy = similarity.buoyancy(theta, air.reference_temperature, scheme.gravity)
        s = similarity.inverse_obukhov_length(buoyancy, 1.0, scheme.family.kappa)
        return cls(theta, -latent_flux / (air.density * air.latent_heat), s)

    def share(self, friction_velocity: Real) -> Real:
        """How much of the heat flux the bound on θ* allows."""
        if self.largest_theta is None:
            return 1.0
        allowed = self.largest_theta * friction_velocity
        return where(allowed < self.theta, allowed / self.theta, 1.0)


class KnownHeat(NamedTuple):
    """The wind and the fluxes at each point."""

    span: Span  # from the roughness length, or from a lower anemometer
    speed: Real  # with gusts
    forcing: Forcing
    motion: wind.Motion  # whose status is that of all the inputs
    air: Air
    molecular: MolecularProperties
    gravity: float | None = None

    def over(self, cover: Cover, scheme: Scheme) -> "KnownHeat":
        """With the constants and the models, which a formula cannot return."""
        span = self.span if isinstance(self.span, LevelSpan) else Span(cover.z0m, self.span.upper)
        return self._replace(span=span, gravity=scheme.gravity)

    @property
    def layer(self) -> Layer:
        reference = self.air.reference_temperature
        return Layer.of_wind(self.motion.speed, self.span, reference, self.gravity, self.molecular)


def known_heat(
    column: AirProfile, cover: Cover, air: Air, forcing: Forcing, status: Real
) -> KnownHeat:
    """The formula that screens the wind and the surface. Complete its result with `over`."""
    scheme = column.scheme
    motion, span = _wind_layer(column.mast, cover)
    speed = motion.speed
    if cover.gustiness is not None:
        buoyancy_flux = -forcing.s / scheme.family.kappa
        speed = cover.gustiness._speed(speed, buoyancy_flux, cover.boundary_layer_height)
    status = with_flags(status | cover_status(cover) | motion.status, _geometry(span, speed))
    span = span if isinstance(span, LevelSpan) else span._replace(lower=None)
    motion = motion._replace(status=status)
    return KnownHeat(span, speed, forcing, motion, air, molecular_of(cover, column, air))


def _wind_layer(mast: Mast, cover: Cover) -> tuple[wind.Motion, Span]:
    """The rise of the wind, from the roughness length or from the lower of two levels."""
    heights = [level.height - cover.displacement for level in mast.wind]
    if len(heights) == 1:
        top = wind.motion(mast.wind[0], cover.current)
        return top._replace(status=top.status | wind.calm(top.speed)), Span(cover.z0m, heights[0])
    first, second = map(wind.motion, mast.wind)
    top, bottom = trees.mapped(
        lambda a, b: where(heights[0] > heights[1], a, b), (first, second), (second, first)
    )
    status = top.status | bottom.status | wind.calm(top.speed)
    motion = top._replace(speed=top.speed - bottom.speed, status=status)
    return motion, LevelSpan(minimum(*heights), maximum(*heights))


def _geometry(span: Span, speed: Real) -> Real:
    is_model = isinstance(span.lower, FlowModel)
    is_bad = ~(span.upper > 0.0) if is_model else has_bad_geometry(span.lower, span.upper)
    return where(is_bad, Status.BAD_GEOMETRY, flag(~(speed > 0.0), Status.NO_SOLUTION))


class Friction(NamedTuple):
    """The unknowns at each point."""

    s: Real
    u: Real
    z0m: Real  # or the height of the lower anemometer
    status: Real


@dataclass
class _Equations:
    """A system for `roots`, in 1/L and, where it follows the flow, z0m.

    Its values are u* and the steepness, d ln Fm / d ln s.
    """

    problem: KnownHeat
    functions: Similarity

    def __call__(self, s: Real, *z0m: Real) -> tuple[list[Real], tuple[Real, Real]]:
        layer, forcing, kappa = (
            self.problem.layer,
            self.problem.forcing,
            self.functions.family.kappa,
        )
        lower = z0m[0] if z0m else layer.wind_span.lower
        fm = layer.integral(self.functions, "z0m", lower, s)
        u = kappa * self.problem.speed / fm
        ratios = [where(value_of(s) == 0.0, 1.0, s * u**3 / (forcing.s * forcing.share(u)))]
        if z0m:
            ratios.append(lower / layer.lower_height("z0m", layer.flow(kappa, u, lower, fm)))
        return ratios, (u, slopes_of(fm).get(0, 0.0) / value_of(fm))

    def unknowns(self, friction: Friction) -> roots.Unknowns:
        return (
            (friction.s, friction.z0m) if self.problem.layer.follows_flow("z0m") else (friction.s,)
        )


def _one_pass(root: Friction, problem: KnownHeat, functions: Similarity) -> Friction:
    """From the root back to itself, for its derivatives. A peak is where the steepness is 1/3."""
    equations = _Equations(problem, functions)
    s, *z0m = equations.unknowns(root)
    ratios, (_, steepness) = equations(Dual(s, {0: s}), *z0m)
    u = equations(s, *z0m)[1][0]
    is_at_peak = root.status & int(Status.FLUX_LIMITED) != 0
    implied = problem.forcing.s * problem.forcing.share(u) / u**3
    s = where(is_at_peak, s * _PEAK_STEEPNESS / steepness, implied)
    return Friction(s, u, z0m[0] / value_of(ratios[1]) if z0m else problem.span.lower, root.status)


@root_of(lambda root, problem, functions, *_: run(_one_pass, root, problem, functions))
def solve(
    problem: KnownHeat, functions: Similarity, is_limited: bool, precision: Any = np.float64
) -> Friction:
    """The root nearest neutral. If `is_limited`, a flux beyond the peak gives the peak."""
    friction, keys = run(_first_guess, problem, functions, precision=precision)

    def improve(formula: Any, side: Side, at: Any) -> None:
        if at.size:
            given = (problem, functions._replace(side=side), friction, is_limited)
            run(formula, *given, precision=precision, at=at, into=friction, wide=True)

    unstable, stable = grouped(keys, 1, 2)
    improve(_newton, "unstable", unstable)
    improve(_newton, "stable", stable)
    if is_limited:
        (unsolved,) = grouped(run(_key_of_unsolved, keys, friction.status), 1, 1)
        improve(_peak, "stable", unsolved)
    if (at := flagged(friction.status, Status.NOT_CONVERGED)).size:
        searched = run(_search, *subset((problem, functions), at))
        trees.mapped(lambda whole, part: np.put(whole, at, part), friction, searched)
    return friction


def _neutral(problem: KnownHeat, functions: Similarity) -> Friction:
    layer, kappa = problem.layer, functions.family.kappa
    z0m = layer.wind_span.lower
    if layer.follows_flow("z0m"):
        z0m = minimum(0.1 * layer.wind_span.upper, FIRST_SEA_Z0M)
    u = kappa * problem.speed / layer.integral(functions, "z0m", z0m, None)
    s = problem.forcing.s * problem.forcing.share(u) / u**3
    return Friction(s, u, z0m, problem.motion.status)


def _first_guess(problem: KnownHeat, functions: Similarity) -> tuple[Friction, Real]:
    """Neutral values, and a key: 0 if unstable, 1 if stable, and 2 where there is no value."""
    guess = _neutral(problem, functions)
    return guess, where(has_value(guess.status), flag(~(guess.s < 0.0), 1), 2)


def _key_of_unsolved(key: Real, status: Real) -> Real:
    """0 for a stable point that Newton's steps have not solved, and 1 for any other."""
    return where((key == 1) & (status & int(Status.NOT_CONVERGED) != 0), 0, 1)


def _newton(
    problem: KnownHeat, functions: Similarity, guess: Friction, is_limited: bool
) -> Friction:
    equations = _Equations(problem, functions)
    tolerance = _DOUBLE_TOLERANCE if is_double() else _SINGLE_TOLERANCE
    root = roots.newton(equations, equations.unknowns(guess), (0.0, 0.0), tolerance, _STEPS)
    (s, *z0m), (u, steepness) = root.unknowns, root.values
    accepted = root.found & (u > 0.0) & (abs(s) * problem.span.upper < LARGEST_ZETA)
    if is_limited:
        accepted &= steepness < _PEAK_STEEPNESS
    status = guess.status | flag(~accepted, Status.NOT_CONVERGED)
    return Friction(s, u, z0m[0] if z0m else guess.z0m, status)


class _Peak(NamedTuple):
    log_s: Real
    z0m: Real
    last_log_s: Real
    last_error: Real
    u: Real
    is_beyond: Mask  # whether the flux is more than the wind carries here
    found: Mask


def _peak(problem: KnownHeat, functions: Similarity, failed: Friction, _: bool) -> Friction:
    """The peak, by secants on a measure of its distance that is exact for a linear φ."""
    equations, neutral = _Equations(problem, functions), _neutral(problem, functions)
    tolerance = 1e-8 if is_double() else 2e-4

    def step(state: _Peak) -> tuple[_Peak, Mask]:
        s, *z0m = equations.unknowns(neutral._replace(s=exp(state.log_s), z0m=state.z0m))
        ratios, (u, steepness) = equations(Dual(s, {0: s}), *z0m)
        error = log(2.0 * steepness / (1.0 - steepness))
        slope = (error - state.last_error) / (state.log_s - state.last_log_s)
        change = clip(-error / where(isnan(slope), 1.0, clip(slope, 0.2, 2.0)), -2.0, 1.0)
        found = abs(error) < tolerance
        following = state.z0m
        if z0m:
            following = state.z0m / value_of(ratios[1])
            found &= abs(value_of(ratios[1]) - 1.0) < tolerance
        log_s = where(found, state.log_s, state.log_s + change)
        is_beyond = value_of(ratios[0]) <= 1.0
        return _Peak(log_s, following, state.log_s, error, value_of(u), is_beyond, found), found

    start = log(0.3 / problem.span.upper)
    peak = iterate(step, _Peak(start, neutral.z0m, start, np.nan, 0.0, False, False), 60)
    limited = neutral.status | int(Status.FLUX_LIMITED)
    status = where(peak.found & peak.is_beyond, limited, failed.status)
    return Friction(exp(peak.log_s), peak.u, peak.z0m, status)


def _search(problem: KnownHeat, functions: Similarity) -> Friction:
    equations, neutral = _Equations(problem, functions), _neutral(problem, functions)

    def scales_in(values: tuple[Real, Real]) -> Scales:
        u = values[0]
        s = problem.forcing.s * problem.forcing.share(u) / u**3
        return Scales(s, u, None, None, None, None)

    start, height = equations.unknowns(neutral), problem.span.upper
    root, is_absent, _ = search_from_neutral(equations, start, (1.0, 0.0), height, scales_in)
    failure = where(is_absent, Status.NO_SOLUTION, Status.NOT_CONVERGED)
    s, *z0m = root.unknowns
    status = neutral.status | where(root.found, 0, failure)
    return Friction(s, root.values[0], z0m[0] if z0m else neutral.z0m, status)


def has_later_root(problem: KnownHeat, functions: Similarity, friction: Friction) -> Mask:
    """Whether the downward flux that the wind can carry falls back below the known one."""
    span = problem.span
    held = problem._replace(span=span._replace(lower=friction.z0m))
    equations = _Equations(held, functions._replace(side="stable"))

    def step(state: tuple[Real, Mask]) -> tuple[tuple[Real, Mask], Mask]:
        beyond = 1.5 * state[0]
        is_below = (beyond > 0.0) & (equations(beyond)[0][0] < 1.0)
        return (beyond, is_below), is_below | ~(
            (beyond > 0.0) & (beyond * span.upper < LARGEST_ZETA)
        )

    is_root = has_value(friction.status) & (friction.status & int(Status.FLUX_LIMITED) == 0)
    return iterate(step, (where(is_root, friction.s, 0.0), False), 200)[1]


def scales_of(problem: KnownHeat, friction: Friction, kappa: Real) -> Solution:
    """With the fluxes that the wind does carry. Evaporation, which stirs the air, is never cut."""
    (s, u, z0m, status), layer, forcing = friction, problem.layer, problem.forcing
    share, is_at_peak = forcing.share(u), status & int(Status.FLUX_LIMITED) != 0
    status = with_flags(status, flag(share < 1.0, Status.FLUX_LIMITED))
    carried = s * u**3
    per_kelvin = kappa * similarity.buoyancy(1.0, layer.reference_temperature, layer.gravity)
    theta = where(
        is_at_peak, forcing.theta + (carried - forcing.s) / per_kelvin, share * forcing.theta
    )
    humidity = forcing.humidity
    if humidity is not None:
        has_dew = is_at_peak & (humidity > 0.0)
        theta = where(has_dew, forcing.theta * carried / forcing.s, theta)
        humidity = where(has_dew, humidity * carried / forcing.s, humidity) / u
    return Solution(Scales(s, u, theta / u, humidity, problem.speed, z0m), status)


def fluxes_of(
    problem: KnownHeat, solution: Solution, scheme: Scheme, moist_buoyancy: bool = False
) -> FromScales:
    """What the outputs' formulas read, with the cautions on the wind's profile."""
    span, scales = problem.span, solution.scales
    cautions = outside_fitted_range(scheme.family, scales.inverse_obukhov_length * span.upper)
    if not isinstance(span, LevelSpan):
        cautions |= flag(span.upper < NEAR_ROUGHNESS * scales.z0m, Status.NEAR_ROUGHNESS)
    solution = solution._replace(status=with_flags(solution.status, cautions))
    constants = (scheme.gravity, scheme.family.kappa, moist_buoyancy)
    fluxes = FromScales(solution, problem.air, problem.motion, span.upper, *constants)
    vars(fluxes).update(z0m=scales.z0m)
    return fluxes
