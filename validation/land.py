"""Thirteen eddy-covariance sites, blind: from their heights, cover, canopy height and leaf area.

Each file has FLUXNET's names and units, with times in UTC at the middle of each interval.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mostflux
from validation import datasets, grids, masts
from validation.case import LATENT, SENSIBLE, USTAR, Case, Score, Table

# From forest to snow.
SITES = {
    "DE-Tha": "ENF",
    "CA-TPD": "DBF",
    "ES-LMa": "SAV",
    "US-Hn1": "OSH",
    "GRAPEX-rip": "CRO",
    "US-Bo1": "CRO",
    "US-CRT": "CRO",
    "US-AR1": "GRA",
    "AT-Neu": "GRA",
    "CASES99": "GRA",
    "CA-DBB": "WET",
    "Illisarvik": "WET",
    "SHEBA": "SNO",
}
FILES = tuple(f"land/{name}.nc" for name in SITES)
FIGURE = "land_skill.svg"

_ALWAYS = ("WS", "TA", "RH", "PA", "CANOPY_HEIGHT", "LAI")
_SKIN = ("T_SURF", "LW_OUT", "LW_IN")
_DRIVERS = ("WS", "TA", "RH", "PA", "SW_IN", "NETRAD", *_SKIN)
_LARGEST_IMBALANCE = 350.0  # W m⁻²: beyond it, the measured fluxes have a spike


@cache
def load(folder: Path, name: str) -> xr.Dataset:
    return xr.load_dataset(folder / f"land/{name}.nc")


@cache
def measured(folder: Path, name: str) -> xr.Dataset:
    """The sonic's fluxes where every input is known, in dry weather and a wind above 1 m/s."""
    site = load(folder, name)
    table = site.to_dataframe()
    is_kept = table.filter(_DRIVERS).notna().all(axis=1) & (table.WS > 1)
    table = table.reindex(columns=["WS", "P", "NETRAD", "G", "USTAR", "H", "LE"])
    imbalance = table.NETRAD - table.G.fillna(0) - table.H - table.LE
    is_spike = (imbalance.abs() > _LARGEST_IMBALANCE) & (site.cover != "snow")
    fluxes = {
        USTAR: table.USTAR.where(table.USTAR < 0.2 + 0.4 * table.WS),
        SENSIBLE: table.H.mask(is_spike),
        LATENT: table.LE.mask(is_spike),
    }
    return pd.DataFrame(fluxes).where(is_kept & ~(table.P > 0), axis=0).to_xarray()


def _as_a_sonic_sees_it(data: xr.Dataset, **options: Any) -> xr.Dataset:
    """A sonic's u* is that of the mean stress, without the gusts."""
    result = mostflux.fluxes(data, outputs=["core", "air_density"], **options)
    return result.assign({USTAR: np.sqrt(result.stress / result.air_density)})


def case(folder: Path, name: str, method: str, radiation: Sequence[str]) -> Case:
    """A method that is given the weather, and of the `radiation` whatever the site has."""
    site = load(folder, name)
    data = site[[each for each in (*_ALWAYS, *radiation) if each in site]]
    inputs = {"canopy_height": "CANOPY_HEIGHT", "leaf_area_index": "LAI"}
    if "T_SURF" in data:
        inputs["surface_temperature"] = "T_SURF"
    options = {
        "method": method,
        "convention": "fluxnet",
        "heights": {"wind": site.z_wind, "temperature": site.z_temperature},
        "surface": SITES[name],
        "inputs": inputs,
    }
    return Case(data, options, measured(folder, name), job=_as_a_sonic_sees_it)


def _has_skin(site: xr.Dataset) -> bool:
    return "T_SURF" in site or "LW_OUT" in site


def _is_sunlit_land(site: xr.Dataset) -> bool:
    return "SW_IN" in site and site.cover != "snow"


def bulk(folder: Path, name: str) -> Case | None:
    if not _has_skin(load(folder, name)):
        return None
    return case(folder, name, "bulk", (*_SKIN, "SW_IN")).only(USTAR, SENSIBLE)


def combined(folder: Path, name: str, *more: str) -> Case | None:
    site = load(folder, name)
    if not (_has_skin(site) and _is_sunlit_land(site)):
        return None
    return case(folder, name, "combined", (*_SKIN, "SW_IN", "NETRAD", *more))


def from_sunshine(folder: Path, name: str, method: str = "equilibrium") -> Case | None:
    return case(folder, name, method, ["SW_IN"]) if _is_sunlit_land(load(folder, name)) else None


def regression(folder: Path, name: str, predictors: Sequence[str]) -> Case | None:
    """A linear fit to the other sites, each with the same weight (after Best et al. 2015)."""
    sites = {each: load(folder, each) for each in SITES}
    sites = {each: site for each, site in sites.items() if _is_sunlit_land(site)}
    if name not in sites:
        return None
    own = sites.pop(name)

    def design(site: xr.Dataset) -> np.ndarray:
        return np.column_stack([np.ones(site.time.size), *(site[x] for x in predictors)])

    estimate = xr.Dataset(coords=own.coords)
    for flux in (SENSIBLE, LATENT):
        normal: Any = 0.0
        for other, site in sites.items():
            rows = np.column_stack([design(site), measured(folder, other)[flux]])
            rows = rows[np.isfinite(rows).all(axis=1)]
            normal = normal + rows.T @ rows / len(rows)
        estimate[flux] = "time", design(own) @ np.linalg.solve(normal[:-1, :-1], normal[:-1, -1])
    return Case(estimate, {}, measured(folder, name), job=xr.Dataset.copy).only(SENSIBLE, LATENT)


SETTINGS: dict[str, Callable[[Path, str], Case | None]] = {
    "bulk": bulk,
    "combined": combined,
    "combined, with plates": lambda folder, name: combined(folder, name, "G"),
    "equilibrium": from_sunshine,
    "routine": partial(from_sunshine, method="routine"),
    "fit to K": partial(regression, predictors=["SW_IN"]),
    "fit to K and T": partial(regression, predictors=["SW_IN", "TA"]),
}


@cache
def scores(folder: Path, setting: str) -> dict[str, dict[str, Score]]:
    """By site, and then by output."""
    cases = {name: SETTINGS[setting](folder, name) for name in SITES}
    return {
        name: {str(flux): each.score(str(flux)) for flux in each.reference}
        for name, each in cases.items()
        if each is not None
    }


def errors(folder: Path, flux: str) -> pd.DataFrame:
    """The RMSE, with a row for each site and a column for each setting."""
    columns = {
        setting: {name: x[flux].rmse for name, x in scores(folder, setting).items() if flux in x}
        for setting in SETTINGS
    }
    return pd.DataFrame(columns, index=list(SITES), dtype=float).dropna(axis=1, how="all")


def table(folder: Path, flux: str) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. Two columns are text."""
    rmse, decimals = errors(folder, flux), 3 if flux == USTAR else 0
    rmse = pd.concat([rmse, pd.DataFrame({"**Mean**": rmse.mean(), "Median": rmse.median()}).T])
    rows = [
        [
            str(name),
            SITES.get(str(name), ""),
            *("" if np.isnan(x) else f"{x:.{decimals}f}" for x in row),
        ]
        for name, row in rmse.iterrows()
    ]
    return ["Site", "Cover", *rmse.columns], rows


def largest_loss(folder: Path) -> float:
    """The largest share of a site's scored records to which a method gives no value."""
    every = (
        x for name in SETTINGS for site in scores(folder, name).values() for x in site.values()
    )
    return max(x.gaps / (x.gaps + x.points) for x in every)


def draw(folder: Path, path: Path) -> None:
    """Each site's errors in H and LE, for the three main methods and the simplest regression."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    styles = {"bulk": "C0^", "combined": "C1o", "equilibrium": "C2s", "fit to K": "k|"}
    figure = Figure(figsize=(7, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, flux, label in zip(panels, (SENSIBLE, LATENT), ("H", "LE"), strict=True):
        rmse = errors(folder, flux)
        for setting in filter(rmse.__contains__, styles):
            axes.plot(rmse[setting], rmse.index, styles[setting], label=setting, fillstyle="none")
        axes.set_xlabel(f"RMSE of {label} (W/m²)")
        axes.grid(axis="y", color="0.9")
    panels[0].set(xlim=(0, None), ylim=(len(SITES) - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    with rc_context({"svg.hashsalt": "land", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def _under_mostflux2(make_case: Callable[[Path], Case]) -> Callable[[Path], Case]:
    return lambda folder: make_case(folder).with_options(scheme="mostflux2")


_WORSE: dict[str, Callable[[Path], Case]] = {
    "CASES-99, bulk": masts.cases99_bulk,
    "GFS, land": partial(grids.gfs, surface="land"),
    "ERA5, Gothenburg": partial(grids.era5_over_land, file=grids.ERA5_GOTHENBURG_FILE),
    "WRF, Tibet": grids.wrf,
    "WRF, idealised": partial(grids.wrf, file=grids.WRF_IDEAL_FILE),
}
TABLES = {
    "worse_under_mostflux2": Table(
        (datasets.CASES99_FILE,), {name: _under_mostflux2(x) for name, x in _WORSE.items()}
    )
}
