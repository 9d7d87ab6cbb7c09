"""The bulk method: the surface's temperature, and one level of each variable."""

import math
from collections.abc import Collection
from typing import Any

from mostflux import _sea
from mostflux._fluxes.methods.base import FluxPlan, Method, Request, flux_plan
from mostflux._inputs.fields import Field
from mostflux._inputs.observed.surface import (
    read_site,
    surface_temperature_quantity,
    with_models,
    with_temperature,
)
from mostflux._layer import bulk
from mostflux._layer.mosaic import without_tile_mean
from mostflux._layer.observations import Cover, Mast, Reading, Site
from mostflux._layer.output_table import Outputs
from mostflux._layer.solvers import EachCover
from mostflux._physics.schemes import Scheme
from mostflux._physics.surfaces import SURFACE_CLASSES, SurfaceClass

_OF_EVAPORATION = ("latent_heat_flux", "evaporation")


def is_allowed(request: Request) -> bool:
    """Whether the data has what the method needs, if need be after choosing a level."""
    return any(surface_temperature_quantity(request.reader, name) for name in SURFACE_CLASSES)


def require_one_level(request: Request) -> None:
    most = max(request.levels.values(), key=len)
    if len(most) > 1:
        request.reader.problem(
            f"The {request.method} method needs one level of each variable, but the data has "
            f"{request.sensors}. Choose one, as in use_heights=[{most[0]}], or use "
            "fluxes('profile')."
        )


def read_surfaces(request: Request, without: Collection[str] = ()) -> Site:
    """The site with every cover's models, and as yet no surface temperature."""
    reader = request.reader
    implied: SurfaceClass | None = "sea" if _sea.algorithm_of(request.scheme) else None
    site = read_site(reader, request.site, implied, scheme=request.scheme)
    covers = tuple(
        with_models(reader, x, request.site, request.scheme, without) for x in site.covers
    )
    has_components = any(cover.current and cover.current.east for cover in covers)
    if (
        has_components
        and request.sensors.axes != ("eastward", "northward")
        and request.sensors.wind_keys
    ):
        reader.problem(
            "A current's components need the wind's direction or its eastward and northward "
            "components. Give those, or inputs={'current_along_wind': ...} with the components "
            "set to None."
        )
    return site._replace(covers=covers)


def read_surfaces_without_gusts(request: Request, *without: str) -> Site:
    """For methods that take the mean wind as it is. The provenance says that there are none."""
    return read_surfaces(request._replace(site=request.site._replace(gustiness=False)), without)


def plan(request: Request) -> FluxPlan:
    reader, options, scheme = request.reader, request.site, request.scheme
    require_one_level(request)
    site = read_surfaces(request)
    covers = [_with_own_temperature(request, site, cover) for cover in site.covers]
    covers = [
        _sea.with_sea(reader, x, scheme, options.cool_skin) if x.surface_class == "sea" else x
        for x in covers
    ]
    _sea.review_air(reader, request.sensors.mast, covers, scheme)
    site = site._replace(covers=tuple(covers))
    has_sea = any(cover.sea for cover in covers)
    if has_sea and not request.sensors.humidity_keys:
        reader.missing(
            "relative_humidity", ", nor any other humidity, which the scheme or the cool skin needs"
        )
    if options.cool_skin and all(cover.surface_class != "sea" for cover in covers):
        reader.problem("cool_skin=True needs a sea surface.")
    _note_dry_land(request, covers)
    if options.tiles:
        return _tiled(request, site)
    provides = {"scales", "surface", "cool skin"} if has_sea else {"scales", "surface"}
    return flux_plan(request, site, EachCover(solve), provides)


def _note_dry_land(request: Request, covers: list[Cover]) -> None:
    """Say which method gives the latent heat flux that this one cannot."""
    options = request.options
    is_dry = [x.surface_class == "land" and x.humidity is None for x in covers]
    if request.method != "bulk" or options.residual_latent_heat or not any(is_dry):
        return
    if request.sensors.humidity_keys and options.asks_for("core", "all", *_OF_EVAPORATION):
        # The residual would also replace the latent heat flux of any water, and wrongly.
        residual = ", and so does residual_latent_heat=True" if all(is_dry) else ""
        request.reader.assume(
            "Over land the bulk method gives no latent heat flux, as the surface's humidity is "
            f"not known. With net or global radiation, fluxes('combined') gives it{residual}.",
            warning=all(is_dry) and request.scheme.site_from_data,
        )


def _with_own_temperature(request: Request, site: Site, cover: Cover) -> Cover:
    """A surface whose temperature is unknown has no values, if another's is known."""
    reader, name = request.reader, cover.surface_class
    known = [surface_temperature_quantity(reader, x.surface_class) for x in site.covers]
    if any(known) and surface_temperature_quantity(reader, name) is None:
        reader.assume(f"No surface_temperature was found for {name}, so such points have no value.")
        gap = Field.constant("surface_temperature", math.nan)
        return cover._replace(temperature=Reading("surface_temperature", gap))
    algorithm = _sea.algorithm_of(request.scheme)
    is_fitted_to_water = algorithm is not None and not algorithm.has_skin
    finds_skin = request.site.cool_skin or request.options.warm_layer
    prefer_water = bool(finds_skin or request.site.tiles or is_fitted_to_water)
    return with_temperature(reader, cover, prefer_water, request.scheme.estimates_radiation)


def _tiled(request: Request, site: Site) -> FluxPlan:
    reader = request.reader
    if site.land_fraction is None and site.ice_fraction is None:
        reader.problem(
            "tiles=True needs a land_fraction or an ice_fraction in the data, and no surface=.",
        )
    shared = [
        x.surface_class
        for x in site.covers
        if getattr(x.temperature, "quantity", None) in (None, "surface_temperature")
    ]
    if len(shared) > 1:
        reader.assume(
            f"The tiles of {' and '.join(shared)} share the cell's surface temperature: give "
            "land_surface_temperature, sea_water_temperature or ice_surface_temperature."
        )
    site = site._replace(tiled=True, cell_temperature=reader.find("surface_temperature"))
    planned = flux_plan(request, site, EachCover(solve), {"scales", "surface"})
    for name in planned.available:
        if lacking := without_tile_mean(name):
            subject = "it" if name in lacking else f"it needs {lacking[0]}, which"
            planned = planned.without([name], f"{subject} has no mean over tiles")
    return planned._replace(settings={**planned.settings, "tiles": True})


def solve(
    mast: Mast, cover: Cover, scheme: Scheme, names: tuple[str, ...], precision: Any
) -> Outputs:
    solve_cover = bulk.solve if cover.sea is None else _sea.solve
    return solve_cover(mast, cover, scheme, names, precision)


SURFACE_KEYWORDS = ("z0m", "z0h", "z0q", "gustiness", "family")
METHOD = Method(
    "bulk",
    plan,
    is_allowed,
    needs="wind, air temperature and the surface's temperature",
    keywords=(*SURFACE_KEYWORDS, "cool_skin", "warm_layer", "tiles", "residual_latent_heat"),
)
