"""One pass through NCAR's or ECMWF's equations, from a trial stability s = 1/L."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from mostflux._formula import Real, log, maximum, minimum, sqrt, trees, when, where
from mostflux._layer.air import Air
from mostflux._layer.equations import NEUTRAL_WIND_HEIGHT, Layer, Scales, positive
from mostflux._layer.obukhov import FIRST_SEA_Z0M
from mostflux._physics import similarity
from mostflux._physics.families import Family
from mostflux._physics.length_models import Flow, Role
from mostflux._physics.similarity import Similarity, Variable
from mostflux._sea.cool_skin import FIRST_DROP, FIRST_THICKNESS, Skin

FIRST_GUST = 0.5  # m/s
_LINEAR_ZETA = 2e-3  # up to here Ψ is a straight line, to within 3e-6 of any F


class ByRole(NamedTuple):
    """One value for each of momentum, heat and water vapour."""

    z0m: Real
    z0h: Real
    z0q: Real


class SeaLayer(NamedTuple):
    layer: Layer
    air: Air
    functions: Similarity
    psi_slopes: tuple[ByRole, ByRole]  # dΨ/dζ at neutral, on the unstable and the stable side
    least_speed: Real
    shares_height: bool  # whether the hygrometer is beside the thermometer
    skin: Any = None  # None, or an `ecmwf.CoolSkin`
    is_held_neutral: Real = None  # 1 where ζ is to stay 0
    uses_richardson: bool = False  # ζ = Ri Fm² / Fh, in which vapour too has z0h

    @property
    def heights(self) -> ByRole:
        """Sensors that share a height share one array, so that their Ψ is computed once."""
        layer = self.layer
        vapor = layer.theta_span if self.shares_height else layer.humidity_span
        assert vapor is not None
        return ByRole(layer.wind_span.upper, layer.theta_span.upper, vapor.upper)


class Transfers(NamedTuple):
    """Each scale over its difference."""

    heat: Real
    vapor: Real
    buoyant_vapor: Real  # as the buoyancy counts it


class Estimate(NamedTuple):
    scales: Scales  # with the 1/L that they imply
    log_z0m: Real
    z0h: Real
    z0q: Real
    skin: Skin | None
    change: Real  # relative, in the pass that gave it


def _psi(functions: Similarity, heights: ByRole, s: Real) -> ByRole:
    variables: tuple[Variable, ...] = ("momentum", "heat", "heat")
    pairs = zip(variables, heights, strict=True)
    return ByRole(*(functions.curve(variable, height * s)[1] for variable, height in pairs))


@cache
def psi_slopes(family: Family) -> tuple[ByRole, ByRole]:
    def slopes(zeta: float) -> ByRole:
        psi = _psi(Similarity(family), ByRole(1.0, 1.0, 1.0), zeta)
        return ByRole(*(float(each) / zeta for each in psi))

    return slopes(-_LINEAR_ZETA), slopes(_LINEAR_ZETA)


def _on_its_side(formula: Callable[[Similarity, Real], Any], functions: Similarity, s: Real) -> Any:
    """One branch for all of a side's Ψ, so that the compiler finds what they have in common."""
    is_unstable = s < 0.0
    unstable = when(
        is_unstable, lambda: formula(functions._replace(side="unstable"), minimum(s, 0.0))
    )
    stable = when(~is_unstable, lambda: formula(functions._replace(side="stable"), maximum(s, 0.0)))
    return trees.mapped(partial(where, is_unstable), unstable, stable)


def _psi_at_surface(problem: SeaLayer, last: Estimate, s: Real) -> ByRole:
    """Ψ(z0/L), which is all but linear except in a calm."""
    if not problem.functions.lower_psi:
        return ByRole(0.0, 0.0, 0.0)
    lengths = ByRole(last.scales.z0m, last.z0h, last.z0q)
    slopes = trees.mapped(partial(where, s < 0.0), *problem.psi_slopes)
    is_curved = maximum(lengths.z0m, maximum(lengths.z0h, lengths.z0q)) * abs(s) > _LINEAR_ZETA
    curved = when(is_curved, lambda: _psi(problem.functions, lengths, s))
    linear = trees.mapped(lambda slope, length: slope * length * s, slopes, lengths)
    return trees.mapped(partial(where, is_curved), curved, linear)


def _momentum(problem: SeaLayer, last: Estimate, psi: Real, s: Real | None) -> tuple[Flow, Real]:
    """The flow with its new u* and z0m, and ln z0m. A second sweep costs far less than Ψ."""
    layer, kappa, speed = problem.layer, problem.functions.family.kappa, last.scales.speed
    wind, log_z0m = maximum(layer.wind, problem.least_speed), last.log_z0m
    upper = log(layer.wind_span.upper) - psi
    inverse = 1.0 / (upper - log_z0m)
    flow = layer.flow(kappa, kappa * speed * inverse, last.scales.z0m, 1.0, s)
    for _ in range(2):
        neutral_wind = wind * inverse * (math.log(NEUTRAL_WIND_HEIGHT) - log_z0m)
        flow = flow._replace(neutral_wind=neutral_wind)
        z0m, log_z0m = layer.lower_height("z0m", flow), layer.log_lower_height("z0m", flow)
        inverse = 1.0 / positive(upper - log_z0m)
        flow = flow._replace(friction_velocity=kappa * speed * inverse, z0m=z0m)
    return flow, log_z0m


def _transfers(problem: SeaLayer, flow: Flow, upper: ByRole, lower: ByRole) -> Transfers:
    """From Ψ at the sensors and at the roughness lengths."""
    layer, prandtl = problem.layer, problem.functions.family.prandtl

    def transfer(sensor: Role, length: Role) -> Real:
        log_length = layer.log_lower_height(length if length in layer.spans else "z0h", flow)
        neutral = prandtl * (log(getattr(problem.heights, sensor)) - log_length)
        return flow.kappa / positive(neutral - getattr(upper, sensor) + getattr(lower, length))

    heat, vapor = transfer("z0h", "z0h"), transfer("z0q", "z0q")
    return Transfers(heat, vapor, transfer("z0q", "z0h") if problem.uses_richardson else vapor)


def _gusty_speed(layer: Layer, buoyancy_flux: Real) -> Real:
    gustiness, depth = layer.gustiness, layer.boundary_layer_height
    if gustiness is None:
        return layer.wind
    is_upward = buoyancy_flux > 0.0
    gusty = when(is_upward, lambda: gustiness._speed(layer.wind, buoyancy_flux, depth))
    return where(is_upward, gusty, gustiness._speed(layer.wind, None, None))


def one_pass(problem: SeaLayer, last: Estimate, s: Real | None) -> Estimate:
    """An `s` of None is neutral."""
    layer, skin, change = problem.layer, last.skin, 0.0
    upper = lower = ByRole(0.0, 0.0, 0.0)
    if s is not None:
        upper = _on_its_side(lambda side, s: _psi(side, problem.heights, s), problem.functions, s)
        lower = _psi_at_surface(problem, last, s)
    flow, log_z0m = _momentum(problem, last, upper.z0m - lower.z0m, s)
    u, transfers = flow.friction_velocity, _transfers(problem, flow, upper, lower)
    theta, humidity = layer.theta, layer.humidity
    if skin is not None:
        skin, change = problem.skin.next(skin, layer, problem.air, u, transfers)
        theta, humidity = problem.skin.differences(skin, layer)
    heat, vapor = theta * transfers.heat, humidity * transfers.vapor
    reference = layer.reference_temperature
    virtual = similarity.virtual_scale(heat, humidity * transfers.buoyant_vapor, reference)
    buoyancy = similarity.buoyancy(virtual, reference, layer.gravity)
    if problem.is_held_neutral is not None:
        buoyancy = where(problem.is_held_neutral > 0.0, 0.0, buoyancy)
    speed = maximum(_gusty_speed(layer, -u * buoyancy), problem.least_speed)
    growth = speed / last.scales.speed  # u* follows the new speed in proportion
    implied = similarity.inverse_obukhov_length(buoyancy, u * growth, flow.kappa)
    if s is not None:
        # Stability moves the fluxes by a fraction of its own change, unless it is strong.
        height = layer.wind_span.upper
        weight = where(s * height > 0.5, 3.0, 0.3)
        change += weight * abs(implied - s) / (abs(s) + 0.02 / height)
    # Each sweep leaves 2 / Fm of the error in Charnock's z0m, which is nearly all in a hurricane.
    left = minimum(2.0 * u / (flow.kappa * last.scales.speed), 0.99)
    z0m_weight = maximum(left**3 / (1.0 - left * left), 0.03)
    return Estimate(
        scales=Scales(implied, u * growth, heat, vapor, speed, flow.z0m),
        log_z0m=log_z0m,
        z0h=layer.lower_height("z0h", flow),
        z0q=layer.lower_height("z0q", flow),
        skin=skin,
        change=change + abs(growth - 1.0) + z0m_weight * abs(log_z0m - last.log_z0m),
    )


def neutral_pass(problem: SeaLayer) -> Estimate:
    """The first pass, from a guess of the gusts, the roughness and the skin."""
    layer = problem.layer
    speed = layer.wind if layer.gustiness is None else sqrt(layer.wind**2 + FIRST_GUST**2)
    scales = Scales(0.0, 0.0, 0.0, 0.0, maximum(speed, problem.least_speed), FIRST_SEA_Z0M)
    skin = problem.skin and Skin(FIRST_DROP, FIRST_THICKNESS)
    return one_pass(problem, Estimate(scales, math.log(FIRST_SEA_Z0M), 0.0, 0.0, skin, 0.0), None)


def up_to_anemometer(problem: SeaLayer, scales: Scales) -> tuple[Real, Real]:
    """How much θ and q rise from their sensors to the anemometer."""
    wind, heat, vapor = problem.heights

    def integrals(side: Similarity, s: Real) -> tuple[Real, Real]:
        return side.integral("heat", heat, wind, s), side.integral("heat", vapor, wind, s)

    family = problem.functions.family
    fh, fq = _on_its_side(integrals, Similarity(family), scales.inverse_obukhov_length)
    return scales.temperature_scale * fh / family.kappa, scales.humidity_scale * fq / family.kappa
