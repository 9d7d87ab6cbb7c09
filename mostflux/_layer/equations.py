"""The equations of one layer: each variable's difference between two heights.

Bulk is the case in which the lower heights are the roughness lengths.
"""

import math
from typing import Any, NamedTuple

from mostflux._formula import Real, log, maximum, minimum, value_of, where
from mostflux._physics import similarity
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.heat_roughness import HIGHEST_Z0H_SHARE
from mostflux._physics.length_models import Flow, FlowModel, Role
from mostflux._physics.similarity import Similarity, Variable
from mostflux._physics.vegetation import Vegetation

NEUTRAL_WIND_HEIGHT = 10.0
_VARIABLES: dict[Role, Variable] = {"z0m": "momentum", "z0h": "heat", "z0q": "heat"}


class Span(NamedTuple):
    """Two heights above the displacement. The lower may be a model of the roughness length."""

    lower: Real | FlowModel
    upper: Real


class LevelSpan(Span):
    """A span whose lower height is a level in the air, and no roughness length."""

    __slots__ = ()


class Layer(NamedTuple):
    """Differences are upper minus lower."""

    wind: Real
    theta: Real
    humidity: Real | None  # None is dry
    wind_span: Span
    theta_span: Span
    humidity_span: Span | None  # None is the same as for θ
    reference_temperature: Real
    gravity: Real
    gustiness: Gustiness | None = None
    boundary_layer_height: Real | None = None
    viscosity: Real | None = None
    heat_diffusivity: Real | None = None
    vapor_diffusivity: Real | None = None
    surface_resistance: Real | None = None  # to evaporation, in series with the air's
    vegetation: Vegetation = Vegetation()
    z0h_factor: Real | None = None  # on z0h and z0q

    @classmethod
    def of_wind(
        cls, wind: Real, span: Span, reference_temperature: Real, gravity: Real, molecular: Any
    ) -> "Layer":
        """A layer of which only the wind is known, for its roughness model and its profile."""
        return cls(
            wind=wind,
            theta=0.0,
            humidity=None,
            wind_span=span,
            theta_span=span,
            humidity_span=None,
            reference_temperature=reference_temperature,
            gravity=gravity,
            **molecular._asdict(),
        )

    @property
    def spans(self) -> dict[Role, Span]:
        spans: dict[Role, Span] = {"z0m": self.wind_span, "z0h": self.theta_span}
        return spans if self.humidity_span is None else {**spans, "z0q": self.humidity_span}

    @property
    def highest(self) -> Real:
        highest = self.wind_span.upper
        for span in self.spans.values():
            highest = maximum(highest, span.upper)
        return highest

    def follows_flow(self, role: Role) -> bool:
        """Whether this lower height changes as the solver iterates."""
        lower = self.spans[role].lower
        if not isinstance(lower, FlowModel):
            return False
        return "scales" in lower._needs or self.follows_flow("z0m")

    def flow(
        self, kappa: Real, friction_velocity: Real, z0m: Real, fm: Real, s: Real | None = None
    ) -> Flow:
        """What the roughness models read, at the stability s = 1/L. None is neutral."""
        # (u*/κ)(U/S) ln(10/z0m), with u*/(κS) = 1/Fm.
        neutral_wind = self.wind * (math.log(NEUTRAL_WIND_HEIGHT) - log(z0m)) / fm
        return Flow(
            friction_velocity=friction_velocity,
            z0m=z0m,
            neutral_wind=neutral_wind,
            viscosity=self.viscosity,
            heat_diffusivity=self.heat_diffusivity,
            vapor_diffusivity=self.vapor_diffusivity,
            gravity=self.gravity,
            kappa=kappa,
            inverse_obukhov_length=s,
            reference_temperature=self.reference_temperature,
            thermometer_height=self.theta_span.upper,
            vegetation=self.vegetation,
        )

    def integral(
        self,
        functions: Similarity,
        role: Role,
        lower: Real,
        s: Real | None,
        log_lower: Real | None = None,
    ) -> Real:
        """F across the span of one variable, whose lower height is known."""
        span, variable = self.spans.get(role, self.theta_span), _VARIABLES[role]
        from_surface = not isinstance(span, LevelSpan)
        return functions.integral(variable, lower, span.upper, s, from_surface, log_lower)

    def lower_height(self, role: Role, flow: Flow) -> Real:
        lower = self.spans.get(role, self.theta_span).lower
        length = lower._length(role, flow) if isinstance(lower, FlowModel) else lower
        if role == "z0m" or self.z0h_factor is None:
            return length
        # A large factor, fitted in wind, must not lift the z0h of a calm up to the thermometer.
        ceiling = maximum(maximum(length, flow.z0m), HIGHEST_Z0H_SHARE * self.theta_span.upper)
        return minimum(length * self.z0h_factor, ceiling)

    def log_lower_height(self, role: Role, flow: Flow) -> Real:
        lower = self.spans[role].lower
        if isinstance(lower, FlowModel) and self.z0h_factor is None:
            return lower._log_length(role, flow)
        return log(self.lower_height(role, flow))


class Scales(NamedTuple):
    """The unknowns of a layer, and what goes with them."""

    inverse_obukhov_length: Real
    friction_velocity: Real
    temperature_scale: Real
    humidity_scale: Real | None
    speed: Real  # the wind difference with gusts
    z0m: Real  # or the lower height of the wind


class Evaluation(NamedTuple):
    """What the equations give back for trial unknowns."""

    scales: Scales  # with the 1/L, u* and z0m that the trial implies
    fm: Real
    fh: Real
    fq: Real


def has_gusts(layer: Layer, functions: Similarity) -> bool:
    """Whether the speed depends on the fluxes."""
    return layer.gustiness is not None and functions.side != "stable"


def least_speed(layer: Layer) -> Real:
    if layer.gustiness is None:
        return layer.wind
    return layer.gustiness._speed(layer.wind, None, None)


def evaluate(
    layer: Layer,
    functions: Similarity,
    s: Real | None,
    friction_velocity: Real | None = None,
    z0m: Real | None = None,
) -> Evaluation:
    """One pass through the equations, from a trial s = 1/L. None is neutral.

    u* is needed only where the speed depends on the fluxes, and z0m only where it has a model.
    """
    kappa = functions.family.kappa
    z0m = layer.wind_span.lower if z0m is None else z0m
    log_z0m = log(z0m) if layer.follows_flow("z0m") else None  # which the flow needs too
    fm = positive(layer.integral(functions, "z0m", z0m, s, log_z0m))
    speed = least_speed(layer)
    u = kappa * speed / fm if friction_velocity is None else friction_velocity
    flow = layer.flow(kappa, u, z0m, fm, s)

    def scalar_integral(role: Role) -> Real:
        log_lower = layer.log_lower_height(role, flow) if layer.follows_flow(role) else None
        return positive(
            layer.integral(functions, role, layer.lower_height(role, flow), s, log_lower)
        )

    fh = scalar_integral("z0h")
    fq = fh if layer.humidity_span is None else scalar_integral("z0q")
    theta_scale = kappa * layer.theta / fh
    path = fq if layer.surface_resistance is None else fq + kappa * u * layer.surface_resistance
    humidity_scale = None if layer.humidity is None else kappa * layer.humidity / path
    virtual = similarity.virtual_scale(theta_scale, humidity_scale, layer.reference_temperature)
    buoyancy = similarity.buoyancy(virtual, layer.reference_temperature, layer.gravity)
    if friction_velocity is not None and layer.gustiness is not None:
        speed = layer.gustiness._speed(layer.wind, -u * buoyancy, layer.boundary_layer_height)
    scales = Scales(
        similarity.inverse_obukhov_length(buoyancy, u, kappa),
        kappa * speed / fm,
        theta_scale,
        humidity_scale,
        speed,
        layer.lower_height("z0m", flow),
    )
    return Evaluation(scales, fm, fh, fq)


def positive(integral: Real) -> Real:
    """An integral that is not positive has turned a flux against its gradient."""
    return integral + where(value_of(integral) > 0.0, 0.0, math.nan)
