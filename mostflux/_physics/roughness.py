"""Models of the roughness lengths and of the displacement height, all in metres.

z0m is the roughness length for momentum, z0h for heat and z0q for water vapour. ν is the air's
kinematic viscosity, and Re = u* z0m / ν is the roughness Reynolds number.
"""

import math
from typing import ClassVar

from mostflux._formula import Real, clip, exp, log, minimum, sqrt, where
from mostflux._physics.coefficients import coefficients
from mostflux._physics.length_models import (
    SCALARS,
    FixedModel,
    Flow,
    FlowModel,
    Need,
    Role,
)


@coefficients
class Lettau(FixedModel):
    """Roughness of an array of obstacles: z0m = 0.5 h S / A (Lettau 1969).

    Parameters
    ----------
    height
        h, the mean height of the obstacles, in m.
    silhouette_area
        S, the area that one obstacle presents to the wind, in m².
    lot_area
        A, the area of ground for each obstacle, in m².
    """

    height: float
    silhouette_area: float
    lot_area: float
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)

    def _value(self, role: Role) -> float:
        return 0.5 * self.height * self.silhouette_area / self.lot_area


@coefficients
class Obstacles(FixedModel):
    """Roughness of densely packed obstacles, by the rule of thumb z0m = h / 30.

    Parameters
    ----------
    height
        h, the height of the obstacles, in m.
    """

    height: float
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)

    def _value(self, role: Role) -> float:
        return self.height / 30.0


@coefficients
class Canopy(FixedModel):
    """Roughness and displacement of vegetation, by the rules of thumb z0m = 0.1 h and d = 2h / 3.

    Given as `z0m`, it sets the displacement too.

    Parameters
    ----------
    height
        h, the height of the canopy, in m.
    """

    height: float
    _roles: ClassVar[tuple[Role, ...]] = ("z0m", "displacement")

    def _value(self, role: Role) -> float:
        return self.height * (0.1 if role == "z0m" else 2.0 / 3.0)


def charnock_length(alpha: Real, smooth: Real, flow: Flow) -> Real:
    """z0m = α u*² / g + c ν / u*, where c is `smooth`."""
    return alpha / flow.gravity * flow.friction_velocity**2 + smooth * flow.viscous_length


@coefficients
class SmoothFlow(FlowModel):
    """Roughness of an aerodynamically smooth surface: z0 = c ν / u*.

    Parameters
    ----------
    coefficient
        c, dimensionless. The default is for momentum (Smith 1988).
    """

    coefficient: float = 0.11
    _roles: ClassVar[tuple[Role, ...]] = ("z0m", *SCALARS)
    _same_for_vapor: ClassVar[bool] = True

    def _length(self, role: Role, flow: Flow) -> Real:
        return self.coefficient * flow.viscous_length


@coefficients
class Charnock(FlowModel):
    """Roughness of the sea: z0m = α u*² / g + c ν / u* (Charnock 1955; Smith 1988).

    Parameters
    ----------
    alpha
        Charnock's parameter α, dimensionless. Published values are mostly 0.011 to 0.018.
    smooth
        c of the term for smooth flow, dimensionless. With 0, only Charnock's term is left.
    """

    alpha: float = 0.016
    smooth: float = 0.11
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)

    def _validate(self) -> None:
        self._require_positive("alpha")
        self._require_not_negative("smooth")

    def _length(self, role: Role, flow: Flow) -> Real:
        return charnock_length(self.alpha, self.smooth, flow)


@coefficients
class CoareCharnock(FlowModel):
    """Roughness of the sea in COARE 3.5: `Charnock` with an α that grows with the wind.

    α = slope × min(U10N, wind_limit) + intercept, where U10N is the neutral wind at 10 m
    (Edson et al. 2013). It is left negative in light wind, as in NOAA's program.

    Parameters
    ----------
    slope, intercept
        In s m⁻¹, and dimensionless.
    wind_limit
        The U10N beyond which α is constant, in m s⁻¹.
    smooth
        As in `Charnock`.
    """

    slope: float = 0.0017
    intercept: float = -0.005
    wind_limit: float = 19.0
    smooth: float = 0.11
    _roles: ClassVar[tuple[Role, ...]] = ("z0m",)

    def _validate(self) -> None:
        self._require_positive("wind_limit", "smooth")

    def _length(self, role: Role, flow: Flow) -> Real:
        alpha = self.slope * minimum(flow.neutral_wind, self.wind_limit) + self.intercept
        return charnock_length(alpha, self.smooth, flow)


@coefficients
class Ecmwf(FlowModel):
    """Roughness of the open sea in ECMWF's IFS without its wave model (Beljaars 1995).

    z0m = α u*² / g + cm ν / u*, z0h = ch ν / u* and z0q = cq ν / u*.

    Parameters
    ----------
    alpha
        Charnock's parameter α, dimensionless.
    momentum, heat, vapor
        cm, ch and cq, dimensionless.
    """

    alpha: float = 0.018
    momentum: float = 0.11
    heat: float = 0.40
    vapor: float = 0.62
    _roles: ClassVar[tuple[Role, ...]] = ("z0m", *SCALARS)

    def _length(self, role: Role, flow: Flow) -> Real:
        if role == "z0m":
            return charnock_length(self.alpha, self.momentum, flow)
        return (self.heat if role == "z0h" else self.vapor) * flow.viscous_length


@coefficients
class Ratio(FlowModel):
    """Scalar roughness as a fixed fraction of that for momentum: z0h = z0q = ratio × z0m.

    Parameters
    ----------
    ratio
        exp(−kB⁻¹), where kB⁻¹ = ln(z0m / z0h). The default is kB⁻¹ = 2.3.
    """

    ratio: float = 0.1
    _roles: ClassVar[tuple[Role, ...]] = SCALARS
    _same_for_vapor: ClassVar[bool] = True
    _needs: ClassVar[tuple[Need, ...]] = ()

    def _length(self, role: Role, flow: Flow) -> Real:
        return self.ratio * flow.z0m


@coefficients
class Molecular(FlowModel):
    """Scalar roughness set by molecular diffusion: z0 = D / (κ u*) (Jacobson 2005).

    D is the molecular diffusivity of heat for z0h, and of water vapour for z0q.
    """

    _roles: ClassVar[tuple[Role, ...]] = SCALARS
    _needs: ClassVar[tuple[Need, ...]] = ("scales", "viscosity", "diffusivities")

    def _length(self, role: Role, flow: Flow) -> Real:
        diffusivity = flow.heat_diffusivity if role == "z0h" else flow.vapor_diffusivity
        return diffusivity / flow.kappa / flow.friction_velocity


@coefficients
class Zilitinkevich(FlowModel):
    """Scalar roughness over land: z0h = z0q = z0m exp(−κ C √Re) (Zilitinkevich 1995).

    Re is u* z0m / ν.

    Parameters
    ----------
    coefficient
        C, dimensionless. The default is that of Chen et al. (1997). With 0, z0h is z0m.
    """

    coefficient: float = 0.1
    _roles: ClassVar[tuple[Role, ...]] = SCALARS
    _same_for_vapor: ClassVar[bool] = True

    def _validate(self) -> None:
        self._require_not_negative()

    def _length(self, role: Role, flow: Flow) -> Real:
        return flow.z0m * exp(-flow.kappa * self.coefficient * sqrt(flow.reynolds))


@coefficients
class Brutsaert(FlowModel):
    """Scalar roughness of smooth and of bluff-rough surfaces (Brutsaert 1982).

    With Re = u* z0m / ν::

        Re < 0.13    z0h = 0.395 ν / u*                 z0q = 0.624 ν / u*
        Re > 2       z0h = 7.4 z0m exp(−2.46 Re^¼)      z0q = 7.4 z0m exp(−2.25 Re^¼)

    Between the two, ln(z0 / z0m) is interpolated linearly in ln Re, which is this library's choice.
    """

    _roles: ClassVar[tuple[Role, ...]] = SCALARS

    def _length(self, role: Role, flow: Flow) -> Real:
        smooth, rough = (0.395, 2.46) if role == "z0h" else (0.624, 2.25)
        ln_re, low, high = log(flow.reynolds), math.log(0.13), math.log(2.0)
        # Each law is held at the end of its range, and the weight crosses from one to the other.
        ln_smooth = math.log(smooth) - minimum(ln_re, low)
        ln_rough = math.log(7.4) - rough * sqrt(sqrt(where(ln_re < high, 2.0, flow.reynolds)))
        weight = clip((ln_re - low) * (1.0 / (high - low)), 0.0, 1.0)
        return flow.z0m * exp(ln_smooth + weight * (ln_rough - ln_smooth))


@coefficients
class Andreas(FlowModel):
    """Scalar roughness of snow and sea ice (Andreas 1987).

    ln(z0 / z0m) is a polynomial in ln Re, with Re = u* z0m / ν: constant up to Re = 0.135, linear
    up to 2.5, and quadratic beyond. It was fitted up to Re = 1000. The pieces do not join exactly.
    """

    _roles: ClassVar[tuple[Role, ...]] = SCALARS

    def _length(self, role: Role, flow: Flow) -> Real:
        reynolds = flow.reynolds
        x = log(reynolds)
        if role == "z0h":
            smooth, between, rough = 1.250, 0.149 - 0.550 * x, 0.317 - (0.565 + 0.183 * x) * x
        else:
            smooth, between, rough = 1.610, 0.351 - 0.628 * x, 0.396 - (0.512 + 0.180 * x) * x
        return flow.z0m * exp(
            where(reynolds <= 0.135, smooth, where(reynolds < 2.5, between, rough))
        )


@coefficients
class CoareScalar(FlowModel):
    """Scalar roughness of the sea in COARE: z0h = z0q = min(limit, coefficient × Re^−exponent).

    Re is u* z0m / ν. The form is that of Fairall et al. (2003), and the defaults are COARE 3.5's.

    Parameters
    ----------
    coefficient, limit
        In m.
    exponent
        Dimensionless.
    """

    coefficient: float = 5.8e-5
    exponent: float = 0.72
    limit: float = 1.6e-4
    _roles: ClassVar[tuple[Role, ...]] = SCALARS
    _same_for_vapor: ClassVar[bool] = True

    def _length(self, role: Role, flow: Flow) -> Real:
        return exp(self._log_length(role, flow))

    def _log_length(self, role: Role, flow: Flow) -> Real:
        return minimum(log(self.coefficient) - self.exponent * log(flow.reynolds), log(self.limit))
