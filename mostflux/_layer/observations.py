"""What a job hands to a solver. In a plan the values are fields, and in a batch SI arrays."""

import math
from typing import NamedTuple

from mostflux._formula import Real, flag, isnan, where
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import Scheme
from mostflux._physics.similarity import Similarity
from mostflux._physics.sublayer import Sublayer
from mostflux._physics.surfaces import SurfaceClass
from mostflux._physics.vegetation import Vegetation
from mostflux._status import Status
from mostflux._variables import QUANTITIES

_LARGEST_NUMBER = 1e30


def screen(quantity: str, value: Real | None) -> Real:
    """The status that an input earns: missing, impossible or 0. None is not an input."""
    if value is None:
        return 0
    low, high = QUANTITIES[quantity].limits
    possible = (value >= max(low, -_LARGEST_NUMBER)) & (value <= min(high, _LARGEST_NUMBER))
    return where(isnan(value), Status.MISSING_INPUT, flag(~possible, Status.IMPOSSIBLE_INPUT))


def masked(status: Real, value: Real) -> Real:
    """`value`, or NaN where the status says that there is none."""
    return where(has_value(status), value, math.nan)


class Reading(NamedTuple):
    """One sensor."""

    quantity: str
    value: Real
    height: Real = None  # above ground, unless it is the surface that is measured
    thermometer: int | None = None  # of a hygrometer: the temperature level at the same height

    @property
    def status(self) -> Real:
        return screen(self.quantity, self.value) | screen("height", self.height)


class Wind(NamedTuple):
    """One anemometer: a speed, components, or both. The components may lie along grid axes."""

    height: Real
    speed: Real | None = None
    east: Real | None = None
    north: Real | None = None

    @property
    def status(self) -> Real:
        """Components that only give a speed its direction cannot spoil it."""
        if self.speed is not None:
            return screen("wind_speed", self.speed) | screen("height", self.height)
        components = screen("eastward_wind", self.east) | screen("northward_wind", self.north)
        return components | screen("height", self.height)


class Vane(NamedTuple):
    """An anemometer with a wind vane. `wind.resolved` turns it into a `Wind`."""

    height: Real
    speed: Real
    direction: Real  # from which the wind blows, in degrees clockwise from north


class Barometer(NamedTuple):
    quantity: str
    value: Real
    height: Real | None = None  # of an `air_pressure`
    altitude: Real | None = None  # of the ground, for a pressure at sea level


class Mast(NamedTuple):
    """The air above each point, with one entry for each level, in no certain order."""

    wind: tuple[Wind | Vane, ...]
    temperature: tuple[Reading, ...]
    humidity: tuple[Reading, ...]
    pressure: Barometer


class Radiometer(NamedTuple):
    """Longwave radiation, as a measure of the surface temperature."""

    upwelling: Real
    downwelling: Real | None
    emissivity: Real


class Current(NamedTuple):
    """The water's motion: components, or its speed along the wind."""

    east: Real | None = None
    north: Real | None = None
    along_wind: Real | None = None


class Sea(NamedTuple):
    """What a sea algorithm and the cool skin need to know of the water."""

    has_cool_skin: bool
    downwelling_shortwave: Real = None
    downwelling_longwave: Real = None
    latitude: Real = None
    wave_phase_speed: Real = None
    wave_height: Real = None
    wave_period: Real = None  # in place of the phase speed
    charnock_parameter: Real = None
    sine_of_latitude: Real = None  # the solver fills it in
    is_smooth: bool = False  # whether an algorithm must take no short cut: see `smoothly`


class Cover(NamedTuple):
    """One class of surface, with all that the data and the scheme say about it."""

    surface_class: SurfaceClass
    displacement: Real
    z0m: Real | FlowModel | None = None
    z0h: Real | FlowModel | None = None
    z0q: Real | FlowModel | None = None  # None is the same length as z0h
    gustiness: Gustiness | None = None
    boundary_layer_height: Real | None = None
    temperature: Reading | Radiometer | None = None
    humidity: Real | None = None
    salinity: Real | None = None
    current: Current | None = None
    sea: Sea | None = None  # None, unless a sea algorithm or the cool skin is in use
    vegetation: Vegetation = Vegetation()
    # From a calibration: a factor on z0h and z0q, and what is added to the temperature.
    z0h_factor: Real | None = None
    temperature_offset: Real | None = None
    has_cell_temperature: bool = False  # which is partly that of the cell's other covers

    def similarity(self, scheme: Scheme, from_surface: bool = True) -> Similarity:
        """The scheme's profiles over this cover. Between levels in the air, Ψ counts at both."""
        sublayer = None
        if scheme.roughness_sublayer is not None and self.vegetation.height is not None:
            height = self.vegetation.height
            sublayer = Sublayer(scheme.roughness_sublayer, height, self.displacement)
        return Similarity(scheme.family, "either", scheme.lower_psi or not from_surface, sublayer)


class Site(NamedTuple):
    """The covers that a field may hold, and the fractions that choose among them."""

    covers: tuple[Cover, ...]
    land_fraction: Real | None = None
    ice_fraction: Real | None = None
    tiled: bool = False  # average the covers by fraction, rather than take the largest
    cell_temperature: Real | None = None  # stands in for a tile's own, where that is missing


def has_value(status: Real) -> Real:
    return status & int(Status.NO_VALUE) == 0


def with_flags(status: Real, flags: Real) -> Real:
    """Add `flags` where there is a value so far: a point that has none keeps its first reason."""
    return status | where(has_value(status), flags, 0)
