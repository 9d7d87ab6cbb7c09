"""The outputs of a fit: the fluxes, how well they are known, and how well the profiles fit."""

import math
from typing import Any, NamedTuple

import numpy as np

from mostflux._fluxes.methods.profile.minimum import Stability
from mostflux._fluxes.methods.profile.regression import Regression, Shape, Trial
from mostflux._fluxes.methods.profile.samples import ByVariable, Profiles, Screened
from mostflux._formula import Real, flag, sqrt, where
from mostflux._layer.equations import Scales
from mostflux._layer.observations import masked, with_flags
from mostflux._layer.obukhov import Solution
from mostflux._layer.outputs import CORE, OUTPUTS, described, solver_output
from mostflux._layer.solved import NEAR_ROUGHNESS, FromScales, outside_fitted_range
from mostflux._physics.similarity import Similarity, Variable
from mostflux._status import Status
from mostflux._variables import Output, table

# Sound sensors exceed the limit on χ² once in a thousand records: this is that normal quantile.
_POOR_FIT_QUANTILE = 3.0902
_LARGEST_LOG_RATIO = 500.0  # of z / z0m. A wind that hardly grows with height has a tiny z0m
SENSOR_BITS = ByVariable(wind=1, temperature=2, humidity=4)


def _standard_error(of: Output) -> Output:
    error = of.standard_error("From the sensor errors alone, and not scaled by chi-square.")
    return solver_output(**error._asdict(), needs=OUTPUTS[of.name].needs | {"fit"}, over_tiles=None)


def _residual(name: str, units: str, of: str, *needs: str) -> Output:
    return solver_output(
        f"{name}_residual",
        units,
        f"{of} residual",
        comment="Observed minus fitted. NaN where there is no valid reading.",
        is_difference=True,
        needs={"levels", *needs},
        over_tiles=None,
    )


STANDARD_ERRORS = table(
    *(_standard_error(x) for x in CORE.values() if x.name not in ("obukhov_length", "flux_status"))
)
solver_output(
    "chi_square",
    "1",
    "Sum of the squared residuals over the squared sensor errors",
    needs={"fit"},
    over_tiles=None,
)
solver_output(
    "degrees_of_freedom",
    "1",
    "Valid levels less the unknowns of the fit",
    needs={"fit"},
    over_tiles=None,
)
FITTED_Z0M = described("z0m")._replace(
    comment="Where the fitted wind vanishes, unless it was given."
)
BY_LEVEL = table(
    _residual("wind", "m s-1", "Wind speed"),
    _residual("temperature", "K", "Potential temperature"),
    _residual("humidity", "1", "Specific humidity", "humidity"),
    solver_output(
        "faulty_sensors",
        "1",
        "Sensors that the fit left out",
        "status_flag",
        comment="The reading or height was impossible, or the robust fit found the sensor faulty.",
        dtype=np.int8,
        extra_attrs={
            "flag_masks": np.array(SENSOR_BITS, np.int8),
            "flag_meanings": " ".join(SENSOR_BITS._fields),
        },
        needs={"levels"},
        over_tiles=None,
    ),
)


class _Line(NamedTuple):
    """One variable's fitted profile."""

    regression: Regression
    scale: Real  # u*, θ* or q*

    def at(self, shape: Shape) -> Real:
        return self.regression.value_at(shape, self.scale)

    def residuals(self, observed: tuple[Real, ...]) -> tuple[Real, ...]:
        pairs = zip(observed, self.regression.shapes, strict=True)
        return tuple(value - self.at(shape) for value, shape in pairs)


class _Lines(NamedTuple):
    wind: _Line
    temperature: _Line
    humidity: _Line | None = None  # if the mast has a profile of it


class FitFluxes(FromScales):
    """`observed` holds the values of all sensors, also of those that the fit discounted."""

    def __init__(
        self,
        profiles: Profiles,
        functions: Similarity,
        stability: Stability,
        found: Screened,
        observed: ByVariable,
        displacement: Real,
    ) -> None:
        self._profiles, self._functions, self._observed = profiles, functions, observed
        self._trial = Trial(profiles, functions, stability.s)
        self._lines = _Lines(*map(_Line, self._trial.lines, self._trial.scales))
        wind, temperature, humidity = self._lines
        q = None if humidity is None else humidity.scale
        scales = Scales(stability.s, wind.scale, temperature.scale, q, found.motion.speed, None)
        solved = (Solution(scales, stability.status), found.air, found.motion, found.wind_height)
        super().__init__(*solved, profiles.gravity, functions.family.kappa, profiles.moist_buoyancy)
        # The minimiser's own is that of the stated errors, even where they were then widened.
        stated = stability.chi_square
        self.chi_square = where(stated < math.inf, stated, self._trial.chi_square)
        self.degrees_of_freedom = sum(line.freedom for line in self._trial.lines)
        self.anchor_height = found.wind_height + displacement

        cautions = outside_fitted_range(functions.family, stability.s * profiles.highest)
        freedom = self.degrees_of_freedom
        is_poor = (freedom > 0.0) & (self.chi_square > chi_square_limit(freedom))
        cautions |= flag(is_poor, Status.POOR_FIT)
        if profiles.z0m is not None:
            for sample in profiles.samples.wind:
                is_near = sample.is_valid & (sample.height < NEAR_ROUGHNESS * profiles.z0m)
                cautions |= flag(is_near, Status.NEAR_ROUGHNESS)
        self.flux_status = with_flags(stability.status, cautions)

    @property
    def kinematic_momentum_flux(self) -> Real:
        """With no gusts to allow for, even where the highest anemometer reads 0."""
        return -(self.friction_velocity**2)

    @property
    def wind_residual(self) -> tuple[Real, ...]:
        return self._lines.wind.residuals(self._observed.wind)

    @property
    def temperature_residual(self) -> tuple[Real, ...]:
        return self._lines.temperature.residuals(self._observed.temperature)

    @property
    def humidity_residual(self) -> tuple[Real, ...]:
        if self._lines.humidity is None:
            return ()
        return tuple(map(self._if_humid, self._lines.humidity.residuals(self._observed.humidity)))

    def _if_humid(self, value: Real) -> Real:
        if self._lines.humidity is None:
            return math.nan
        return where(self.flux_status & int(Status.NO_HUMIDITY) == 0, value, math.nan)

    def _error(self, *, u: Real = 0.0, theta: Real = 0.0, q: Real = 0.0) -> Real:
        """Of a quantity with these derivatives with respect to u*, θ* and q*."""
        return sqrt(self._trial.variance((u, theta, q)))

    friction_velocity_standard_error = property(lambda self: self._error(u=1.0))
    temperature_scale_standard_error = property(lambda self: self._error(theta=1.0))

    @property
    def humidity_scale_standard_error(self) -> Real:
        return self._if_humid(self._error(q=1.0))

    @property
    def inverse_obukhov_length_standard_error(self) -> Real:
        return 1.0 / sqrt(self._trial.information)

    @property
    def covariance_of_u_and_s(self) -> Real:
        """Of u* and 1/L. It is no output, but the error of a gas's flux needs it."""
        return self._trial.covariance_with_s((1.0, 0.0, 0.0))

    @property
    def stress_standard_error(self) -> Real:
        return self.air_density * self._error(u=2.0 * self.friction_velocity)

    @property
    def sensible_heat_flux_standard_error(self) -> Real:
        kinematic = self._error(u=self.temperature_scale, theta=self.friction_velocity)
        return self.air_density * self.heat_capacity * kinematic

    @property
    def latent_heat_flux_standard_error(self) -> Real:
        kinematic = self._error(u=self.humidity_scale, q=self.friction_velocity)
        return self._if_humid(self.air_density * self.latent_heat * kinematic)

    def _anchor(self, line: _Line | None, variable: Variable) -> Real:
        """The fitted line at the height of the highest anemometer."""
        if line is None:
            return math.nan
        return line.at(self._trial.shapes.at(variable, self.wind_height))

    @property
    def anchor_wind_speed(self) -> Real:
        return self._anchor(self._lines.wind, "momentum")

    @property
    def anchor_theta(self) -> Real:
        return self._anchor(self._lines.temperature, "heat")

    @property
    def anchor_humidity(self) -> Real:
        return self._if_humid(self._anchor(self._lines.humidity, "heat"))

    @property
    def z0m(self) -> Real:
        """The height at which the fitted wind vanishes."""
        if self._profiles.z0m is not None:
            return self._profiles.z0m
        integral = self.kappa * self.anchor_wind_speed / self.friction_velocity
        z0m, status = self._functions.lower_height(
            "momentum", self.wind_height, integral, self.inverse_obukhov_length, _LARGEST_LOG_RATIO
        )
        return masked(status, z0m)


def chi_square_limit(freedom: Real) -> Real:
    """The 99.9 % quantile of χ², by Wilson and Hilferty (1931)."""
    variance = 2.0 / (9.0 * freedom)
    return freedom * (1.0 - variance + _POOR_FIT_QUANTILE * sqrt(variance)) ** 3


def fit_outputs(names: tuple[str, ...], *solved: Any) -> dict[str, Real]:
    """The formula that gives the named outputs, from the arguments of `FitFluxes`."""
    return FitFluxes(*solved).named(names)
