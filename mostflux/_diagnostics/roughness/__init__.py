"""The job `roughness`."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from mostflux._diagnostics.roughness.groups import by_month, by_sector
from mostflux._diagnostics.roughness.offset import fit_offset
from mostflux._diagnostics.roughness.outputs import (
    HEAT_CORRECTIONS,
    LENGTHS,
    OF_RECORD,
    STATUS_OF,
    STATUSES,
    Z0M_FACTOR,
    of_site,
)
from mostflux._diagnostics.roughness.retrieval import RoughnessSettings, solve_site
from mostflux._diagnostics.roughness.statistics import Groups, summarise
from mostflux._diagnostics.scales import KNOWN_FLUXES, ScalePlan, from_known, from_plan
from mostflux._engine import blocks
from mostflux._engine.labels import select
from mostflux._engine.plan import Plan, execute
from mostflux._errors import InputError, choose
from mostflux._fluxes import calibration, flux_options, plan_fluxes
from mostflux._inputs import time_axis as records
from mostflux._inputs.data import Data, Heights, Inputs, UseHeights, Value
from mostflux._inputs.fields import Field
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed import measured as known
from mostflux._inputs.observed.surface import (
    SiteOptions,
    describe_z0h,
    scheme_for,
    surface_temperature_quantity,
    with_models,
    with_temperature,
)
from mostflux._inputs.reader import Reader
from mostflux._inputs.units import si_unit
from mostflux._inputs.whole_mast import refuse_axis
from mostflux._layer.observations import Cover
from mostflux._physics.families import Family
from mostflux._physics.length_models import LengthModel
from mostflux._physics.schemes import Scheme
from mostflux._variables import STATUS, Output

_WITHHELD = {
    "z0h": "it needs a heat flux, a temperature's height and the surface temperature",
    "excess_resistance_parameter": "it needs z0h, and so the surface temperature",
    "z0q": "it needs the humidity of the air and of the surface, and its flux",
    "displacement": "ask for it with displacement='fit'",
    "surface_temperature": "it needs a heat flux and a temperature's height",
    "surface_specific_humidity": "it needs the air's humidity and its flux",
    Z0M_FACTOR.name: "it needs a canopy_height that varies",
    **dict.fromkeys(HEAT_CORRECTIONS, "it needs a heat flux and the surface temperature"),
}
_TITLE = "Surface roughness by Monin-Obukhov similarity"


def roughness(
    data: Data,
    method: str = "auto",
    *,
    by: str | None = None,
    sectors: int = 12,
    max_zeta: float = 0.1,
    min_wind: float = 2.0,
    time_dim: str | None = None,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    use_heights: "UseHeights | None" = None,
    surface: str | None = None,
    z0h: "Value | LengthModel | None" = None,
    z0q: "Value | LengthModel | None" = None,
    displacement: "Value | LengthModel | None" = None,
    family: str | Family | None = None,
    scheme: str | Scheme = "default",
    convention: str = "auto",
    outputs: str | Sequence[str] = "core",
) -> xr.Dataset:
    """Roughness lengths, displacement and surface values: for each record, and for the site.

    Parameters
    ----------
    data, inputs, units, heights, use_heights, surface, family, scheme, convention
        As in `fluxes`.
    method
        `"known_fluxes"` takes measured fluxes and one or more levels, as `profiles` does.
        `"profile"` fits two or more levels. `"auto"` takes the fluxes if the data has them.
    by
        `"month"` or `"sector"`, for a site value in each calendar month or wind sector.
    sectors
        How many sectors there are. The first is centred on north.
    max_zeta, min_wind
        A record counts for the site if the highest wind is at least `min_wind` m/s, and, for z0m
        and the displacement, if |z/L| there is at most `max_zeta`.
    time_dim
        The dimension of the records, if it neither holds dates nor is the only one.
    z0h, z0q
        A value or a model, at which the surface temperature and humidity are found.
    displacement
        A value, a model, or `"fit"`, which needs two levels of wind and u*, or else four.
    outputs
        `"core"`, `"all"`, or a list of names.

    Returns
    -------
    xarray.Dataset
        Each record's `z0m`, and `z0h` and `z0q` where the surface's temperature and humidity are
        known. `site_z0m` is their median, ready for `fluxes(z0m=...)`: with `by`, each record has
        that of its group, and `z0m_by_month` or `z0m_by_sector` lists the groups. `z0m_spread`
        and `z0m_count` go with it, and the other lengths have the same. With a surface
        temperature, `site_surface_temperature_offset` and `site_z0h_factor` are the corrections
        that best give the heat flux. The whole result is ready for `fluxes(calibration=...)`.
        All is lazy where the input is.

    Examples
    --------
    >>> import mostflux
    >>> wind = {2: 3.25257, 5: 4.24743, 10: 5.0}
    >>> neutral = {"wind_speed": wind, "obukhov_length": float("inf")}
    >>> round(float(mostflux.roughness(neutral).site_z0m), 4)
    0.1
    """
    choose("method", method, dict.fromkeys(("auto", KNOWN_FLUXES, "profile")))
    _check(by, sectors, max_zeta, min_wind)
    is_fitted = isinstance(displacement, str) and displacement == "fit"
    options = SiteOptions(surface, displacement=0.0 if is_fitted else displacement)
    reader = Reader(data, inputs, units, convention)
    has_fluxes = reader.has_any((*known.MOMENTUM, *known.LENGTHS))
    if method == KNOWN_FLUXES or (method == "auto" and has_fluxes):
        levels = Levels(reader, heights, use_heights)
        scaling = from_known(levels, options, scheme_for(reader, options, scheme, family))
    else:
        keywords = flux_options(
            inputs=inputs,
            units=units,
            heights=heights,
            use_heights=use_heights,
            surface=surface,
            displacement=options.displacement,
            family=family,
            scheme=scheme,
            convention=convention,
        )
        fit, reader = plan_fluxes(data, "profile", keywords)
        scaling = from_plan(fit, reader)
        if reader.problems:
            reader.advise(
                "A roughness follows from a profile, or from one level with friction_velocity "
                "and a heat flux. For neutral winds alone, give inputs={'obukhov_length': inf}."
            )
    scaling, surfaces = _with_surfaces(reader, scaling, options._replace(z0h=z0h, z0q=z0q))
    task = RoughnessSettings(
        surfaces, float(max_zeta), float(min_wind), _least_levels(reader, scaling, is_fitted)
    )
    arguments = (*scaling.arguments, task)

    fields = blocks.fields_in(arguments)
    refuse_axis(reader, fields)
    dim, groups = _record_dimension(reader, fields, time_dim, by), None
    if by is not None and dim is not None:
        groups = (
            by_month(reader, fields, dim) if by == "month" else by_sector(reader, scaling, sectors)
        )
    if reader.problems:
        reader.check("roughness")

    available = _available(scaling, task)
    lengths = [name for name in LENGTHS if name in available]
    of_lengths = {name: of_site(name, by) for name in lengths}
    core = [name for length in lengths for name in (length, *of_lengths[length])]
    if z0h is not None or z0q is not None:
        core += ["surface_temperature", "surface_specific_humidity"]
    site_outputs = {name: x for each in of_lengths.values() for name, x in each.items()}
    corrections = _corrections(reader, task, available)
    if scaling.scheme.site_from_data:
        core += corrections
    else:  # they cost a second pass, which this scheme's "all" does not take unasked
        named = np.atleast_1d(np.asarray(outputs, object)).tolist()
        corrections = corrections if any(x in named for x in corrections) else {}
    withheld = _WITHHELD | {f"site_{name}": _WITHHELD[name] for name in LENGTHS if name != "z0m"}
    site_outputs |= corrections
    chosen = select(outputs, core, available | site_outputs | _statuses(available), withheld)

    summarised = [name for name in lengths if chosen.keys() & of_lengths[name]]
    is_calibrated = bool(chosen.keys() & corrections)
    if is_calibrated:
        summarised = [x for x in lengths if x in summarised or x in ("z0m", "displacement")]
    solved = {name: x for name, x in chosen.items() if name not in site_outputs} | _statuses(chosen)
    solved |= {f"{name}_accepted": LENGTHS[name] for name in summarised}
    if is_calibrated and Z0M_FACTOR.name in corrections:
        solved["z0m_factor_accepted"] = Z0M_FACTOR
    settings = {**scaling.settings, "job": "roughness", "max_zeta": max_zeta, "min_wind": min_wind}
    settings |= {"by": by, "fitted_displacement": is_fitted}
    result = execute(Plan(solve_site, arguments, solved, (), _TITLE, settings), reader, "all")
    for name in summarised:
        result = _with_site_values(result, name, of_lengths[name], dim, groups)
    if "z0m_factor_accepted" in result:
        factors = summarise(
            result["z0m_factor_accepted"].variable, dim, groups, is_logarithmic=True
        )
        result = result.drop_vars("z0m_factor_accepted")
        result = _with_values(result, {Z0M_FACTOR.name: Z0M_FACTOR}, [factors.of_records])
    if chosen.keys() & HEAT_CORRECTIONS:
        result = _with_heat_corrections(result, reader, scaling, task, dim)
    return result.drop_vars(site_outputs.keys() - chosen.keys(), errors="ignore")


def _check(by: Any, sectors: Any, max_zeta: Any, min_wind: Any) -> None:
    if by is not None:
        choose("by", by, dict.fromkeys(("month", "sector")))
    if not isinstance(sectors, Integral) or not 1 <= int(sectors) <= 360:
        raise InputError(f"sectors= must be a whole number from 1 to 360, not {sectors!r}.")
    for name, value in (("max_zeta", max_zeta), ("min_wind", min_wind)):
        if not isinstance(value, Real) or not float(value) >= 0.0:
            raise InputError(f"{name}= must be a number, zero or more, not {value!r}.")


def _record_dimension(
    reader: Reader, fields: list[Field], given: str | None, by: str | None
) -> Hashable | None:
    dim, dims = records.time_dimension(reader, fields, given), records.dimensions(fields)
    if dim is not None:
        return dim
    if dims and records.is_snapshot(fields):
        reader.problem(
            f"The data is labelled with one time, so {dims} may be places, which have no site "
            "value in common. Keep the time as a dimension, as with isel(time=[0]), or say along "
            "which the records lie with time_dim=."
        )
    elif len(dims) == 1:
        return dims[0]
    elif dims:
        reader.problem(f"Say along which of {dims} the records lie, with time_dim=.")
    elif by:
        reader.problem(f"by={by!r} needs a series of records, but the data is a single one.")
    return None


def _with_surfaces(
    reader: Reader, scaling: ScalePlan, options: SiteOptions
) -> tuple[ScalePlan, tuple[Cover, ...]]:
    """Each cover with its scalar roughness, and the temperature and humidity that it has."""
    covers, surfaces = [], []
    for cover in scaling.site.covers:
        ground = with_models(reader, cover, options, scaling.scheme, without=("z0m", "gustiness"))
        has_skin = surface_temperature_quantity(reader, cover.surface_class) is not None
        if has_skin and scaling.gives("temperature_scale"):
            ground = with_temperature(reader, ground)
        if ground.current and scaling.settings["method"] != KNOWN_FLUXES:
            reader.assume("The current is left out: the profile method takes the surface as still.")
        elif ground.current and ground.current.east and not scaling.has_compass_heading:
            reader.problem("A current's components need the wind's direction or its components.")
        else:
            cover = cover._replace(current=ground.current)
        covers.append(cover)
        surfaces.append(ground)
    return scaling._replace(site=scaling.site._replace(covers=tuple(covers))), tuple(surfaces)


def _least_levels(reader: Reader, scaling: ScalePlan, is_fitted: bool) -> int | None:
    if not is_fitted:
        return None
    least = 2 if scaling.has_measured_stress else 4
    if len(scaling.mast.wind) < least:
        reader.problem(
            "displacement='fit' needs two levels of wind and a known friction velocity, or else "
            f"four levels, but the data has {len(scaling.mast.wind)}. Give the displacement: about "
            "two thirds of the canopy's height."
        )
    return least


def _available(scaling: ScalePlan, task: RoughnessSettings) -> dict[str, Output]:
    has_heat_flux, has_moisture_flux = (
        scaling.gives("temperature_scale"),
        scaling.gives("humidity_scale"),
    )
    has_skin = all(x.temperature for x in task.surfaces)
    has_vapor = any(x.humidity or (has_skin and x.surface_class != "land") for x in task.surfaces)
    conditions = {
        "z0h": has_heat_flux and has_skin,
        "excess_resistance_parameter": has_heat_flux and has_skin,
        "z0q": has_moisture_flux and has_vapor,
        "displacement": task.least_levels is not None,
        "surface_temperature": has_heat_flux,
        "surface_specific_humidity": has_moisture_flux,
    }
    return {name: x for name, x in OF_RECORD.items() if conditions.get(name, True)}


def _corrections(
    reader: Reader, task: RoughnessSettings, available: Mapping[str, Output]
) -> dict[str, Output]:
    """The site's values that correct a model, where the others replace one."""
    heights = [cover.vegetation.height for cover in task.surfaces]
    is_growing = reader.has("canopy_height") and all(x and x.number is None for x in heights)
    corrections = {Z0M_FACTOR.name: Z0M_FACTOR} if is_growing else {}
    return corrections | HEAT_CORRECTIONS if "z0h" in available else corrections


def _with_heat_corrections(
    result: xr.Dataset,
    reader: Reader,
    scaling: ScalePlan,
    task: RoughnessSettings,
    dim: Hashable | None,
) -> xr.Dataset:
    """A second pass, because a model of z0h must have the lengths that `fluxes` will use."""

    def field(array: xr.DataArray) -> Field:
        return Field("surface_roughness_length", array, si_unit("length"), str(array.name))

    z0m = field(calibration.calibrated_z0m(reader, result))
    task = task._replace(surfaces=tuple(cover._replace(z0m=z0m) for cover in task.surfaces))
    if "site_displacement" in result:
        fitted = field(result["site_displacement"])
        covers = tuple(cover._replace(displacement=fitted) for cover in scaling.site.covers)
        scaling = scaling._replace(site=scaling.site._replace(covers=covers))
        task = task._replace(least_levels=None)
    names = ("temperature_excess", "temperature_slope", "heat_conductance")
    terms = {name: Output(name, "1", name) for name in names}
    plan = Plan(solve_site, (*scaling.arguments, task), terms, (), _TITLE, {"job": "roughness"})
    records = execute(plan, reader, "all")
    excess, slope, conductance = (records[name].variable for name in names)
    result = _with_values(result, HEAT_CORRECTIONS, fit_offset(excess, slope, conductance, dim))
    result[calibration.Z0H_FACTOR].attrs["relative_to"] = describe_z0h(reader, task.surfaces)
    return result


def _statuses(names: Mapping[str, Output]) -> dict[str, Output]:
    return {STATUS_OF[name]: STATUSES[STATUS_OF[name]] for name in names if name in STATUS_OF}


def _with_site_values(
    result: xr.Dataset,
    length: str,
    outputs: Mapping[str, Output],
    dim: Hashable | None,
    groups: Groups | None,
) -> xr.Dataset:
    """Replace a length's accepted values by their statistics, in the order of `of_site`."""
    accepted = result[f"{length}_accepted"].variable
    summary = summarise(accepted, dim, groups, is_logarithmic=length != "displacement")
    values = (summary.of_records, summary.spread, summary.count, summary.median)
    result = _with_values(result.drop_vars(f"{length}_accepted"), outputs, values)
    return result if groups is None else result.assign_coords({groups.axis.dims[0]: groups.axis})


def _with_values(
    result: xr.Dataset, outputs: Mapping[str, Output], values: Sequence[xr.Variable]
) -> xr.Dataset:
    mapping = {key: x for key, x in result[STATUS.name].attrs.items() if key == "grid_mapping"}
    labelled = {
        name: xr.Variable(value.dims, value.data, output.attrs() | mapping)
        for (name, output), value in zip(outputs.items(), values, strict=False)
    }
    return result.assign(labelled)
