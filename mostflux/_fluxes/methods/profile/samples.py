"""From a mast's sensors to the samples that are fitted. A bad sensor costs only its own level."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mostflux._formula import Mask, Real, flag, isnan, maximum, minimum, where
from mostflux._layer import wind
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.observations import Cover, Mast, has_value, screen, with_flags
from mostflux._layer.obukhov import has_bad_geometry
from mostflux._physics.schemes import Scheme
from mostflux._status import Status

_ABSURD = int(Status.IMPOSSIBLE_INPUT | Status.BAD_GEOMETRY)


class ByVariable(NamedTuple):
    wind: Any
    temperature: Any
    humidity: Any


class FitOptions(NamedTuple):
    errors: ByVariable  # of tuples: each sensor's standard deviation
    robust: bool
    moist_buoyancy: bool
    may_widen: bool = False  # see `widening`


class FitSample(NamedTuple):
    value: Real  # U, θ or q. NaN leaves the level out
    height: Real  # above the displacement, and always positive
    error: Real
    thermometer: int | None = None  # as in `Reading`

    @property
    def is_valid(self) -> Mask:
        return ~isnan(self.value)

    @property
    def weight(self) -> Real:
        return where(self.is_valid, 1.0 / (self.error * self.error), 0.0)


class Profiles(NamedTuple):
    """All that χ² depends on."""

    samples: ByVariable
    z0m: Real | None  # where the wind is known to vanish
    highest: Real  # of the valid levels
    reference_temperature: Real
    gravity: Real
    moist_buoyancy: bool


class Screened(NamedTuple):
    """The results of screening that need an array of their own."""

    values: ByVariable
    heights: ByVariable
    absurd: ByVariable  # 1 for each sensor whose reading or height is impossible
    highest: Real
    wind_height: Real  # of the highest anemometer, whether or not it works
    air: Air
    motion: wind.Motion  # at the highest valid level, with the status of the whole record


class _Variable:
    """The levels of one variable, and whether enough of them are valid."""

    def __init__(
        self, readings: Sequence[tuple[Real, Real, Real]], displacement: Real, floor: Real | None
    ) -> None:
        """Each reading is a value, a height above ground and a status. `floor` is a known z0m."""
        self.values, self.heights, self.absurd = [], [], []
        self.faults, self.cautions = 0, 0
        self.top, bottom, count = 0.0, math.inf, 0.0
        for value, height, status in readings:
            height = height - displacement
            is_low = height <= 0.0 if floor is None else has_bad_geometry(floor, height)
            status = with_flags(status, flag(is_low, Status.BAD_GEOMETRY))
            valid = has_value(status) & ~isnan(value)
            self.values.append(where(valid, value, math.nan))
            self.heights.append(where((height > 0.0) & (height < math.inf), height, 1.0))
            self.absurd.append(flag(status & _ABSURD != 0, 1))
            self.faults |= where(valid, 0, status & int(Status.NO_VALUE))
            self.cautions |= where(valid, status, 0)
            self.top = where(valid, maximum(height, self.top), self.top)
            bottom = where(valid, minimum(height, bottom), bottom)
            count = count + where(valid, 1.0, 0.0)
        self.cautions |= flag(self.faults & _ABSURD != 0, Status.FAULTY_SENSOR)
        self.shortage = where(
            count < (2.0 if floor is None else 1.0),
            self.faults | int(Status.TOO_FEW_LEVELS),
            flag(has_bad_geometry(bottom, self.top), Status.BAD_GEOMETRY) if floor is None else 0,
        )


def screened(mast: Mast, cover: Cover, scheme: Scheme) -> Screened:
    """The formula that screens every sensor. Run it in float64."""
    column, displacement = AirProfile(mast, cover.displacement, scheme), cover.displacement
    motions = [wind.motion(level) for level in mast.wind]
    winds = [(x.speed, z.height, x.status) for x, z in zip(motions, mast.wind, strict=True)]
    thetas = [(x, z.height, z.status) for x, z in zip(column.thetas, mast.temperature, strict=True)]
    speed, theta = _Variable(winds, displacement, cover.z0m), _Variable(thetas, displacement, None)

    status = column.status
    z0m: Real = cover.z0m
    if z0m is not None:
        status |= screen("surface_roughness_length", z0m)
        status |= flag(z0m <= 0.0, Status.BAD_GEOMETRY)
    status = with_flags(status, speed.shortage | theta.shortage)
    top = _highest_motion(motions, speed)
    cautions = speed.cautions | theta.cautions | wind.calm(top.speed)
    highest = maximum(speed.top, theta.top)

    humidity = None
    if len(mast.humidity) > 1:
        readings = [
            (column.humidities[i], level.height, column.humidity_status(i))
            for i, level in enumerate(mast.humidity)
        ]
        humidity = _Variable(readings, displacement, None)
        is_dry = humidity.shortage != 0
        humidity.values = [where(is_dry, math.nan, value) for value in humidity.values]
        cautions |= where(is_dry, Status.NO_HUMIDITY, humidity.cautions)
        highest = where(is_dry, highest, maximum(highest, humidity.top))
    elif mast.humidity:
        cautions |= int(Status.NO_HUMIDITY)

    def gathered(name: str) -> ByVariable:
        return ByVariable(
            wind=tuple(getattr(speed, name)),
            temperature=tuple(getattr(theta, name)),
            humidity=() if humidity is None else tuple(getattr(humidity, name)),
        )

    wind_height = 0.0
    for level in mast.wind:
        height = level.height - displacement
        wind_height = where(height > wind_height, height, wind_height)
    return Screened(
        gathered("values"),
        gathered("heights"),
        gathered("absurd"),
        highest,
        wind_height,
        column.air(cover.surface_class),
        top._replace(status=with_flags(status, cautions)),
    )


def _highest_motion(motions: list[wind.Motion], speed: _Variable) -> wind.Motion:
    """The speed of the highest valid level, and the heading of the highest that has one."""
    top, reached = motions[0], 0.0
    east, north = top.east, top.north
    for motion, value, height in zip(motions, speed.values, speed.heights, strict=True):
        is_top = ~isnan(value) & (height == speed.top)
        top = top._replace(speed=where(is_top, value, top.speed))
        if motion.east is not None:
            higher = ~isnan(value + motion.east + motion.north) & (height > reached)
            reached = where(higher, height, reached)
            east, north = where(higher, motion.east, east), where(higher, motion.north, north)
    if top.east is None:
        return top
    east, north = (where(reached > 0.0, component, math.nan) for component in (east, north))
    return top._replace(east=east, north=north)


def profiles_of(
    found: Screened, mast: Mast, cover: Cover, scheme: Scheme, options: FitOptions
) -> Profiles:
    wind_samples, thetas, humidities = (
        tuple(FitSample(*level) for level in zip(*variable, strict=False))
        for variable in zip(found.values, found.heights, options.errors, strict=True)
    )
    humidities = tuple(
        sample._replace(thermometer=level.thermometer)
        for sample, level in zip(humidities, mast.humidity, strict=False)
    )
    return Profiles(
        ByVariable(wind_samples, thetas, humidities),
        cover.z0m,
        found.highest,
        found.air.reference_temperature,
        scheme.gravity,
        options.moist_buoyancy,
    )
