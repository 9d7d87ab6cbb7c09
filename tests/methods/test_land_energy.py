"""The equilibrium, combined and routine methods, estimated radiation, and the limit by night.

The worked numbers were computed apart from the package, with cp = 1005 and ν = 1.5e-5 in SI.
"""

import json
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mostflux
from mostflux import AssumptionWarning, InputError, Status
from mostflux._physics import radiation
from tests.support import assert_cf_compliant, forbid_compute, shared_path
from validation import land, routine
from validation.case import LATENT, SENSIBLE, USTAR

pytestmark = pytest.mark.filterwarnings("ignore::mostflux.AssumptionWarning")

SIGMA = 5.670374e-8
GRASS = {"heights": {"wind": 3, "temperature": 2}, "surface": "GRA"}
FOREST = {"heights": 30, "surface": "ENF"}
NOON = {
    "wind_speed": 3.0,
    "air_temperature": 295.15,
    "relative_humidity": 0.5,
    "surface_air_pressure": 1e5,
    "canopy_height": 0.3,
    "leaf_area_index": 2.0,
}
TREES = NOON | {"canopy_height": 20.0, "leaf_area_index": 5.0}
NIGHT = NOON | {"wind_speed": 2.0, "air_temperature": 285.15, "relative_humidity": 0.85}
# At the equinox on the equator, μ₀ is the cosine of the hour angle: 0.85 at 31.79° before noon.
MORNING = {"latitude": 0.0, "longitude": -31.79}
EQUINOX_NOON = np.datetime64("2004-03-20T12:07:22")
NEW_METHODS = ("equilibrium", "combined", "routine")


@pytest.fixture(autouse=True)
def _uncompiled(request, monkeypatch):
    if "compiled" not in request.node.name:
        monkeypatch.setenv("MOSTFLUX_BACKEND", "numpy")


def solved(data, method, site=GRASS, **options):
    return mostflux.fluxes(data, method, **{"outputs": "all", **site, **options})


def sonic(result):
    """u* as the root of the mean stress, H and LE."""
    ustar = np.sqrt(result.stress / result.air_density)
    return [x.item() for x in (ustar, result[SENSIBLE], result[LATENT])]


def dated(values, times=(EQUINOX_NOON,)):
    return xr.DataArray(np.full(len(times), values), {"time": np.array(times, "M8[ns]")})


def flagged(result, bit):
    return (result.flux_status.values & bit) != 0


WORKED = [
    (NOON, GRASS, 480, 303.15, 70.8, (0.3105, 184.9, 224.3), 0.3125, 164.7),
    (TREES, FOREST, 600, 296.65, 43.1, (0.6805, 251.7, 305.3), 0.6640, None),
    (NIGHT, GRASS, -50, 283.15, -7.4, (0.1528, -17.0, 0.0), 0.1471, -20.3),
]


@pytest.mark.parametrize(("air", "site", "net", "skin", "ground", "own", "ustar", "bulk"), WORKED)
def test_worked_numbers(air, site, net, skin, ground, own, ustar, bulk):
    data = air | {"net_radiation": net, "surface_temperature": skin}
    result = solved(data, "equilibrium", site)
    assert sonic(result) == pytest.approx(own, rel=4e-3)
    assert result.ground_heat_flux == pytest.approx(ground, abs=0.05)
    assert flagged(result, Status.FLUX_LIMITED) == (net < 0)

    # `ustar` was worked with Zeng and Dickinson's z0h alone, which moves it by 1 % over grass.
    heat = own[1] if bulk is None else (own[1] + bulk) / 2
    found = sonic(solved(data, "combined", site))
    assert found[0] == pytest.approx(ustar, rel=0.015 if bulk else 1e-3)
    assert found[1:] == pytest.approx([heat, max(net - ground - heat, 0) * (net > 0)], rel=5e-3)


@pytest.mark.parametrize(
    ("air", "site", "net", "fluxes"),
    [(NOON, GRASS, 449.1, (173.0, 209.9)), (TREES, FOREST, 536.2, (224.9, 272.8))],
)
def test_worked_numbers_from_the_sunshine(air, site, net, fluxes):
    assert radiation.cloud_crawford_duchon(750.0, 0.85) == pytest.approx(0.1356, abs=5e-5)
    assert radiation.longwave_brutsaert(295.15, 1321.5, 0.1356) == pytest.approx(354.3, abs=0.05)
    with pytest.warns(AssumptionWarning, match="net radiation is estimated") as caught:
        result = solved(
            air | MORNING | {"downwelling_shortwave": dated(750.0)}, "equilibrium", site
        )
    assert len(caught) == 1 and "disagree" not in str(caught[0].message)
    assert result.net_radiation.item() == pytest.approx(net, abs=0.1)
    assert sonic(result)[1:] == pytest.approx(fluxes, rel=1e-3)
    assert "ground heat flux is estimated" in json.dumps(result.attrs["mostflux_provenance"])


def test_measured_terms_are_used_and_gaps_in_the_ground_flux_filled():
    parts = {"downwelling_shortwave": 700, "upwelling_shortwave": 120, "downwelling_longwave": 350}
    ground = np.array([30, np.nan, 9999])
    result = solved(
        NOON | parts | {"upwelling_longwave": 450, "ground_heat_flux": ground}, "combined"
    )
    np.testing.assert_allclose(result.net_radiation, [480, 480, np.nan])
    np.testing.assert_allclose(result.ground_heat_flux, [30, 70.8, np.nan], atol=0.05)
    assert result.flux_status.values.tolist() == [0, Status.GAP_FILLED, Status.IMPOSSIBLE_INPUT]


def test_every_method_that_needs_them_gets_the_estimates():
    sun = NOON | MORNING | {"downwelling_shortwave": dated(750.0)}
    absorbed = 0.77 * 750 + 0.98 * 354.3

    balance = solved(sun | {"surface_resistance": 70}, "energy_balance")
    net = absorbed - 0.98 * SIGMA * balance.surface_temperature.item() ** 4
    assert sum(sonic(balance)[1:]) == pytest.approx(net * (1 - 70.8 / 480), abs=0.1)

    residual = solved(sun | {"surface_temperature": 303.15}, "bulk", residual_latent_heat=True)
    net = absorbed - 0.98 * SIGMA * 303.15**4
    assert sum(sonic(residual)[1:]) == pytest.approx(net * (1 - 70.8 / 480), abs=0.1)

    upwelling = 0.98 * SIGMA * 303.15**4 + 0.02 * 354.3
    for method in ("bulk", "combined"):
        skin = solved(sun | {"upwelling_longwave": upwelling}, method).surface_temperature
        assert skin.item() == pytest.approx(303.15, abs=1e-3)

    levels = {"air_temperature": {1: 295.2, 2: 295.1}, "relative_humidity": {1: 0.501, 2: 0.499}}
    bowen = mostflux.fluxes(sun | levels, "bowen_ratio", surface="GRA")
    assert (bowen[SENSIBLE] + bowen[LATENT]).item() == pytest.approx(173.0 + 209.9, abs=0.3)


def test_the_released_scheme_estimates_nothing():
    data = NOON | {"downwelling_shortwave": 750, "surface_resistance": 70}
    with pytest.raises(InputError, match="No downwelling_longwave"):
        solved(data, "energy_balance", scheme="mostflux1")


def week(hours_ahead=0):
    """Clear days on the equator, on a clock that is ahead of UTC."""
    times = pd.date_range("2004-03-17", periods=7 * 48, freq="30min")
    sunshine = 1000 * np.maximum(-np.cos(np.pi * (times.hour + (times.minute - 7) / 60) / 12), 0)
    data = pd.DataFrame(NOON, times + pd.Timedelta(hours=hours_ahead))
    return data.assign(downwelling_shortwave=sunshine, latitude=0.0, longitude=0.0)


def test_the_clock_is_asked_for_and_checked_against_the_sunshine():
    with pytest.raises(InputError, match="utc_offset"):
        solved(week(6), "equilibrium")
    with pytest.warns(AssumptionWarning, match="clock disagree.* 6 h ahead"):
        wrong = solved(week(6), "equilibrium", inputs={"utc_offset": 0})
    with pytest.warns(AssumptionWarning) as caught:
        right = solved(week(6), "equilibrium", inputs={"utc_offset": 6})
    assert "disagree" not in str(caught[0].message)
    assert flagged(wrong, Status.SUSPECT_INPUT).any()
    assert not flagged(right, Status.SUSPECT_INPUT).any()
    np.testing.assert_allclose(
        right[SENSIBLE], solved(week().tz_localize("UTC"), "equilibrium")[SENSIBLE]
    )


def test_an_irrigated_field_in_dry_air_is_flagged():
    data = NOON | {"relative_humidity": 0.2, "net_radiation": 550}
    result = solved(data | {"surface_temperature": np.array([294.0, 309.0, np.nan])}, "combined")
    assert result.flux_status.values.tolist() == [
        Status.ESTIMATES_DISAGREE,
        0,
        Status.MISSING_INPUT,
    ]


class TestLimit:
    @pytest.mark.parametrize("backend", ["numpy", "llvm"])
    def test_is_the_analytic_one_of_a_log_linear_profile_compiled_or_not(
        self, backend, monkeypatch
    ):
        # van de Wiel et al. (2012): H = (4/27) ρ cp T κ² U³ / (5 g z ln²(z/z0)), at u* = ⅔ neutral.
        monkeypatch.setenv("MOSTFLUX_BACKEND", backend)
        speed, logarithm = np.array([0.3, 1.0, 3.0]), math.log(10 / 0.03)
        data = {"wind_speed": speed, "air_temperature": 285, "sensible_heat_flux": -300}
        site = {"heights": 10, "z0m": 0.03, "family": "dyer1974", "scheme": "mostflux2"}
        result = solved(data, "heat_flux", site)
        kappa = mostflux.Scheme.named("textbook").family.kappa
        largest = 4 / 27 * 285 * kappa**2 * speed**3 / (5 * 9.81 * 9.97 * logarithm**2)
        np.testing.assert_allclose(result.kinematic_heat_flux, -largest, rtol=1e-6)
        np.testing.assert_allclose(result[USTAR], 2 / 3 * kappa * speed / logarithm, rtol=1e-6)
        assert flagged(result, Status.FLUX_LIMITED).all()

    @pytest.mark.parametrize(
        ("method", "forcing", "surface"),
        [
            ("heat_flux", "sensible_heat_flux", {"z0m": 0.03}),
            ("heat_flux", "sensible_heat_flux", {"surface": "sea"}),
            ("heat_flux", "sensible_heat_flux", {"z0m": 0.03, "family": "cheng_brutsaert2005"}),
            ("energy_balance", "available_energy", {"z0m": 0.03, "z0h": 0.003}),
        ],
    )
    def test_continues_the_roots(self, method, forcing, surface):
        asked = -np.geomspace(0.5, 100, 60)
        air = {"wind_speed": 2, "air_temperature": 285, "relative_humidity": 0.9}
        data = air | {forcing: asked, "surface_resistance": 70}
        result = solved(data, method, {"heights": 3, **surface}, scheme="mostflux2")
        carried = (result[SENSIBLE] + result.get(LATENT, 0)).values
        is_limited = flagged(result, Status.FLUX_LIMITED)
        first = is_limited.argmax()
        assert first > 0 and is_limited[first:].all()
        np.testing.assert_allclose(carried[:first], asked[:first], atol=1e-3)
        np.testing.assert_allclose(carried[first:], carried[first], rtol=1e-6)
        assert asked[first] < carried[first] < asked[first - 1]

    @pytest.mark.parametrize("method", ["heat_flux", "energy_balance"])
    def test_keeps_the_nights_of_a_calm_valley_compiled(self, method):
        site = land.load(shared_path("data"), "AT-Neu")
        night = site.drop_vars(["USTAR", "LW_OUT"]).where(site.NETRAD < 0).dropna("time")
        options = {"convention": "fluxnet", "heights": 3, "z0m": 0.03}
        options["inputs"] = {"surface_resistance": 70}
        lost = [
            solved(night, method, options, scheme=scheme)[SENSIBLE].isnull().mean()
            for scheme in ("mostflux1", "mostflux2")
        ]
        assert lost[0] > 0.4 and lost[1] < 0.02


STATION = {"heights": {"wind": 10, "temperature": 2}, "z0m": 0.03}
MILD = {"air_temperature": 293.15, "surface_air_pressure": 101325, "surface_albedo": 0.23}
# 0.77 × 600 + 5.31e-13 T⁶ − σ T⁴ + 60 × 0.5, over 1.12
NET = (462 + 337.0 - 418.77 + 30) / 1.12


class TestRoutine:
    def test_by_day(self):
        data = MILD | {"wind_speed": 4, "downwelling_shortwave": 600, "cloud_fraction": 0.5}
        grass = solved(data, "routine", STATION)
        assert grass.net_radiation == pytest.approx(NET, abs=0.05)
        # FAO-56, tables 2.2 and 2.4: γ = 0.067 and Δ = 0.145 kPa/K at sea level and 20 °C.
        assert grass[SENSIBLE] == pytest.approx(0.9 * NET * 67 / (67 + 145) - 20, abs=0.6)
        dry = solved(data | {"bowen_ratio": 2}, "routine", STATION)
        assert sonic(dry)[1:] == pytest.approx([0.6 * NET, 0.3 * NET], abs=0.05)
        known = solved(data | {SENSIBLE: 0.6 * NET}, "heat_flux", STATION)
        assert dry[USTAR] == pytest.approx(known[USTAR].item(), rel=1e-4)

    def test_by_night(self):
        # Clear: θ* = 0.09 K, C = 0.06886 and Uc = 2.958 m/s. H is held to −64 W/m² in a gale.
        data = MILD | {"wind_speed": np.array([2, 5, 15]), "cloud_fraction": 0}
        result = solved(data | {"downwelling_shortwave": 0}, "routine", STATION)
        np.testing.assert_allclose(result[USTAR], [0.06886, 0.3109, 1.0227], rtol=5e-4)
        np.testing.assert_allclose(result[SENSIBLE], [-5.07, -33.85, -64], rtol=1e-3)
        assert flagged(result, Status.FLUX_LIMITED).tolist() == [True, False, True]

    @pytest.mark.parametrize(
        ("cloud", "unit"), [(6, "oktas"), (7.5, "tenths"), (75, "%"), (0.75, "1")]
    )
    def test_cloud_and_sunshine_stand_in_for_each_other(self, cloud, unit):
        sunshine = (990 * 0.85 - 30) * (1 - 0.75 * 0.75**3.4)
        net = (0.77 * sunshine + 337.0 - 418.77 + 45) / 1.12
        data, units = MILD | MORNING | {"wind_speed": 4}, {"cloud_fraction": unit}
        for sky in ({"cloud_fraction": dated(cloud)}, {"downwelling_shortwave": dated(sunshine)}):
            result = solved(data | sky, "routine", STATION, units=units)
            assert result.net_radiation.item() == pytest.approx(net, abs=0.1)

    def test_a_measured_net_radiation_needs_no_cloud(self):
        data = MILD | {"wind_speed": 4, "net_radiation": 400, "bowen_ratio": 2}
        result = solved(data | {"cloud_fraction": np.array([0.2, np.nan])}, "routine", STATION)
        np.testing.assert_allclose(result[SENSIBLE], 240)
        assert result.flux_status.values.tolist() == [0, Status.GAP_FILLED]

    def test_cabauw_and_aermet(self):
        case = routine.cabauw(shared_path("data"))
        assert case.score(USTAR).gaps == case.score(SENSIBLE).gaps == 0
        assert case.rmse(USTAR) <= 0.035 and case.rmse(SENSIBLE) <= 12.5
        # The file prints u* to 0.001 m/s, and H to 0.1 W/m².
        ours, theirs = routine.aermet_by_day(shared_path("data")).pairs(USTAR)
        assert ours.size > 600 and np.abs(ours - theirs).max() < 0.0011


@pytest.mark.parametrize(
    ("setting", "sites", "heat", "latent"),
    [("bulk", 11, 48, None), ("combined", 9, 39, 59), ("equilibrium", 11, 47, 52)],
)
def test_blind_skill(setting, sites, heat, latent):
    scores = land.scores(shared_path("data"), setting).values()
    assert len(scores) == sites
    assert np.mean([x[SENSIBLE].rmse for x in scores]) <= heat
    assert latent is None or np.mean([x[LATENT].rmse for x in scores]) <= latent
    assert max(x[SENSIBLE].gaps / x[SENSIBLE].points for x in scores) < 0.01


@pytest.mark.parametrize("method", NEW_METHODS)
def test_profiles_pass_through_the_sensors(method):
    data = NOON | {
        "net_radiation": np.array([480, -50]),
        "surface_temperature": np.array([303, 293]),
    }
    profile = mostflux.profiles(data, [2, 3, 10], method, **GRASS)
    np.testing.assert_allclose(profile.wind_speed.sel(height=3), 3, rtol=1e-6)
    np.testing.assert_allclose(profile.air_temperature.sel(height=2), 295.15, rtol=1e-9)
    assert (profile.air_temperature.diff("height").values * [[-1], [1]] > 0).all()


@pytest.mark.parametrize("method", NEW_METHODS)
def test_a_lazy_map_in_float32_compiled(method, tmp_path):
    data = week().assign(surface_temperature=lambda x: 293 + x.downwelling_shortwave / 80)
    data = data.drop(columns="latitude").iloc[:48].astype("float32").rename_axis("time").to_xarray()
    for name, variable in data.items():
        variable.attrs["units"] = UNITS[name]
    mask = xr.DataArray([1.0, 0.0, 1.0], {"lat": ("lat", [0, 5, 10.0], {"units": "degrees_north"})})
    data = data.expand_dims(lat=3).assign(land_fraction=mask)
    options = {"heights": 3, "inputs": {"land_cover": "GRA"}, "outputs": "all"}
    with forbid_compute():
        lazy = mostflux.fluxes(data.chunk(time=20, lat=2), method, **options)
    lazy, exact = lazy.compute(), mostflux.fluxes(data, method, precision="float64", **options)
    assert lazy[SENSIBLE].dtype == np.float32
    for name in (USTAR, SENSIBLE, LATENT, "net_radiation"):
        np.testing.assert_allclose(lazy[name], exact[name], rtol=1e-3, atol=1e-3)
        assert lazy[name].notnull().sum("time").values.tolist() == [48, 0, 48]
    if method == "combined":
        assert_cf_compliant(lazy, tmp_path)


UNITS = {
    "wind_speed": "m s-1",
    "air_temperature": "K",
    "surface_temperature": "K",
    "relative_humidity": "1",
    "surface_air_pressure": "Pa",
    "canopy_height": "m",
    "leaf_area_index": "1",
    "downwelling_shortwave": "W m-2",
    "longitude": "degrees_east",
}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(NEW_METHODS))
def test_any_weather_has_an_answer_that_the_energy_allows(seed, method):
    uniform = np.random.default_rng(seed).uniform
    ranges = {
        "wind_speed": (0.01, 12),
        "air_temperature": (255, 315),
        "relative_humidity": (0.05, 1.03),
        "net_radiation": (-120, 700),
        "canopy_height": (0, 2),
    }
    data = NOON | {name: uniform(*limits, 200) for name, limits in ranges.items()}
    data["surface_temperature"] = data["air_temperature"] + uniform(-6, 20, 200)
    result = solved(data, method)
    assert not flagged(result, Status.NO_VALUE).any()
    assert (result[USTAR] > 0).all() and (result[LATENT] >= -1e-9).all()
    surplus = (result.available_energy - result[SENSIBLE] - result[LATENT]).values
    assert np.abs(surplus[result.available_energy > 0]).max() < 1e-6
    assert (np.sign(result.obukhov_length) == -np.sign(result[SENSIBLE])).all()


def test_auto_offers_the_methods_that_the_data_allows():
    with pytest.raises(InputError, match=r"allows.*'equilibrium', 'routine'"):
        mostflux.fluxes(NOON | {"downwelling_shortwave": 500}, **GRASS)
    both = NOON | {"downwelling_shortwave": 500, "surface_temperature": 300}
    assert "bulk method" in mostflux.fluxes(both, **GRASS).attrs["title"]


@pytest.mark.parametrize("method", NEW_METHODS)
def test_refusals(method):
    data = NOON | {"surface_temperature": 270}
    with pytest.raises(InputError, match="downwelling_shortwave"):
        solved(data, method)
    with pytest.raises(InputError, match="for land without snow"):
        solved(data | {"net_radiation": 100}, method, surface="SNO")
