"""No method, scheme, family or option is far slower than its neighbours without a reason.

Run: python -m benchmarks.sweep [POINTS]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import mostflux
from benchmarks.fluxes import HEIGHTS, two_level_mast
from benchmarks.peers import as_dataset, varied_points
from benchmarks.timing import report, seconds_in_turns
from mostflux._physics.families import FAMILIES

Call = Callable[[], xr.Dataset]
_SKY = {"downwelling_shortwave": 150.0, "downwelling_longwave": 370.0}
_ENERGY = {"net_radiation": 300.0, "ground_heat_flux": 30.0}
_SUN = {"downwelling_shortwave": 500.0, "cloud_fraction": 0.3}

_TWO_SOLVES = "it finds the exact root to judge the point, and then takes its own passes"
_MANY_OUTPUTS = "it gives four times as many outputs, and is not replayed"
_TWICE = "each point is solved for every surface, and numpy averages the results"
_ON_DUALS = "the slopes are carried by dual arrays on numpy, which nothing compiles"
_OUTER_SEARCH = "each trial of the surface temperature is a whole solution in float64"


class Case(NamedTuple):
    name: str
    call: Call
    neighbour: Call
    limit: float = 3.0  # on its time over the neighbour's
    reason: str = ""  # for which it may pass the limit


def cases(count: int) -> Iterator[Case]:
    points = varied_points(count, np.float32)
    light = points | {"wind_speed": 0.2 * points["wind_speed"]}
    roughness = 10 ** np.random.default_rng(1).uniform(-3, -1, count).astype(np.float32)
    rough = {"surface_roughness_length": roughness}

    def fluxes(data: xr.Dataset, *method: str, **keywords: Any) -> Call:
        return partial(data.most.fluxes, *method, **keywords)

    over_land = partial(fluxes, as_dataset(points | rough), heights=HEIGHTS)
    in_light_wind = partial(fluxes, as_dataset(light | rough), heights=HEIGHTS)
    water = as_dataset(points).rename(surface_temperature="sea_water_temperature")
    at_sea = partial(fluxes, water, heights=HEIGHTS, surface="sea", inputs=_SKY)
    on_calm_sea = partial(fluxes, as_dataset(light), heights=HEIGHTS, surface="sea")
    over_grass = partial(fluxes, as_dataset(points), heights=HEIGHTS, surface="GRA")
    on_mast = partial(fluxes, two_level_mast(points))
    land, sea, grass, mast = over_land(), at_sea(cool_skin=False), over_grass(), on_mast()

    yield Case("the default scheme's cool skin", at_sea(cool_skin=True), sea, 2.5)
    for family in sorted(FAMILIES.keys() - {"default"}):
        yield Case(family, over_land(family=family), land, 1.5)
        yield Case(f"{family} in light wind", in_light_wind(family=family), in_light_wind(), 1.5)
    for family in ("dyer1974", "holtslag_debruin1988"):  # whose roots can lie far out at sea
        yield Case(f"{family} at sea", at_sea(cool_skin=False, family=family), sea, 1.5)
        yield Case(f"{family} on a calm sea", on_calm_sea(family=family), on_calm_sea(), 1.5)
    dyer = {"family": "dyer1974"}
    yield Case("dyer1974 under mostflux2", over_grass(**dyer), grass, 1.5)
    yield Case("dyer1974 on two levels", on_mast(**dyer), mast, 1.5)

    for scheme in ("coare3.0", "coare3.5", "coare3.6", "ncar", "ecmwf"):
        yield Case(scheme, at_sea(scheme=scheme), sea)
    yield Case("mostflux2", grass, land)
    yield Case("ice", fluxes(as_dataset(points), heights=HEIGHTS, surface="ice"), sea)
    yield Case("gusts over land", over_land(gustiness=True), land)
    yield Case("float64", over_land(precision="float64"), land)
    yield Case("all outputs", over_land(outputs="all"), land, reason=_MANY_OUTPUTS)
    yield Case("residual LE", over_land(residual_latent_heat=True, inputs=_ENERGY), land)
    fraction = {"land_fraction": np.random.default_rng(2).random(count, np.float32)}
    yield Case("land and sea at random", over_land(inputs=fraction), sea)
    tiles = over_land(inputs=fraction, tiles=True)
    yield Case("tiles", tiles, over_land(inputs=fraction), reason=_TWICE)
    yield Case(
        "derivatives", over_land(derivatives=["surface_temperature"]), land, reason=_ON_DUALS
    )

    yield Case("louis", over_land("louis", heights=10.0), land)
    yield Case("heat_flux", over_land("heat_flux", inputs={"sensible_heat_flux": 50.0}), land)
    resisting = _ENERGY | {"surface_resistance": 70.0}
    balance = over_land("energy_balance", inputs=resisting)
    yield Case("energy_balance", balance, land, reason=_OUTER_SEARCH)
    for method in ("equilibrium", "combined"):
        yield Case(method, over_grass(method, inputs=_ENERGY), grass)
    yield Case("routine", over_grass("routine", inputs=_SUN), grass)
    yield Case("two levels", mast, land)
    yield Case("textbook iteration", on_mast(iteration="textbook"), mast, reason=_TWO_SOLVES)
    yield Case("gradient", on_mast("gradient"), mast)
    yield Case("bowen_ratio", on_mast("bowen_ratio", inputs=_ENERGY), mast)


def main(count: int = 1_000_000) -> int:
    warnings.simplefilter("ignore", mostflux.AssumptionWarning)
    met = []
    for name, call, neighbour, limit, reason in cases(count):
        own, other = seconds_in_turns(call, neighbour, repeats=8)
        label = f"{name} ({own / count * 1e9:.0f} ns), over its neighbour"
        met.append(report(label, own / other, at_most=None if reason else limit))
        if reason:
            print(f"    because {reason}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
