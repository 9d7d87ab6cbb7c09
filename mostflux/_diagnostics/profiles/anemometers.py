"""What the methods that work from a mast's anemometers alone have in common."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mostflux._diagnostics.compass import direction_of
from mostflux._diagnostics.profiles.outputs import OF_ANEMOMETERS, OF_VANE
from mostflux._diagnostics.profiles.request import ProfileRequest
from mostflux._formula import Real, flag, isnan, where
from mostflux._inputs.fields import Field
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.mast import read_wind
from mostflux._inputs.observed.other_winds import other_winds
from mostflux._inputs.observed.surface import length
from mostflux._layer import wind
from mostflux._layer.curves import Sample, sample_of
from mostflux._layer.measured import status_of_best
from mostflux._layer.observations import Vane, Wind, masked, screen, with_flags
from mostflux._status import Status
from mostflux._variables import Output


class Anemometers(NamedTuple):
    """The levels of a mast. A solver starts with `resolved`."""

    winds: tuple[Wind | Vane, ...]
    displacement: Real
    has_compass: bool  # whether the direction is known against north, and not just on a grid
    directions: tuple[Real, ...] = ()  # of each level, once resolved

    @property
    def outputs(self) -> dict[str, Output]:
        return {**OF_ANEMOMETERS, **(OF_VANE if self.has_compass else {})}

    def resolved(self) -> "Anemometers":
        """With the directions apart from the speeds. This works on arrays, before any kernel."""
        return self._replace(
            winds=tuple(Wind(x.height, x.speed) if isinstance(x, Vane) else x for x in self.winds),
            directions=tuple(map(direction_of, self.winds)) if self.has_compass else (),
        )

    def samples(self) -> list[Sample]:
        motions = [(x.height, wind.motion(x)) for x in self.winds]
        return [sample_of(z - self.displacement, x.speed, x.status) for z, x in motions]

    def direction_near(self, z: Real) -> Real:
        """Of the nearest level that has one."""
        direction, least = math.nan, math.inf
        for level, each in zip(self.winds, self.directions, strict=True):
            distance = abs(level.height - self.displacement - z)
            is_nearer = ~isnan(each) & (distance <= least)
            direction, least = where(is_nearer, each, direction), where(is_nearer, distance, least)
        return direction


def read_anemometers(request: ProfileRequest, levels: Levels, least: int) -> Anemometers:
    reader = levels.reader
    winds, _, axes = read_wind(levels, any_vane=True)
    if not winds and least > 1:
        reader.advise(
            f"The {request.method} method needs the wind at two heights or more, which "
            "inputs={'wind_speed': {height: name, ...}} names together with their heights."
        )
    if 0 < len(winds) < least:
        others = "; ".join(f"{x} at {z:g} m" for z, x in other_winds(reader).items())
        reader.problem(
            f"The {request.method} method needs the wind at two heights, but the data has one. "
            "Name them with inputs={'wind_speed': {height: name, ...}}, or give a number for "
            "exponent= with method='power_law'." + (f" It also has {others}." if others else "")
        )
    given = request.options.displacement
    displacement = length(reader, "displacement", 0.0 if given is None else given)
    if not isinstance(displacement, Field):
        reader.problem("displacement= must be a length that does not depend on the flow.")
    return Anemometers(winds, displacement, axes == ("eastward", "northward"))


def status_of(mast: Anemometers, samples: Sequence[Sample]) -> Real:
    """Of a record. One working level is enough."""
    status = status_of_best([x.status for x in samples]) | screen("height", mast.displacement)
    status |= flag(mast.displacement < 0.0, Status.BAD_GEOMETRY)
    for x in samples:
        is_faulty = x.status & ~int(Status.MISSING_INPUT) != 0
        status = with_flags(status, flag(is_faulty, Status.FAULTY_SENSOR))
    return status


def outputs_at(
    names: Sequence[str], mast: Anemometers, z: Real, speed: Real, exponent: Real, status: Real
) -> dict[str, Real]:
    """The outputs at one height above the displacement, with the flags that it earns."""
    status = with_flags(status, flag(z <= 0.0, Status.BAD_GEOMETRY))
    status = with_flags(status, flag(screen("wind_speed", speed) != 0, Status.NO_SOLUTION))
    status = with_flags(status, wind.calm(speed))
    values = {"wind_speed": speed, "power_law_exponent": exponent}
    if "wind_direction" in names:
        values["wind_direction"] = mast.direction_near(z)
    values = {name: masked(status, x) for name, x in values.items() if name in names}
    for value in values.values():
        status = with_flags(status, flag(isnan(value), Status.SOME_OUTPUTS_MISSING))
    return values | {"flux_status": status}
