"""Cropland at Bondville, Illinois, May to August 1998. Measured by Tilden Meyers, NOAA/ARL.

The file is the forcing and validation data of the Noah land-surface model. Its columns are in
section 6.1 of that model's user guide.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

import mostflux
from validation.case import LATENT, SENSIBLE, USTAR, Case, Table

FILE = "towers/bondville_1998_doy121-243.dat"
SOIL_TEMPERATURE_DEPTHS = (0.02, 0.04, 0.08, 0.16, 0.32, 0.64)
SOIL_MOISTURE_DEPTHS = (0.05, 0.2, 0.6)
# Of `wind_speed`, which is the sonic's, and of the thermometer and hygrometer.
HEIGHTS = {"wind": 6.0, "temperature": 3.0}

_FLUX, _VARIANCE = "W m-2", "m2 s-2"
_COLUMNS = {
    "day_of_year": "1",
    "hhmm": "1",
    "wind_speed_10m": "m s-1",
    "wind_direction": "degree",
    "air_temperature": "degC",
    "relative_humidity": "%",
    "surface_air_pressure": "hPa",
    "downwelling_shortwave": _FLUX,
    "par_in": "umol m-2 s-1",
    "par_out": "umol m-2 s-1",
    "net_radiation": _FLUX,
    "ground_heat_flux": _FLUX,
    "rain": "in",
    "wetness": "1",
    "surface_temperature": "degC",
    **{f"soil_temperature_{depth}": "degC" for depth in SOIL_TEMPERATURE_DEPTHS},
    "wind_speed": "m s-1",
    "kinematic_momentum_flux": _VARIANCE,
    "along_wind_variance": _VARIANCE,
    "cross_wind_variance": _VARIANCE,
    "vertical_wind_variance": _VARIANCE,
    "sensible_heat_flux": _FLUX,
    "latent_heat_flux": _FLUX,
    "co2_flux": "mg m-2 s-1",
    "downwelling_longwave": _FLUX,
    **{f"soil_moisture_{depth}": "m3 m-3" for depth in SOIL_MOISTURE_DEPTHS},
}


def load(data_folder: Path) -> xr.Dataset:
    """All records, under mostflux's names. Times are local standard time at each interval's end.

    The soil's sensors lie along `depth` (temperature) and `moisture_depth`.
    """
    time: dict[str, str | float] = {"year": 1998, "day_of_year": "day_of_year", "hhmm": "hhmm"}
    site = mostflux.open_table(data_folder / FILE, names=list(_COLUMNS), missing=-6999, time=time)
    for name, unit in _COLUMNS.items():
        if name in site:
            site[name].attrs["units"] = unit
    for name, dim, depths in (
        ("soil_temperature", "depth", SOIL_TEMPERATURE_DEPTHS),
        ("soil_moisture", "moisture_depth", SOIL_MOISTURE_DEPTHS),
    ):
        columns = [f"{name}_{depth}" for depth in depths]
        axis = xr.DataArray(list(depths), dims=dim, attrs={"units": "m", "positive": "down"})
        stacked = xr.concat([site[column] for column in columns], dim).assign_coords({dim: axis})
        site = site.drop_vars(columns).assign({name: stacked.transpose("time", dim)})
    return site.assign(
        # The gauge gives inches per half hour, and the hygrometer reads up to 108 %.
        precipitation=(2 * site.rain).assign_attrs(units="in h-1"),
        relative_humidity=site.relative_humidity.clip(max=100).assign_attrs(units="%"),
    ).drop_vars("rain")


def bulk_with_monthly_roughness(data_folder: Path) -> Case:
    """Bulk u* and H, with each month's z0m from `roughness`, against those of the sonic.

    The records are those with wind above 1 m/s, no rain, no upward momentum flux, |H| below
    600 W/m² and every input. z0m comes from the same sonic, so the bias of u* is no blind test.
    """
    site = load(data_folder)
    # Mid-interval stamps keep the last half hour of a month in that month.
    site = site.assign_coords(time=site.time - np.timedelta64(15, "m"))
    z0m = mostflux.roughness(site, heights=HEIGHTS, by="month").site_z0m
    inputs = ["air_temperature", "relative_humidity", "surface_air_pressure", "surface_temperature"]
    kept = (
        (site.wind_speed > 1)
        & (site.precipitation == 0)
        & (site.kinematic_momentum_flux <= 0)
        & (abs(site.sensible_heat_flux) < 600)
        & site[inputs].to_dataarray().notnull().all("variable")
    )
    truth = {USTAR: abs(site.kinematic_momentum_flux) ** 0.5, SENSIBLE: site.sensible_heat_flux}
    return Case(site, {"method": "bulk", "heights": HEIGHTS, "z0m": z0m}, xr.Dataset(truth), kept)


def latent_heat_as_residual(data_folder: Path) -> Case:
    """The same, with LE as net radiation less the ground's heat flux and H."""
    case = bulk_with_monthly_roughness(data_folder).with_options(residual_latent_heat=True)
    measured = case.data.latent_heat_flux
    return replace(case, reference=xr.Dataset({LATENT: measured.where(abs(measured) < 800)}))


TABLES = {
    "bondville": Table(
        (FILE,),
        {
            "bulk, z0m by month": bulk_with_monthly_roughness,
            "the same, `residual_latent_heat=True`": latent_heat_as_residual,
        },
    )
}
