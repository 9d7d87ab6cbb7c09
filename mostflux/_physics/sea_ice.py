"""Models of the roughness of sea ice for momentum. `roughness.Andreas` gives z0h and z0q."""

import math
from typing import ClassVar

from mostflux._formula import Real, clip, exp, power, sqrt, where
from mostflux._physics.coefficients import coefficients
from mostflux._physics.length_models import FieldModel, Flow, FlowModel, Role
from mostflux._physics.roughness import charnock_length
from mostflux._variables import QUANTITIES

_HEIGHT, _KAPPA = 10.0, 0.4  # that the published drag coefficients refer to


@coefficients
class Lupkes(FieldModel):
    """Roughness of broken sea ice, with the drag on the floes' edges (Lüpkes et al. 2012, 2013).

    For a unit area of ice, the neutral drag coefficient at 10 m is Cs + Cf (1 − A)^β. A is the
    data's `ice_fraction`, and Cs that of level ice. In a field with other surfaces it applies to
    the ice alone. With `tiles=True` the form drag of a cell is then Cf A (1 − A)^β.

    Parameters
    ----------
    level_ice
        The z0m that gives Cs, in m.
    form_drag, exponent
        Cf and β, dimensionless. Lüpkes and Gryanik (2015) have 3.46e-3 and 1.4.
    """

    level_ice: float = 6.9e-4
    form_drag: float = 2.23e-3
    exponent: float = 15.0 / 14.0
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)
    _quantities: ClassVar[tuple[str, ...]] = ("ice_fraction",)
    _is_for_ice: ClassVar[bool] = True

    def _validate(self) -> None:
        self._require(0.0 < self.level_ice < _HEIGHT, "level_ice", "between 0 and 10 m")
        self._require_positive("exponent")
        self._require_not_negative("form_drag")

    def _value(self, *values: Real) -> Real:
        """An impossible fraction gives an impossible length, which is flagged."""
        (ice,), (least, most) = values, QUANTITIES["ice_fraction"].limits
        level = (_KAPPA / math.log(_HEIGHT / self.level_ice)) ** 2
        drag = level + self.form_drag * power(clip(1.0 - ice, 0.0, 1.0), self.exponent)
        return where((ice < least) | (ice > most), math.inf, _HEIGHT * exp(-_KAPPA / sqrt(drag)))


@coefficients
class Andreas2005(FlowModel):
    """Roughness of snow-covered sea ice, from Ice Station Weddell (Andreas et al. 2005).

    z0m = c ν / u* + α (u*² / g) [1 + 5 exp(−((u* − 0.18) / 0.1)²)], with u* in m s⁻¹. The terms
    are those of smooth flow, of drifting snow, and of the surface's own relief. In a field with
    other surfaces it applies to the ice alone.

    Parameters
    ----------
    alpha, smooth
        α and c, dimensionless.
    """

    alpha: float = 0.035
    smooth: float = 0.135
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)
    _is_for_ice: ClassVar[bool] = True

    def _length(self, role: Role, flow: Flow) -> Real:
        relief = 5.0 * exp(-(((flow.friction_velocity - 0.18) * 10.0) ** 2))
        return charnock_length(self.alpha * (1.0 + relief), self.smooth, flow)
