"""Planning where the scales of a profile come from: a method of `fluxes`, or the data itself."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mostflux._fluxes.methods.base import FluxPlan
from mostflux._inputs.axes import level_dimension
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.mast import read_wind
from mostflux._inputs.observed.measured import read_known
from mostflux._inputs.observed.surface import SiteOptions, length, read_site
from mostflux._inputs.reader import Reader
from mostflux._layer import measured_curves
from mostflux._layer.curves import ScaleSolver
from mostflux._layer.observations import Mast, Site, Vane
from mostflux._layer.solvers import EachCover
from mostflux._physics.coefficients import as_plain
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import LAND_SCHEME, Scheme
from mostflux._physics.surfaces import SurfaceClass
from mostflux._sea import algorithm_of

KNOWN_FLUXES = "known_fluxes"

_ALWAYS = ("friction_velocity", "inverse_obukhov_length", "flux_status")
_WIND_ANCHOR = ("anchor_height", "anchor_wind_speed", "chi_square")
_FROM_SURFACE = ("effective_wind_speed", "z0m", "z0h", "z0q", "heat_transfer_coefficient")


class ScalePlan(NamedTuple):
    """A plan for the scales, as `profiles` and `roughness` build on it."""

    mast: Mast
    site: Site
    scheme: Scheme
    origin: ScaleSolver
    settings: Mapping[str, Any]
    has_measured_stress: bool = False

    @property
    def arguments(self) -> tuple[Any, ...]:
        """What a solver that builds on the scales takes first."""
        return self.mast, self.site, self.scheme, self.origin

    def gives(self, name: str) -> bool:
        return name in self.origin.names

    @property
    def has_compass_heading(self) -> bool:
        """Whether the wind's direction is known against north, and not just on a grid."""
        return all(
            isinstance(x, Vane) or (x.east is not None and x.east.quantity == "eastward_wind")
            for x in self.mast.wind
        )


def from_plan(plan: FluxPlan, reader: Reader) -> ScalePlan:
    """The scales of a method of `fluxes`."""
    if "friction_velocity" not in plan.available:
        reader.problem(
            f"The {plan.settings['method']} method gives no friction velocity, and so no profile. "
            f"Choose another, or merge its fluxes with a measured u* and use {KNOWN_FLUXES!r}."
        )
    if plan.site.tiled:
        reader.problem(
            "Each tile has its own profile, so a cell has none: leave out tiles=, and choose "
            "surface='land', 'sea' or 'ice' for the profile of one tile."
        )
    names, anchors = [*_ALWAYS, "temperature_scale"], [*_WIND_ANCHOR, "anchor_theta"]
    # With no hygrometer there is no humidity, which the earlier schemes give as NaN.
    has_anchor = plan.mast.humidity or plan.scheme.name != LAND_SCHEME
    if "humidity_scale" in plan.available and has_anchor:
        names.append("humidity_scale")
        anchors.append("anchor_humidity")
    if "fit" in plan.provides:
        names += anchors
    elif "effective_wind_speed" in plan.available:
        names += [name for name in _FROM_SURFACE if name in plan.available]
    scales = ScaleSolver(plan.solver, tuple(names))
    return ScalePlan(plan.mast, plan.site, plan.scheme, scales, plan.settings)


def from_known(levels: Levels, options: SiteOptions, scheme: Scheme) -> ScalePlan:
    reader = levels.reader
    wind, keys, _ = read_wind(levels)
    known, mast, has_heights = read_known(levels, options, for_profiles=True)
    levels.finish()
    for reading in filter(None, (*known.momentum, known.heat, known.moisture, known.length)):
        if (dim := level_dimension(reading.value.array)) is not None:
            name, quantity = reading.value.origin, reading.quantity
            reader.problem(
                f"{name!r} ({quantity}) has levels, but a profile follows from one set of "
                f"fluxes. Choose with inputs={{{quantity!r}: data[{name!r}].isel({dim}=0)}}."
            )
    implied: SurfaceClass | None = "sea" if algorithm_of(scheme) else None
    site = read_site(reader, options, implied, must_know=False, scheme=scheme)
    if known.momentum and options.z0m is not None:
        reader.problem("With u* known, the wind fixes the roughness length: leave out z0m=.")
    elif options.z0m is not None:
        z0m = length(reader, "z0m", options.z0m)
        if isinstance(z0m, FlowModel):
            reader.problem("With only L known, z0m= must be a length that does not depend on u*.")
        site = site._replace(covers=tuple(cover._replace(z0m=z0m) for cover in site.covers))
    elif not known.momentum and len(keys) == 1:
        reader.problem(
            "With L known, one level of wind is not enough. Give a second level, z0m=, or "
            "inputs={'friction_velocity': ...}."
        )

    names = [*_ALWAYS, *_WIND_ANCHOR]
    if known.heat and has_heights:
        names += ["temperature_scale", "anchor_theta"]
        if known.moisture and mast.humidity:
            names += ["humidity_scale", "anchor_humidity"]
    origin = ScaleSolver(EachCover(measured_curves.solve, (known,)), tuple(names))
    settings = {"method": KNOWN_FLUXES, "scheme": as_plain(scheme)}
    return ScalePlan(mast._replace(wind=wind), site, scheme, origin, settings, bool(known.momentum))
