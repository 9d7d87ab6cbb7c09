"""The profile method: two or more levels of each variable, which need not coincide."""

import numpy as np
import xarray as xr

from mostflux._fluxes.methods.base import FluxPlan, Method, Request, flux_plan
from mostflux._fluxes.methods.profile import fit, textbook
from mostflux._fluxes.methods.profile.faults import LEAST_LEVELS
from mostflux._fluxes.methods.profile.outputs import BY_LEVEL, FITTED_Z0M, STANDARD_ERRORS
from mostflux._fluxes.methods.profile.samples import ByVariable, FitOptions
from mostflux._fluxes.methods.profile.sensor_errors import read_errors
from mostflux._inputs.observed.surface import length, read_site
from mostflux._layer.observations import Site
from mostflux._layer.solvers import EachCover
from mostflux._physics.length_models import FlowModel

_HEIGHT = {
    "standard_name": "height",
    "long_name": "Height above ground",
    "units": "m",
    "positive": "up",
}
_LEVEL = {"long_name": "Position among the levels of each variable", "units": "1"}


def is_allowed(request: Request) -> bool:
    sensors, is_pinned = request.sensors, request.site.z0m is not None
    winds = len(sensors.wind_keys)
    return winds >= 2 - is_pinned and len(sensors.temperature_keys) >= 2


def plan(request: Request) -> FluxPlan:
    reader, sensors, options = request.reader, request.sensors, request.options
    site = read_site(reader, request.site, must_know=False, scheme=request.scheme)
    z0m = None if request.site.z0m is None else length(reader, "z0m", request.site.z0m)
    site = site._replace(covers=tuple(cover._replace(z0m=z0m) for cover in site.covers))
    errors = read_errors(request)
    # Errors that the user has stated are taken at their word.
    may_widen = z0m is not None and "wind" not in (options.sensor_errors or ())
    settings = FitOptions(errors, options.robust, options.moist_buoyancy, may_widen)
    is_exact = fit.is_two_level(sensors.mast, z0m is not None, options.moist_buoyancy)
    if options.iteration == "textbook":
        return _textbook(request, site, is_exact and not isinstance(z0m, FlowModel))
    if isinstance(z0m, FlowModel) and not is_exact and is_allowed(request):
        reader.problem(
            f"A fit needs z0m as a value, but {type(z0m).__name__} depends on the fluxes. Give a "
            "value, or leave z0m out, or use one level of wind and two of the other variables."
        )
    if options.robust:
        _note_unchecked(request)

    coordinate, axis = level_axis(request)
    solver = EachCover(fit.solve, (settings, axis))
    planned = flux_plan(
        request, site, solver, {"scales", "fit"}, also=(FITTED_Z0M, *BY_LEVEL.values())
    )
    stated = {name: list(x) for name, x in errors._asdict().items() if x}
    planned = planned._replace(
        core=[*planned.core, "faulty_sensors"] if options.robust else planned.core,
        settings={**planned.settings, "sensor_errors": stated},
        extra_dims=dict.fromkeys(BY_LEVEL, coordinate.dims[0]),
        new_coords={coordinate.dims[0]: coordinate},
    )
    if isinstance(z0m, FlowModel):
        return planned.without(STANDARD_ERRORS, "it needs z0m as a value, not as a model")
    return planned


def _textbook(request: Request, site: Site, is_possible: bool) -> FluxPlan:
    options, sensors = request.options, request.sensors
    if options.robust or options.sensor_errors is not None or not options.moist_buoyancy:
        request.reader.problem(
            "iteration='textbook' makes no fit, so robust=, sensor_errors= and moist_buoyancy= "
            "have no place in it. Leave out one or the other."
        )
    elif not is_possible and is_allowed(request):
        request.reader.problem(
            "iteration='textbook' needs just two levels of each variable, of which the wind's "
            f"lower may be a value of z0m, but the data has {sensors}. Choose with use_heights=."
        )
    lacking = dict.fromkeys(("fit", "levels"), "iteration='textbook' makes no fit")
    return flux_plan(request, site, EachCover(textbook.solve), {"scales"}, lacking=lacking)


def _note_unchecked(request: Request) -> None:
    counts = {name: len(keys) for name, keys in request.levels.items() if keys}
    if "wind" in counts and request.site.z0m is not None:
        counts["wind"] += 1
    unchecked = [name for name, count in counts.items() if count < LEAST_LEVELS]
    if unchecked:
        request.reader.assume(
            f"robust=True needs {LEAST_LEVELS} levels of a variable to tell which is faulty, "
            f"so the sensors of {' and '.join(unchecked)} are all taken to be sound.",
            warning=len(unchecked) == len(counts),
        )


def level_axis(request: Request) -> tuple[xr.Variable, fit.Axis]:
    """All heights that have a sensor. Heights that vary can only be counted."""
    groups = request.levels.values()
    if all(isinstance(key, float) for keys in groups for key in keys):
        heights = sorted({key for keys in groups for key in keys})
        places = ByVariable(*(tuple(map(heights.index, keys)) for keys in groups))
        return xr.Variable("height", np.array(heights, float), _HEIGHT), fit.Axis(
            len(heights), places
        )
    size = max(map(len, groups))
    places = ByVariable(*(tuple(range(len(keys))) for keys in groups))
    return xr.Variable("level", np.arange(size, dtype=np.int32), _LEVEL), fit.Axis(size, places)


METHOD = Method(
    "profile",
    plan,
    is_allowed,
    needs="two or more levels of temperature, and two or more of wind (or one, and z0m=)",
    keywords=(
        "family",
        "moist_buoyancy",
        "residual_latent_heat",
        "z0m",
        "robust",
        "iteration",
    ),
    choices={"iteration": ("exact", "textbook")},
    needs_levels=True,
)
