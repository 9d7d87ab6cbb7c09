"""Models of z0h over vegetation, bare ground and glaciers, stated as kB⁻¹ = ln(z0m / z0h).

Re = u* z0m / ν is the roughness Reynolds number. Each takes z0q to be z0h.
"""

from typing import ClassVar

from mostflux._formula import Real, exp, log, maximum, sqrt, value_of, where
from mostflux._physics.coefficients import coefficients
from mostflux._physics.length_models import Flow, FlowModel, Role

# Yang's z0h grows without bound as u* vanishes, so it is held to this share of the height.
HIGHEST_Z0H_SHARE = 0.1


class ExcessResistanceModel(FlowModel):
    """A scalar roughness that follows from kB⁻¹."""

    _roles: ClassVar[tuple[Role, ...]] = ("z0h", "z0q")
    _same_for_vapor: ClassVar[bool] = True

    def _excess(self, flow: Flow) -> Real:
        """kB⁻¹."""
        raise NotImplementedError

    def _length(self, role: Role, flow: Flow) -> Real:
        return flow.z0m * exp(-self._excess(flow))

    def _log_length(self, role: Role, flow: Flow) -> Real:
        return log(flow.z0m) - self._excess(flow)


@coefficients
class ZengDickinson(ExcessResistanceModel):
    """Scalar roughness of bare soil: kB⁻¹ = a Re^0.45 (Zeng and Dickinson 1998).

    kB⁻¹ is ln(z0m / z0h), and Re is u* z0m / ν.

    Parameters
    ----------
    coefficient
        a, dimensionless.
    """

    coefficient: float = 0.13

    def _excess(self, flow: Flow) -> Real:
        return self.coefficient * exp(0.45 * log(flow.reynolds))


@coefficients
class Yang(ExcessResistanceModel):
    """Scalar roughness of dry ground: z0h = (70 ν / u*) exp(−β √u* |θ*|^¼) (Yang et al. 2008).

    θ* is that of the Obukhov length, so it is the virtual one where L includes evaporation.
    z0h is at most a tenth of the thermometer's height, which matters only in a calm.

    Parameters
    ----------
    beta
        β, for u* in m s⁻¹ and θ* in K.
    """

    beta: float = 7.2

    def _excess(self, flow: Flow) -> Real:
        heating = abs(flow.friction_velocity**2 * flow.temperature_scale)
        # The root's slope is infinite at neutral, where no step needs it.
        root = where(value_of(heating) == 0.0, 0.0, sqrt(sqrt(heating)))
        excess = log(flow.reynolds) - log(70.0) + self.beta * root
        return maximum(excess, log(flow.z0m / (HIGHEST_Z0H_SHARE * flow.thermometer_height)))


@coefficients
class ByCover(ExcessResistanceModel):
    """Scalar roughness of any land: a constant kB⁻¹ over closed forest, and a formula elsewhere.

    kB⁻¹ is ln(z0m / z0h). Outside forest it is the mean of those of `ZengDickinson` and `Yang`.
    Where the cover is not known, forest is a canopy of 5 m or more, or else a z0m of 0.5 m or more.

    Parameters
    ----------
    forest
        kB⁻¹ of closed forest. The default is this library's choice, between the 0 of ECMWF's IFS
        and the 2 of Garratt and Francey (1978).
    """

    forest: float = 1.0

    def _validate(self) -> None:
        """Any finite kB⁻¹ has a meaning."""

    def _excess(self, flow: Flow) -> Real:
        elsewhere = 0.5 * (ZengDickinson()._excess(flow) + Yang()._excess(flow))
        return where(flow.vegetation.is_forest(flow.z0m), self.forest, elsewhere)


@coefficients
class SmeetsVanDenBroeke(ExcessResistanceModel):
    """Scalar roughness of hummocky ice (Smeets and van den Broeke 2008).

    ln(z0h / z0m) = 1.5 − 0.2 ln Re − 0.11 ln² Re, with Re = u* z0m / ν. It was fitted to ice with
    a z0m above 1 mm, where it gives larger fluxes than `Andreas`.
    """

    def _excess(self, flow: Flow) -> Real:
        x = log(flow.reynolds)
        return (0.2 + 0.11 * x) * x - 1.5
