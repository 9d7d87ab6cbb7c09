"""The resistances between a surface and one level, from u* and the wind alone."""

import math

from mostflux._formula import Real, flag, log, power, where
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.differences import molecular_of
from mostflux._layer.observations import Cover, Vane, Wind
from mostflux._layer.wind import motion
from mostflux._physics.length_models import Flow, FlowModel
from mostflux._status import Status

RESISTANCES = ("momentum_resistance", "heat_resistance", "excess_resistance_parameter")
_WEAK_TURBULENCE = 0.1  # m/s: below this u*, its error dominates U / u*²


def speed_of(wind: Wind | Vane) -> Real:
    found = motion(wind)
    return where(found.status == 0, found.speed, math.nan)


def momentum_resistance(speed: Real, friction_velocity: Real) -> Real:
    """Ra = U / u*², which needs neither a height nor a stability."""
    resistance = speed / (friction_velocity * friction_velocity)
    return where((resistance > 0.0) & (resistance < math.inf), resistance, math.nan)


def thom_resistance(friction_velocity: Real) -> Real:
    """Rb = 6.2 u*^−⅔, in s m⁻¹ for u* in m s⁻¹ (Thom 1972)."""
    return 6.2 * power(friction_velocity, -2.0 / 3.0)


def resistances(
    column: AirProfile, air: Air, cover: Cover, friction_velocity: Real, s: Real | None
) -> tuple[dict[str, Real], Real]:
    """The `RESISTANCES` and their cautions. Rb is Thom's, unless the cover has a z0h."""
    kappa, speed = column.scheme.family.kappa, speed_of(column.mast.wind[0])
    u = where(friction_velocity > 0.0, friction_velocity, math.nan)
    if cover.z0h is None:
        excess = kappa * u * thom_resistance(u)
    else:
        flow = _flow(column, air, cover, u, s, speed)
        z0h = cover.z0h._length("z0h", flow) if isinstance(cover.z0h, FlowModel) else cover.z0h
        excess = where((flow.z0m > 0.0) & (z0h > 0.0), log(flow.z0m / z0h), math.nan)
    momentum = momentum_resistance(speed, u)
    heat = momentum + excess / (kappa * u)
    values = (momentum, where(heat > 0.0, heat, math.nan), excess)
    caution = flag(u < _WEAK_TURBULENCE, Status.ILL_CONDITIONED)
    return dict(zip(RESISTANCES, values, strict=True)), caution


def _flow(column: AirProfile, air: Air, cover: Cover, u: Real, s: Real | None, speed: Real) -> Flow:
    height = column.mast.temperature[0].height - cover.displacement
    flow = Flow(
        u,
        cover.z0m,
        speed,
        *molecular_of(cover, column, air),
        gravity=column.scheme.gravity,
        kappa=column.scheme.family.kappa,
        inverse_obukhov_length=s,
        reference_temperature=air.reference_temperature,
        thermometer_height=where(height > 0.0, height, 1e3),  # one that is not known limits nothing
        vegetation=cover.vegetation,
    )
    if isinstance(cover.z0m, FlowModel):
        return flow._replace(z0m=cover.z0m._length("z0m", flow))
    return flow
