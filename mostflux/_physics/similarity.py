"""Monin-Obukhov similarity: the universal functions, their integrals and the scales.

Stability is s = 1/L throughout, which is 0 at neutral. Heights are above the displacement.
Fluxes are positive upward, so a scalar's scale has the sign of its gradient.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from mostflux._formula import (
    Dual,
    Real,
    chain,
    clip,
    exp,
    flag,
    log,
    maximum,
    minimum,
    trees,
    value_of,
    when,
    where,
)
from mostflux._formula.roots import bracketed_newton
from mostflux._physics.families import Family
from mostflux._physics.forms import Form, PhiPsi, PsiDifference
from mostflux._physics.sublayer import Sublayer
from mostflux._physics.sublayer import Variable as Variable
from mostflux._physics.thermodynamics import VIRTUAL_FACTOR
from mostflux._status import Status

Side = Literal["unstable", "stable", "either"]


class Similarity(NamedTuple):
    """The universal functions of a family, and the one integral F of the profiles.

    A known `side` halves the work. Without `lower_psi` the integrals drop Ψ(z0/L), as the
    textbooks' approximate profile does. A `sublayer` adds its term R to the profiles.
    """

    family: Family
    side: Side = "either"
    lower_psi: bool = True
    sublayer: Sublayer | None = None

    def neutral_phi(self, variable: Variable) -> Real:
        return 1.0 if variable == "momentum" else self.family.prandtl

    def curve(self, variable: Variable, zeta: Real) -> PhiPsi:
        """φ and Ψ. With a dual ζ, take slopes from φ only: `integral` has those of Ψ."""

        def evaluate(form: Form, zeta: Real) -> PhiPsi:
            if variable == "momentum":
                return form._momentum(zeta)
            return form._heat(zeta, self.family.prandtl)

        return self._on_its_side(evaluate, zeta)

    def phi(self, variable: Variable, zeta: Real) -> Real:
        return self.curve(variable, zeta)[0]

    def rise(self, variable: Variable, lower: Real, upper: Real) -> PsiDifference:
        """φ at two values of ζ of one sign, and the rise of Ψ between them."""
        if not self.lower_psi:
            return PsiDifference(self.neutral_phi(variable), *self.curve(variable, upper))

        def evaluate(form: Form, lower: Real, upper: Real) -> PsiDifference:
            if variable == "momentum":
                return form._momentum_difference(lower, upper)
            return form._heat_difference(lower, upper, self.family.prandtl)

        return self._on_its_side(evaluate, lower, upper)

    def sublayer_term(self, variable: Variable, height: Real, s: Real | None) -> Real:
        """R(z), or 0 without a sublayer. An `s` of None is neutral."""
        if self.sublayer is None:
            return 0.0
        if s is None:
            return self.neutral_phi(variable) * self.sublayer.term(variable, height)
        return self.sublayer.term(variable, height, lambda z: self.phi(variable, z * s))

    def gradient(self, variable: Variable, height: Real, s: Real) -> Real:
        """The profile's slope in ln z: φ, less what a sublayer takes from it."""
        phi = self.phi(variable, height * s)
        if self.sublayer is None:
            return phi
        return phi + self.sublayer_term(variable, Dual(height, {0: height}), s).slopes[0]

    def integral(
        self,
        variable: Variable,
        lower: Real,
        upper: Real,
        s: Real | None,
        from_surface: bool = False,
        log_lower: Real | None = None,
    ) -> Real:
        """F = φ(0) ln(z2/z1) − Ψ(z2 s) + Ψ(z1 s) + R(z2) − R(z1). An `s` of None is neutral.

        With `from_surface`, z1 is a roughness length. That is defined by the profile above the
        sublayer, so R(z1) is left out. Give ln z1 where it is known, to spare a logarithm.
        """
        log_ratio = log(upper / lower) if log_lower is None else log(upper) - log_lower
        integral = self.neutral_phi(variable) * log_ratio
        if s is not None:
            integral = self._with_psi(value_of(integral), variable, lower, upper, s)
        if self.sublayer is None:
            return integral
        integral = integral + self.sublayer_term(variable, upper, s)
        return integral if from_surface else integral - self.sublayer_term(variable, lower, s)

    def _with_psi(
        self, neutral: Real, variable: Variable, lower: Real, upper: Real, s: Real
    ) -> Real:
        """∫ φ dz / z, from its `neutral` value.

        The slopes for dual arguments come from φ itself. That for s is undefined at s = 0, and is
        given as 0 there.
        """
        z1, z2, stability = value_of(lower), value_of(upper), value_of(s)
        rise = self.rise(variable, z1 * stability, z2 * stability)
        return chain(
            neutral - rise.psi,
            (lower, -rise.phi_lower * (1.0 / z1)),
            (upper, rise.phi_upper * (1.0 / z2)),
            (s, (rise.phi_upper - rise.phi_lower) * where(stability == 0.0, 0.0, 1.0 / stability)),
        )

    def from_origin(
        self, variable: Variable, height: Real, s: Real, psi_weight: Real = 1.0
    ) -> tuple[Real, Real]:
        """f = φ(0) ln z − Ψ(z s), whose rise is F but for R, and its slope in ln z, which is φ."""
        phi, psi = self.curve(variable, height * s)
        return self.neutral_phi(variable) * log(height) - psi * psi_weight, phi

    def lower_height(
        self, variable: Variable, upper: Real, integral: Real, s: Real, largest: float
    ) -> tuple[Real, Real]:
        """The roughness length z1 from which `integral` up to `upper` has this value. Use float64.

        ln(z2/z1) is sought between 0 and `largest`. Beyond those the nearer end is returned, and
        the status that comes with it is NO_SOLUTION.
        """
        neutral = self.neutral_phi(variable)
        integral = integral - self.sublayer_term(variable, upper, s)
        # Without Ψ(z1 s) the equation is explicit. That is also its limit for a tiny z1.
        explicit = (integral + self.curve(variable, upper * s)[1]) / neutral
        has_root = (integral > 0.0) & (explicit < largest)
        if not self.lower_psi:
            lower = upper * exp(-clip(explicit, 0.0, largest))
            return lower, flag(~(has_root & (explicit > 0.0)), Status.NO_SOLUTION)
        goal = where(has_root, neutral * explicit, math.nan)

        def mismatch(log_ratio: Real) -> tuple[Real, Real]:
            phi, psi = self.curve(variable, upper * exp(-log_ratio) * s)
            return neutral * log_ratio + psi - goal, phi

        log_ratio, found = bracketed_newton(mismatch, explicit, 0.0, largest)
        log_ratio = where(has_root, log_ratio, where(integral > 0.0, largest, 0.0))
        status = where(has_root, flag(~found, Status.NOT_CONVERGED), Status.NO_SOLUTION)
        return upper * exp(-log_ratio), status

    def _on_its_side(self, evaluate: Callable[..., Any], *zetas: Real) -> Any:
        if self.side != "either":
            return evaluate(getattr(self.family, self.side), *zetas)
        is_unstable = zetas[-1] < 0.0

        def side(needed: Real, form: Form, limit: Callable[..., Real]) -> Any:
            def values() -> Any:
                return evaluate(form, *(limit(zeta, 0.0) for zeta in zetas))

            return values() if isinstance(zetas[-1], Dual) else when(needed, values)

        unstable = side(is_unstable, self.family.unstable, minimum)
        stable = side(where(is_unstable, False, True), self.family.stable, maximum)
        return trees.mapped(lambda a, b: where(is_unstable, a, b), unstable, stable)


def virtual_scale(temperature: Real, humidity: Real | None, reference_temperature: Real) -> Real:
    """θv* = θ* + 0.61 θref q*. The same sum turns differences and fluxes into virtual ones."""
    if humidity is None:
        return temperature
    return temperature + VIRTUAL_FACTOR * reference_temperature * humidity


def buoyancy(virtual: Real, reference_temperature: Real, gravity: Real) -> Real:
    """b* = g θv* / θref, and likewise for a difference or a flux."""
    return gravity / reference_temperature * virtual


def inverse_obukhov_length(buoyancy_scale: Real, friction_velocity: Real, kappa: Real) -> Real:
    """1/L = κ b* / u*² (Obukhov 1946)."""
    return kappa * buoyancy_scale / (friction_velocity * friction_velocity)
