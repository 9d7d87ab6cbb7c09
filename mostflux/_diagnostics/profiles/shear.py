"""The wind above a mast, from each record's shear between its upper anemometers.

With z2 the highest level and z1 a lower one, U(z) = U2 + (U2 − U1) r(z). The logarithmic law has
r = ln(z/z2) / ln(z2/z1), and so ignores that shear grows with height in stable air. Similarity
has r = F(z2, z) / F(z1, z2), and overstates that growth, as it takes the stress for constant. Where
two thermometers give the stability, r is the mean of these two.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mostflux._diagnostics.profiles.anemometers import (
    Anemometers,
    outputs_at,
    read_anemometers,
    status_of,
)
from mostflux._diagnostics.profiles.request import ProfileRequest
from mostflux._engine.plan import Plan
from mostflux._formula import Real, clip, exp, flag, isnan, log, run, sqrt, where
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.measured import TEMPERATURES
from mostflux._inputs.reader import Reader
from mostflux._layer.curves import Sample, highest, lowest, sample_of, total
from mostflux._layer.observations import Reading, with_flags
from mostflux._layer.output_table import Outputs
from mostflux._physics.families import FAMILIES
from mostflux._physics.richardson import zeta_of
from mostflux._physics.schemes import SCHEMES
from mostflux._physics.similarity import Similarity, buoyancy
from mostflux._status import Status

# Its φ levels off in very stable air, so that no temperature difference can give a wild wind.
_FUNCTIONS = Similarity(FAMILIES["cheng_brutsaert2005"])
_CONSTANTS = SCHEMES["mostflux1"]
# Between levels closer than this ratio, the sensors' errors would outweigh the difference.
_SPACING = 0.75 * (1.0 + 1e-6)


class _Point(NamedTuple):
    z: Real  # above the displacement
    value: Real


class _Top(NamedTuple):
    """The layer from which a record is extrapolated."""

    lower: _Point
    upper: _Point
    inverse_obukhov_length: Real | None
    status: Real


def plan(request: ProfileRequest) -> tuple[Plan, Reader]:
    levels = request.levels("in the shear method")
    levels.expect_profile("wind")
    mast = read_anemometers(request, levels, least=2)
    arguments = (mast, _read_thermometers(levels), request.heights)
    levels.finish()
    title, reader = "Wind profile from the measured shear", levels.reader
    return request.plan(reader, solve, arguments, mast.outputs, title, {"method": "shear"}), reader


def _read_thermometers(levels: Levels) -> tuple[Reading, ...]:
    """Two or more, or none. Faults in them count only if the call names them."""
    reader = levels.reader
    quantity = reader.best(*TEMPERATURES)
    if quantity is None:
        return ()
    attempt = reader.attempt(lambda: levels.of(quantity, "temperature"))
    if len(attempt.result) < 2:
        return ()
    if attempt.problems and not reader.was_given([quantity]):
        fault = attempt.problems[0]
        reader.assume(f"The temperatures are not used, and so neither is stability. {fault}")
        return ()
    reader.adopt(attempt)
    return tuple(Reading(quantity, x.field, x.height) for x in attempt.result)


def solve(
    mast: Anemometers,
    thermometers: tuple[Reading, ...],
    heights: tuple[float, ...],
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    mast = mast.resolved()
    top = run(_top_of, mast, thermometers)
    levels = [run(_at, names, z, mast, top, storage=precision) for z in heights]
    return {name: tuple(level[name] for level in levels) for name in names}


def _upper_pair(samples: Sequence[Sample]) -> tuple[_Point, _Point]:
    """The highest working level, and before it the next that is well below, or else the lowest."""
    upper, bottom = _Point(*highest(samples)), _Point(*lowest(samples))
    apart = _highest_up_to(samples, _SPACING * upper.z)
    return _either(isnan(apart.z), bottom, apart), upper


def _highest_up_to(samples: Sequence[Sample], z: Real) -> _Point:
    return _Point(*highest([_only_if(x.height <= z, x) for x in samples]))


def _lowest_above(samples: Sequence[Sample], z: Real) -> _Point:
    return _Point(*lowest([_only_if(x.height > z, x) for x in samples]))


def _only_if(condition: Real, sample: Sample) -> Sample:
    return sample._replace(status=where(condition, sample.status, Status.MISSING_INPUT))


def _either(condition: Real, first: _Point, second: _Point) -> _Point:
    return _Point(*(where(condition, a, b) for a, b in zip(first, second, strict=True)))


def _slope(lower: _Point, upper: _Point) -> Real:
    """Against ln z."""
    return (upper.value - lower.value) / log(upper.z / lower.z)


def _top_of(mast: Anemometers, thermometers: tuple[Reading, ...]) -> _Top:
    winds = mast.samples()
    upper = _Point(*highest(winds))
    sound = [_only_if((x.height == upper.z) | ~_is_stalled(x, winds), x) for x in winds]
    lower, _ = _upper_pair(sound)
    status = status_of(mast, winds)
    if not thermometers:
        return _Top(lower, upper, None, status)
    thetas = [_theta(x, mast.displacement) for x in thermometers]
    lower_air, upper_air = _upper_pair(thetas)
    z = sqrt(lower.z * upper.z)
    lift = buoyancy(_slope(lower_air, upper_air), upper_air.value, _CONSTANTS.gravity)
    zeta, _ = zeta_of(_FUNCTIONS.family, z * lift / _slope(lower, upper) ** 2)
    # The logarithmic law is also the limit of these functions where Ri is too large for a root.
    return _Top(lower, upper, where(isnan(zeta), 0.0, zeta / z), status)


def _is_stalled(level: Sample, winds: Sequence[Sample]) -> Real:
    """Whether it reads less than half of a level below it, as an iced or broken cup does."""
    outrun = [(x.height < level.height) & (x.value > 2.0 * level.value) for x in winds]
    return total(winds, [where(each, 1.0, 0.0) for each in outrun]) > 0.0


def _theta(thermometer: Reading, displacement: Real) -> Sample:
    z, theta = thermometer.height - displacement, thermometer.value
    if thermometer.quantity == "air_temperature":
        theta = theta + _CONSTANTS.gravity / _CONSTANTS.heat_capacity * z
    return sample_of(z, theta, thermometer.status)


def _at(names: tuple[str, ...], height: Real, mast: Anemometers, top: _Top) -> dict[str, Real]:
    z, winds = height - mast.displacement, mast.samples()
    under, over = _highest_up_to(winds, z), _lowest_above(winds, z)
    is_above, is_below = isnan(over.z), isnan(under.z)

    slope = _slope(under, over)
    speed = under.value + slope * log(z / under.z)
    for is_there, (its_speed, its_slope) in (
        (is_above, _upward(top, z)),
        (is_below, _downward(over, _lowest_above(winds, over.z), z)),
    ):
        speed, slope = where(is_there, its_speed, speed), where(is_there, its_slope, slope)

    is_measured = under.z == z
    speed = where(is_measured, under.value, speed)
    has_shear = top.lower.z < top.upper.z
    status = with_flags(top.status, flag(~(has_shear | is_measured), Status.TOO_FEW_LEVELS))
    rise = top.upper.value - top.lower.value
    limited = flag(rise < 0.0, Status.COUNTER_GRADIENT)
    limited |= flag(rise > _steepest_rise(top), Status.ILL_CONDITIONED)
    status = with_flags(status, where(is_above & ~is_measured, limited, 0))
    exponent = where(has_shear, where(speed > 0.0, slope / speed, 0.0), math.nan)
    return outputs_at(names, mast, z, speed, exponent, status)


def _upward(top: _Top, z: Real) -> tuple[Real, Real]:
    """The speed and its slope in ln z. A wind that falls with height is held at the top's."""
    lower, upper, s = top.lower, top.upper, top.inverse_obukhov_length
    depth = log(upper.z / lower.z)
    ratio, rate = log(z / upper.z) / depth, 1.0 / depth
    if s is not None:
        depth = _FUNCTIONS.integral("momentum", lower.z, upper.z, s)
        ratio = 0.5 * (ratio + _FUNCTIONS.integral("momentum", upper.z, z, s) / depth)
        rate = 0.5 * (rate + _FUNCTIONS.phi("momentum", z * s) / depth)
    rise = clip(upper.value - lower.value, 0.0, _steepest_rise(top))
    return upper.value + rise * ratio, rise * rate


def _steepest_rise(top: _Top) -> Real:
    """That of a wind proportional to height, which is the limit of similarity in stable air."""
    return top.upper.value * (1.0 - top.lower.z / top.upper.z)


def _downward(bottom: _Point, second: _Point, z: Real) -> tuple[Real, Real]:
    """By the power law of the two lowest levels, which cannot fall below zero as a line can."""
    exponent = (log(second.value) - log(bottom.value)) / log(second.z / bottom.z)
    exponent = where((bottom.value > 0.0) & (second.value > bottom.value), exponent, 0.0)
    speed = bottom.value * exp(exponent * log(z / bottom.z))
    return speed, exponent * speed
