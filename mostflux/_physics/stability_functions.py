"""The universal functions φ(ζ) and their integrals Ψ(ζ), each for one side of neutral.

With ζ = z / L, φm = (κ z / u*) ∂U/∂z, φh = (κ z / θ*) ∂θ/∂z and Ψ = ∫ (φ(0) − φ) / ζ dζ from 0.
The neutral Prandtl number Pr0 is φh(0), so Ψh contains it. Every coefficient is dimensionless.
"""

import math
from typing import ClassVar

from mostflux._formula import Real, atan, cbrt, exp, log, minimum, power, sqrt
from mostflux._physics.coefficients import coefficients
from mostflux._physics.forms import PhiPsi, PsiDifference, StableForm, UnstableForm

_SQRT3 = math.sqrt(3.0)


def _scaled(factor: Real, phi_psi: PhiPsi) -> PhiPsi:
    phi, psi = phi_psi
    return factor * phi, factor * psi


@coefficients
class Paulson(UnstableForm):
    """The Businger-Dyer functions for unstable air, as integrated by Paulson (1970).

    φm = (1 − γm ζ)^(−1/4) and φh = Pr0 (1 − γh ζ)^(−1/2).

    Parameters
    ----------
    gamma_m, gamma_h
        γm and γh. The defaults are those of Dyer (1974).
    """

    gamma_m: float = 16.0
    gamma_h: float = 16.0

    def _momentum(self, zeta: Real) -> PhiPsi:
        from_neutral = self._momentum_difference(0.0, zeta)
        return from_neutral.phi_upper, from_neutral.psi

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        from_neutral = self._heat_difference(0.0, zeta, prandtl)
        return from_neutral.phi_upper, from_neutral.psi

    def _momentum_difference(self, lower: Real, upper: Real) -> PsiDifference:
        # Written as a difference, which needs one log and one atan rather than two of each.
        y1, y2 = sqrt(1.0 - self.gamma_m * lower), sqrt(1.0 - self.gamma_m * upper)
        x1, x2 = sqrt(y1), sqrt(y2)
        ratio = (1.0 + x2) ** 2 * (1.0 + y2) / ((1.0 + x1) ** 2 * (1.0 + y1))
        angle = atan((x2 - x1) / (1.0 + x1 * x2), up_to_one=True)
        return PsiDifference(1.0 / x1, 1.0 / x2, log(ratio) - 2.0 * angle)

    def _heat_difference(self, lower: Real, upper: Real, prandtl: Real) -> PsiDifference:
        y1, y2 = sqrt(1.0 - self.gamma_h * lower), sqrt(1.0 - self.gamma_h * upper)
        return PsiDifference(
            prandtl / y1, prandtl / y2, 2.0 * prandtl * log((1.0 + y2) / (1.0 + y1))
        )


@coefficients
class Brutsaert1999(UnstableForm):
    """Functions for unstable air up to free convection (Brutsaert 1992, revised 1999).

    With y = −ζ, φm = (a + b y^(4/3)) / (a + y) and φh = Pr0 (c + d y^n) / (c + y^n).

    Parameters
    ----------
    a, b
        For momentum. Beyond y = b^−3, which is 14.5 by default, φm is 1 and Ψm is constant.
    c, d, n
        For heat. In free convection φh tends to Pr0 d.
    """

    a: float = 0.33
    b: float = 0.41
    c: float = 0.33
    d: float = 0.057
    n: float = 0.78

    def _momentum(self, zeta: Real) -> PhiPsi:
        a, b = self.a, self.b
        y = minimum(-zeta, 1.0 / b**3)
        x, weight = cbrt(y / a), b * cbrt(a)
        psi = (
            log(1.0 + y / a)
            - 3.0 * weight * x
            + 0.5 * weight * log((1.0 + x) ** 2 / (1.0 - x + x * x))
            + _SQRT3 * weight * (atan((2.0 * x - 1.0) / _SQRT3) + math.pi / 6.0)
        )
        return (a + weight * x * y) / (a + y), psi

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        y = power(-zeta, self.n)
        phi = (self.c + self.d * y) / (self.c + y)
        return _scaled(prandtl, (phi, (1.0 - self.d) / self.n * log(1.0 + y / self.c)))


@coefficients
class ConvectiveBlend(UnstableForm):
    """COARE's functions for unstable air (Grachev et al. 2000; Fairall et al. 2003).

    Ψ = (ΨK + ζ² ΨC) / (1 + ζ²) goes over from the Kansas form ΨK near neutral to ΨC, the integral
    of the free-convection form φC = (1 − γ ζ)^(−1/3). φ follows from the slope of Ψ.

    Parameters
    ----------
    kansas
        The form near neutral.
    gamma_m, gamma_h
        γ of the free-convection form, for momentum and for heat.
    """

    kansas: Paulson = Paulson(gamma_m=15.0, gamma_h=15.0)
    gamma_m: float = 10.15
    gamma_h: float = 34.15

    def _validate(self) -> None:
        self._require(isinstance(self.kansas, Paulson), "kansas", "a models.Paulson")
        self._require_positive("gamma_m", "gamma_h")

    def _momentum(self, zeta: Real) -> PhiPsi:
        return _convective_blend(zeta, self.kansas._momentum(zeta), self.gamma_m)

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        return _scaled(prandtl, _convective_blend(zeta, self.kansas._heat(zeta, 1.0), self.gamma_h))


def _convective_blend(zeta: Real, kansas: PhiPsi, gamma: Real) -> PhiPsi:
    """φ and Ψ of `ConvectiveBlend` for one variable, given those of the Kansas form."""
    phi_kansas, psi_kansas = kansas
    y = cbrt(1.0 - gamma * zeta)
    angle = atan((y - 1.0) / (_SQRT3 * (y + 1.0)), up_to_one=True)
    psi_convective = 1.5 * log((y * y + y + 1.0) * (1.0 / 3.0)) - _SQRT3 * angle
    kansas_weight = 1.0 / (1.0 + zeta * zeta)
    weight, excess = zeta * zeta * kansas_weight, psi_convective - psi_kansas
    phi = kansas_weight * phi_kansas + weight / y - 2.0 * weight * kansas_weight * excess
    return phi, psi_kansas + weight * excess


@coefficients
class Linear(StableForm):
    """The log-linear profile for stable air (Webb 1970; Dyer 1974).

    φm = 1 + βm ζ and φh = Pr0 + βh ζ.

    Parameters
    ----------
    beta_m, beta_h
        βm and βh. No flow is turbulent beyond the gradient Richardson number βh / βm².
    """

    beta_m: float = 5.0
    beta_h: float = 5.0
    _has_critical_richardson_number: ClassVar[bool] = True

    def _momentum(self, zeta: Real) -> PhiPsi:
        return 1.0 + self.beta_m * zeta, -self.beta_m * zeta

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        return prandtl + self.beta_h * zeta, -self.beta_h * zeta


@coefficients
class _Exponential(StableForm):
    """The φm that Holtslag and De Bruin (1988) and Beljaars and Holtslag (1991) share."""

    a: float
    b: float
    c: float = 5.0
    d: float = 0.35

    def _exponential_term(self, zeta: Real) -> PhiPsi:
        """The term b ζ (1 + c − d ζ) exp(−d ζ) of φ, and its part of Ψ."""
        decay, shift = exp(-self.d * zeta), self.c / self.d
        phi = self.b * zeta * (1.0 + self.c - self.d * zeta) * decay
        return phi, -self.b * ((zeta - shift) * decay + shift)

    def _momentum(self, zeta: Real) -> PhiPsi:
        phi, psi = self._exponential_term(zeta)
        return 1.0 + self.a * zeta + phi, psi - self.a * zeta


@coefficients
class HoltslagDeBruin(_Exponential):
    """Functions for stable air, fitted at Cabauw by Holtslag and De Bruin (1988).

    φm = 1 + a ζ + b ζ (1 + c − d ζ) exp(−d ζ) and φh = Pr0 φm.

    Parameters
    ----------
    a
        The slope of φm at large ζ. The critical gradient Richardson number is Pr0 / a.
    b, c, d
        The exponential term, which makes the slope a + b (1 + c) at neutral.
    """

    a: float = 0.7
    b: float = 0.75
    _has_critical_richardson_number: ClassVar[bool] = True

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        return _scaled(prandtl, self._momentum(zeta))


@coefficients
class BeljaarsHoltslag(_Exponential):
    """Functions for stable air with no critical Richardson number (Beljaars and Holtslag 1991).

    With Y = b ζ (1 + c − d ζ) exp(−d ζ), φm = 1 + a ζ + Y and
    φh = Pr0 (1 + a ζ (1 + 2 a ζ / 3)^(1/2) + Y).

    Parameters
    ----------
    a
        The slope of φm at large ζ.
    b, c, d
        The exponential term, which makes the slope a + b (1 + c) at neutral.
    """

    a: float = 1.0
    b: float = 2.0 / 3.0

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        phi, psi = self._exponential_term(zeta)
        square = 1.0 + 2.0 / 3.0 * self.a * zeta
        root = sqrt(square)
        return _scaled(prandtl, (1.0 + self.a * zeta * root + phi, 1.0 - square * root + psi))


@coefficients
class ChengBrutsaert(StableForm):
    """Functions for stable air, fitted to CASES-99 by Cheng and Brutsaert (2005).

    Ψm = −a ln(ζ + (1 + ζ^b)^(1/b)), and Ψh is Pr0 times the same. At large ζ, φ / φ(0) is 1 + a.

    Parameters
    ----------
    a_m, b_m
        a and b for momentum.
    a_h, b_h
        a and b for heat.
    """

    a_m: float = 6.1
    b_m: float = 2.5
    a_h: float = 5.3
    b_h: float = 1.1

    def _momentum(self, zeta: Real) -> PhiPsi:
        phi, argument = _cheng_brutsaert(zeta, self.a_m, self.b_m)
        return phi, -self.a_m * log(argument)

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        phi, argument = _cheng_brutsaert(zeta, self.a_h, self.b_h)
        return _scaled(prandtl, (phi, -self.a_h * log(argument)))

    def _momentum_difference(self, lower: Real, upper: Real) -> PsiDifference:
        return _cheng_brutsaert_difference(lower, upper, self.a_m, self.b_m, 1.0)

    def _heat_difference(self, lower: Real, upper: Real, prandtl: Real) -> PsiDifference:
        return _cheng_brutsaert_difference(lower, upper, self.a_h, self.b_h, prandtl)


def _cheng_brutsaert(zeta: Real, a: Real, b: Real) -> tuple[Real, Real]:
    """φ of `ChengBrutsaert` for one variable, and the argument of the logarithm in Ψ."""
    raised = power(zeta, b)
    r = power(1.0 + raised, 1.0 / b)
    argument = zeta + r
    return 1.0 + a * (zeta + r * (raised / (1.0 + raised))) / argument, argument


def _cheng_brutsaert_difference(
    lower: Real, upper: Real, a: Real, b: Real, factor: Real
) -> PsiDifference:
    (phi_lower, below), (phi_upper, above) = (_cheng_brutsaert(x, a, b) for x in (lower, upper))
    return PsiDifference(factor * phi_lower, factor * phi_upper, -factor * a * log(above / below))


@coefficients
class Grachev(StableForm):
    """Functions for stable air, fitted over sea ice in SHEBA by Grachev et al. (2007).

    φm = 1 + am ζ (1 + ζ)^(1/3) / (1 + bm ζ) and φh = Pr0 (1 + (ah ζ + bh ζ²) / (1 + ch ζ + ζ²)).

    Parameters
    ----------
    a_m, b_m
        am and bm. The closed form of Ψm needs bm < 1.
    a_h, b_h, c_h
        ah, bh and ch. The closed form of Ψh needs ch > 2.
    """

    a_m: float = 5.0
    b_m: float = 5.0 / 6.5
    a_h: float = 5.0
    b_h: float = 5.0
    c_h: float = 3.0

    def _validate(self) -> None:
        self._require_positive()
        self._require(self.b_m < 1.0, "b_m", "below 1")
        self._require(self.c_h > 2.0, "c_h", "above 2")

    def _momentum(self, zeta: Real) -> PhiPsi:
        a, b = self.a_m, self.b_m
        x, k = cbrt(1.0 + zeta), cbrt((1.0 - b) / b)
        angle = atan((2.0 * x - k) / (_SQRT3 * k)) - atan((2.0 - k) / (_SQRT3 * k))
        ratio = ((x + k) / (1.0 + k)) ** 2 * (1.0 - k + k * k) / (x * x - x * k + k * k)
        psi = a / b * (3.0 * (1.0 - x) + 0.5 * k * (log(ratio) + 2.0 * _SQRT3 * angle))
        return 1.0 + a * x * (zeta / (1.0 + b * zeta)), psi

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        a, b, c = self.a_h, self.b_h, self.c_h
        quadratic, k = 1.0 + c * zeta + zeta * zeta, sqrt(c * c - 4.0)
        ratio = (1.0 + 2.0 * zeta / (c - k)) / (1.0 + 2.0 * zeta / (c + k))
        psi = (0.5 * b * c - a) / k * log(ratio) - 0.5 * b * log(quadratic)
        return _scaled(prandtl, (1.0 + zeta * (a + b * zeta) / quadratic, psi))


@coefficients
class Gryanik(StableForm):
    """Functions for stable air, refitted to SHEBA by Gryanik et al. (2020).

    φm = 1 + am ζ / (1 + bm ζ)^(2/3) and φh = Pr0 (1 + ah ζ / (1 + bh ζ)). The authors' Pr0 is 0.98.

    Parameters
    ----------
    a_m, b_m
        am and bm.
    a_h, b_h
        ah and bh.
    """

    a_m: float = 5.0
    b_m: float = 0.3
    a_h: float = 5.0
    b_h: float = 0.4

    def _momentum(self, zeta: Real) -> PhiPsi:
        x = cbrt(1.0 + self.b_m * zeta)
        return 1.0 + self.a_m * zeta / (x * x), 3.0 * self.a_m / self.b_m * (1.0 - x)

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        y = 1.0 + self.b_h * zeta
        return _scaled(prandtl, (1.0 + self.a_h * zeta / y, -self.a_h / self.b_h * log(y)))


@coefficients
class StablePair(StableForm):
    """One stable form for momentum and another for heat, as in COARE 3.5 (Edson et al. 2013).

    Parameters
    ----------
    momentum, heat
        The form that gives φm and Ψm, and the form that gives φh and Ψh.
    """

    momentum: StableForm
    heat: StableForm

    def _validate(self) -> None:
        for name in ("momentum", "heat"):
            self._require(isinstance(getattr(self, name), StableForm), name, "a stable form")

    def _momentum(self, zeta: Real) -> PhiPsi:
        return self.momentum._momentum(zeta)

    def _heat(self, zeta: Real, prandtl: Real) -> PhiPsi:
        return self.heat._heat(zeta, prandtl)
