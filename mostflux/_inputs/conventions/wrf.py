"""WRF history files (`wrfout`), as described in the WRF Users' Guide."""

from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from mostflux._inputs.conventions import wrf_air, wrf_land_use
from mostflux._inputs.conventions.base import (
    Candidate,
    Interpretation,
    ProducerSite,
    count,
    formula,
    has,
    named,
)
from mostflux._inputs.conventions.masks import land_unknown, land_without_ice
from mostflux._inputs.deferred import elementwise
from mostflux._inputs.fields import Derived, Source
from mostflux._physics.length_models import LengthModel
from mostflux._physics.roughness import Ratio, Zilitinkevich

_MM5, _MYJ, _MYNN = (1, 91), 2, 5  # values of SF_SFCLAY_PHYSICS
_SLAB, _NOAH, _NOAH_MP = 1, 2, 4  # values of SF_SURFACE_PHYSICS
_FIRST_UST = 1e-4  # m/s, before the physics has run
_MARKS = ("XLAT", "XLAND", "TSK", "PSFC", "PHB", "QVAPOR", "UST", "HFX", "Times")
_STAMP = "%Y-%m-%d_%H:%M:%S"
# The physics sets these, and has not yet run when the first time of a simulation is written.
_DIAGNOSED = {
    "friction_velocity": "UST",
    "sensible_heat_flux": "HFX",
    "latent_heat_flux": "LH",
    "evaporation": "QFX",
    "downwelling_shortwave": "SWDOWN",
    "downwelling_longwave": "GLW",
    "boundary_layer_height": "PBLH",
}


def detect(dataset: xr.Dataset) -> bool:
    is_labelled = "WRF" in str(dataset.attrs.get("TITLE")) or "south_north" in dataset.dims
    return count(dataset, _MARKS) + is_labelled >= 3


def interpret(dataset: xr.Dataset) -> Interpretation:
    dataset = with_time(dataset)
    candidates = [
        *wrf_air.near_surface(dataset),
        *_idealised_pressure(dataset),
        *named(
            surface_air_pressure="PSFC",
            surface_temperature="TSK",  # not SST, which holds anything at all over land
            surface_roughness_length="ZNT",
            ice_fraction="SEAICE",
            surface_altitude="HGT",
            surface_albedo="ALBEDO",
            surface_emissivity="EMISS",
            leaf_area_index="LAI",
            latitude="XLAT",
            longitude="XLONG",
        ),
        *wrf_land_use.roughness(dataset),
        # XLAND comes first, because idealised runs leave LANDMASK at 0.
        *(land_without_ice(dataset, mask, "SEAICE") for mask in ("XLAND", "LANDMASK")),
        *land_unknown(dataset, "SEAICE", "Add XLAND or LANDMASK to the data"),
        *_diagnosed(dataset),
    ]
    column, site = wrf_air.on_levels(dataset, whole=True), ProducerSite(z0h=_z0h(dataset))
    # As a variable that is known, an empty PBLH is not found by the standard name that xwrf adds.
    return Interpretation(dataset, candidates, "bulk", {"PBLH": "m"}, column=column, site=site)


def _z0h(dataset: xr.Dataset) -> Derived | LengthModel | None:
    """That of the surface-layer scheme over land, under its default options."""
    layer, land = (dataset.attrs.get(f"SF_{x}_PHYSICS") for x in ("SFCLAY", "SURFACE"))
    if land == _NOAH_MP:  # it has a canopy and exchange coefficients of its own
        return None
    if layer in (_MYJ, _MYNN):
        return zilitinkevich(layer == _MYNN and "WRF V4" in str(dataset.attrs.get("TITLE")))
    if layer in _MM5 and land == _NOAH and has(dataset, "UST"):
        return formula(_carlson_boland, "UST", unit="m")
    return Ratio(ratio=1.0) if layer in _MM5 and land == _SLAB else None


def zilitinkevich(is_recent_mynn: bool) -> Zilitinkevich:
    """The coefficient was 0.1 in MYNN, as it is in MYJ, and later 0.085 (module_sf_mynn.F)."""
    return Zilitinkevich(coefficient=0.085 if is_recent_mynn else 0.1)


def _carlson_boland(friction_velocity: Any) -> Any:
    """1 / z0h = κ u* / D + 1 / (1 cm), with the constants of module_sf_sfclay.F."""
    return 1.0 / (0.4 * friction_velocity / 2.4e-5 + 1.0 / 0.01)


def _idealised_pressure(dataset: xr.Dataset) -> list[Candidate]:
    """Idealised runs start with PSFC at 0, which is a gap and no wrong unit."""
    if "IDEAL" not in str(dataset.attrs.get("SIMULATION_INITIALIZATION_TYPE")):
        return []
    return [("surface_air_pressure", Source(formula(partial(_blanked_at, 0), "PSFC", "PSFC")))]


def _diagnosed(dataset: xr.Dataset) -> list[Candidate]:
    names = dict(_DIAGNOSED)
    if dataset.attrs.get("BL_PBL_PHYSICS") == 0:  # large-eddy runs leave PBLH at 0
        del names["boundary_layer_height"]
    note = "The first time of a simulation has no value: WRF's physics had not yet run."
    # Joined runs keep the attributes of the first alone, but these variables show every start.
    for counter, first in (("ITIMESTEP", 0), ("UST", _FIRST_UST)):
        if has(dataset, counter):
            blanked = partial(_blanked_at, first)
            return [
                (quantity, Source(formula(blanked, name, counter), note=note))
                for quantity, name in names.items()
            ] + named(**names)  # for errors, which give the names of plain offers
    start = _parsed([dataset.attrs.get("SIMULATION_START_DATE", "")])[0]
    time = dataset.variables.get("Time")
    if time is None or time.dtype.kind != "M" or not (time.values == start).any():
        return named(**names)
    is_later = xr.Variable(time.dims, time.values != start)

    def started(variable: xr.Variable) -> xr.Variable:
        return elementwise(partial(_blanked_at, 0), variable, is_later)

    return [(x, Source(Derived((name,), started), note=note)) for x, name in names.items()]


def _blanked_at(first: float, values: Any, counter: Any) -> Any:
    return np.where(np.isclose(counter, first), np.nan, values)


def with_time(dataset: xr.Dataset) -> xr.Dataset:
    """WRF keeps its times as text in `Times`. They are all that is read before it is asked for."""
    stamps = dataset.variables.get("Times")
    if stamps is None or "Time" in dataset.variables or stamps.dims not in ((), ("Time",)):
        return dataset
    # A few bytes need no pool of threads, but data that lives on a cluster needs its client.
    on_cluster = dask.config.get("scheduler", None) == "dask.distributed"
    text = stamps.compute(scheduler=None if on_cluster else "synchronous").values
    times = _parsed(text.astype(str).ravel())
    if np.isnat(times).any():  # idealised runs start in the year 1
        return dataset
    return dataset.assign_coords(Time=(stamps.dims, times.reshape(stamps.shape)))


def _parsed(stamps: Any) -> Any:
    return pd.to_datetime(stamps, format=_STAMP, errors="coerce").to_numpy()
