"""Choosing a method of `fluxes`, and saying what else the data would allow."""

from typing import Any

from mostflux._engine import blocks
from mostflux._errors import choose
from mostflux._fluxes import calibration
from mostflux._fluxes.extensions import EXTENSIONS
from mostflux._fluxes.methods import METHODS, bulk, profile
from mostflux._fluxes.methods.base import FluxPlan, Method, Request
from mostflux._fluxes.options import FluxOptions
from mostflux._inputs.data import Data
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.mast import read_mast
from mostflux._inputs.observed.other_winds import WINDS
from mostflux._inputs.observed.surface import SiteOptions, has_only_vegetation, scheme_for
from mostflux._inputs.reader import Reader
from mostflux._physics.schemes import LAND_SCHEME, Scheme, as_scheme
from mostflux._sea import algorithm_of

# The provenance has these under its inputs and its scheme.
_RECORDED_ELSEWHERE = (*SiteOptions._fields, "family")


def plan_fluxes(data: Data, name: str, options: FluxOptions) -> tuple[FluxPlan, Reader]:
    """All that `fluxes` decides from metadata. Faults in the data are left in the reader."""
    _check_choices(name, options)
    reader = Reader(data, options.inputs, options.units, options.convention)
    levels = Levels(reader, options.heights, options.use_heights)
    is_chosen, scheme, kind = (
        name != "auto",
        as_scheme(options.scheme, options.family),
        options.site.surface_type,
    )
    is_sea_scheme = algorithm_of(scheme) is not None and not reader.has("land_fraction")
    over_sea = kind.surface_class == "sea" if kind else is_sea_scheme
    if is_chosen and METHODS[name].needs_levels:
        levels.expect_profile()
    with_wind = not is_chosen or METHODS[name].uses_wind
    if is_chosen and METHODS[name].starts_from_fluxes:
        levels.needs_heights, with_wind = False, reader.has_any(WINDS)
    sensors = read_mast(levels, over_sea, with_wind)
    request = Request(name, reader, sensors, options.site, scheme, options, levels)
    if not is_chosen:
        request = request._replace(method=_automatic(request))
    method = METHODS[request.method]
    request = request._replace(scheme=_scheme_of(request, method))
    _reject_unused_keywords(request)
    site_values = calibration.opened(options.calibration)
    if site_values is not None:
        request = calibration.with_lengths(request, method, site_values)
    plan = method.plan(request)
    if site_values is not None:
        plan = calibration.with_corrections(plan, reader, site_values)
    if not _allows(request, method):
        _say_what_is_allowed(request, levels, over_sea, is_chosen)
    if reader.problems and not is_chosen and (axis := levels.possible_axis()) is not None:
        reader.advise(
            f"If the heights along {axis!r} are those of one mast, give method='profile'."
        )
    plan = _with_keywords_recorded(plan, request)
    for extend in EXTENSIONS:
        plan = extend(plan, request)
    levels.refuse_levels(blocks.fields_in(plan.arguments))
    return plan, reader


def _check_choices(name: str, options: FluxOptions) -> None:
    choose("method", name, {"auto": None, **METHODS})
    for method in METHODS.values():
        for keyword, choices in method.choices.items():
            choose(keyword, getattr(options, keyword), dict.fromkeys(choices))


def _automatic(request: Request) -> str:
    if request.reader.preferred_method is not None:
        return request.reader.preferred_method
    if algorithm_of(request.scheme) is not None:
        return "bulk"
    if not profile.is_allowed(request):
        has_profile = len(request.levels["wind"]) > 1 or len(request.levels["temperature"]) > 1
        return "profile" if has_profile and not bulk.is_allowed(request) else "bulk"
    if bulk.is_allowed(request):
        request.reader.problem(
            f"The data has a surface temperature and {request.sensors}, so it allows two methods. "
            "Choose fluxes('profile'), or fluxes('bulk', use_heights=[...]) with one level.",
            method="profile",
        )
    return "profile"


def _scheme_of(request: Request, method: Method) -> Scheme:
    """Vegetation that the data merely holds counts only where nothing else gives a roughness."""
    reader, options, default = request.reader, request.options, method.default_scheme
    needs_roughness = "z0m" in method.keywords and len(request.levels["wind"]) == 1
    needs_roughness &= not method.needs_levels and options.calibration is None
    if needs_roughness and has_only_vegetation(reader, request.site):
        default = LAND_SCHEME
    return scheme_for(reader, request.site, options.scheme, options.family, default)


def _reject_unused_keywords(request: Request) -> None:
    name = request.method
    for keyword in request.options.changed:
        takers = [other for other, method in METHODS.items() if keyword in method.keywords]
        if takers and name not in takers:
            request.reader.problem(
                f"{keyword}= has no place in the {name} method: leave it out. "
                f"It is for {_listed(takers)}."
            )
    if algorithm_of(request.scheme) is not None and name != "bulk":
        request.reader.problem(
            f"The scheme {request.scheme.name!r} is a bulk algorithm, and has no {name} method. "
            "Use fluxes('bulk'), or another scheme; family='coare' has its universal functions."
        )


def _with_keywords_recorded(plan: FluxPlan, request: Request) -> FluxPlan:
    """The method's own keywords go into the provenance, unless it has put them there itself."""
    own = METHODS[request.method].keywords
    given = {
        name: value
        for name, value in request.options.changed.items()
        if name in own and name not in _RECORDED_ELSEWHERE
    }
    first = {name: plan.settings[name] for name in ("job", "method", "scheme")}
    return plan._replace(settings={**first, **given, **plan.settings})


def _allows(request: Request, method: Method) -> bool:
    levels = request.levels
    has_duplicate_heights = any(len(set(keys)) < len(keys) for keys in levels.values())
    has_air = bool(levels["temperature"] and (levels["wind"] or not method.uses_wind))
    return has_air and not has_duplicate_heights and method.is_allowed(request)


def _say_what_is_allowed(request: Request, levels: Levels, over_sea: bool, is_chosen: bool) -> None:
    reader, method = request.reader, METHODS[request.method]
    if not method.uses_wind:
        # The wind is read only to see what else would work, so its faults do not count.
        with_wind = reader.attempt(lambda: read_mast(levels, over_sea))
        reader.used |= with_wind.used  # `explain` lists the wind of which the advice speaks
        request = request._replace(sensors=with_wind.result)
    distinct: dict[str, Any] = {
        f"{x}_keys": list(dict.fromkeys(keys)) for x, keys in request.levels.items()
    }
    mended = request._replace(sensors=request.sensors._replace(**distinct))
    allowed = [name for name, other in METHODS.items() if _allows(mended, other)]
    condition = " without the duplicates" if allowed and mended.levels != request.levels else ""
    text = (
        f"The {method.name} method needs {method.needs}. The data has "
        f"{str(request.sensors) or 'no levels'}, which{condition} allows "
        f"{_listed(allowed) or 'no method as it is'}."
    )
    if not reader.problems:
        reader.problem(text)
    elif allowed or is_chosen:
        reader.advise(text)


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))
