"""NCAR's formulae for forcing ocean models (Large and Yeager 2004, 2009).

They take the temperature of the water below the skin, and have no gusts.
"""

import math
from typing import Any, ClassVar, NamedTuple

from mostflux._formula import Real, clip, exp, flag, log, sqrt, where
from mostflux._layer.differences import Differences
from mostflux._layer.equations import NEUTRAL_WIND_HEIGHT
from mostflux._layer.observations import Cover, Mast, with_flags
from mostflux._physics import similarity
from mostflux._physics.coefficients import coefficients
from mostflux._physics.families import FAMILIES
from mostflux._physics.length_models import Flow, FlowModel, Need, Role
from mostflux._physics.schemes import Scheme
from mostflux._physics.surfaces import Surface
from mostflux._sea import moist_air
from mostflux._sea.base import register
from mostflux._sea.clipped import clipped
from mostflux._sea.one_pass import SeaLayer
from mostflux._sea.substitution import Substitution
from mostflux._status import Status

_LEAST_NEUTRAL_WIND, _PLATEAU_WIND, _PLATEAU_DRAG = 0.25, 33.0, 2.34e-3
_LOG_10M = math.log(NEUTRAL_WIND_HEIGHT)


def _drag_polynomial(wind: Real) -> Real:
    return 2.7e-3 / wind + 1.42e-4 + wind * (1.0 / 13090.0) - 3.14807e-13 * wind**6


def neutral_drag(neutral_wind: Real) -> Real:
    """At 10 m. The published step of 0.07 % at 33 m/s is spread over 0.1 m/s, to keep a root."""
    step = _PLATEAU_DRAG - _drag_polynomial(_PLATEAU_WIND)
    below = _drag_polynomial(clip(neutral_wind, _LEAST_NEUTRAL_WIND, _PLATEAU_WIND))
    return below + step * clip(10.0 * (neutral_wind - _PLATEAU_WIND), 0.0, 1.0)


@coefficients
class LargeYeager(FlowModel):
    """Roughness of the sea from the neutral coefficients at 10 m of Large and Yeager (2009).

    With the neutral wind N, CD = 2.7e-3 / N + 1.42e-4 + N / 13090 − 3.14807e-13 N⁶ up to 33 m s⁻¹,
    and 2.34e-3 beyond. CH and CE are b √CD, so z0h and z0q are 10 exp(−κ / b).

    Parameters
    ----------
    heat_unstable, heat_stable, vapor
        b for heat on each side of neutral, and for water vapour.
    """

    heat_unstable: float = 0.0327
    heat_stable: float = 0.018
    vapor: float = 0.0346
    _roles: ClassVar[tuple[Role, ...]] = ("z0m", "z0h", "z0q")
    _needs: ClassVar[tuple[Need, ...]] = ("scales",)

    def _length(self, role: Role, flow: Flow) -> Real:
        return exp(self._log_length(role, flow))

    def _log_length(self, role: Role, flow: Flow) -> Real:
        if role == "z0m":
            return _log_length_of(sqrt(neutral_drag(flow.neutral_wind)), flow.kappa)
        if role == "z0q":
            return _log_length_of(self.vapor, flow.kappa)
        s = flow.inverse_obukhov_length
        b = (
            self.heat_unstable
            if s is None
            else where(s > 0.0, self.heat_stable, self.heat_unstable)
        )
        return _log_length_of(b, flow.kappa)


def _log_length_of(root_coefficient: Real, kappa: Real) -> Real:
    return _LOG_10M - kappa / root_coefficient


class _Side(NamedTuple):
    z0h: Real
    is_held_neutral: Real  # 1 or 0


def _side(mast: Mast, cover: Cover, scheme: Scheme, differences: Differences) -> tuple[_Side, Real]:
    """The z0h of the side of neutral on which the root lies, and the cautions.

    Where heat flows down and vapour up, the jump in z0h can make each side imply the other. Then
    ζ is 0, with the z0h between the two that cancels the buoyancy. With the flows reversed each
    side can imply itself, and the virtual temperatures choose.
    """
    model, kappa = cover.z0h, scheme.family.kappa
    assert isinstance(model, LargeYeager)
    theta, reference = differences.theta, differences.air.reference_temperature
    moisture = similarity.virtual_scale(0.0, differences.humidity, reference)
    log_height = log(mast.temperature[0].height - cover.displacement)
    log_z0q = _log_length_of(model.vapor, kappa)
    vapor = moisture / (log(mast.humidity[0].height - cover.displacement) - log_z0q)
    unstable, stable = (_log_length_of(b, kappa) for b in (model.heat_unstable, model.heat_stable))
    may_be_unstable = theta + vapor * (log_height - unstable) <= 0.0
    may_be_stable = theta + vapor * (log_height - stable) > 0.0
    has_two, has_none = may_be_stable & may_be_unstable, ~(may_be_stable | may_be_unstable)
    is_stable = where(has_two, theta + moisture > 0.0, may_be_stable)
    log_z0h = where(has_none, log_height + theta / vapor, where(is_stable, stable, unstable))
    cautions = flag(has_none, Status.UNSETTLED) | flag(has_two, Status.TWO_ROOTS)
    return _Side(exp(log_z0h), where(has_none, 1.0, 0.0)), cautions


def _differences(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Differences, _Side | None]:
    found = moist_air.differences_of(mast, cover, scheme)
    if not (isinstance(cover.z0h, LargeYeager) and isinstance(cover.z0q, LargeYeager)):
        return found, None
    side, cautions = _side(mast, cover, scheme, found)
    motion = found.motion._replace(status=with_flags(found.motion.status, cautions))
    return found._replace(motion=motion), side


class Ncar(Substitution):
    name = "ncar"
    has_skin = False
    albedo, emissivity, warm_layer = 0.066, 1.0, None
    least_speed = 0.5
    differences = staticmethod(_differences)

    def problem(
        self, mast: Mast, cover: Cover, scheme: Scheme, differences: Differences, extras: Any
    ) -> SeaLayer:
        problem = super().problem(mast, cover, scheme, differences, extras)
        if extras is None:
            return problem
        layer = problem.layer._replace(
            theta_span=problem.layer.theta_span._replace(lower=extras.z0h)
        )
        return problem._replace(layer=layer, is_held_neutral=extras.is_held_neutral)


register(
    Ncar(),
    Scheme(
        name="ncar",
        sea_algorithm="ncar",
        family=clipped(FAMILIES["dyer1974"], -10.0, 10.0),
        gravity=9.8,
        heat_capacity=1005.0,
        sea=Surface(z0m=LargeYeager(), z0h=LargeYeager()),
    ),
)
