"""The sea's heat budget against NOAA's output and its definitions, and what asking for it costs."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import mostflux
from mostflux import InputError, Status
from tests.support import assert_cf_compliant, forbid_compute, shared_path

NET = "net_downward_heat_flux"
TERMS = ["net_shortwave", "net_longwave", "rain_heat_flux", NET, "webb_heat_flux"]
POINT = {
    "wind_speed": 7.0,
    "air_temperature": 298.0,
    "specific_humidity": 0.015,
    "surface_air_pressure": 101_000.0,
    "surface_temperature": 300.0,
    "downwelling_shortwave": 600.0,
    "downwelling_longwave": 400.0,
    "precipitation": 10 / 3600,
}
AT_SEA = {"heights": 10, "surface": "sea"}


@pytest.fixture(autouse=True)
def _uncompiled(monkeypatch):
    monkeypatch.setenv("MOSTFLUX_BACKEND", "numpy")


@pytest.mark.parametrize(
    ("scheme", "albedo", "emissivity"),
    [
        ("default", 0.055, 0.97),
        ("coare3.0", 0.055, 0.97),
        ("coare3.6", 0.055, 0.97),
        ("ecmwf", 0.066, 0.98),
        ("ncar", 0.066, 1.0),
    ],
)
def test_the_terms_add_up_under_each_scheme(scheme, albedo, emissivity):
    r = mostflux.fluxes(POINT, scheme=scheme, outputs=["core", *TERMS], **AT_SEA)
    assert r.net_shortwave == pytest.approx(600 * (1 - albedo))
    assert r.net_longwave == pytest.approx(emissivity * (400 - 459.30), abs=0.01)  # σ 300⁴
    loss = r.sensible_heat_flux + r.latent_heat_flux + r.rain_heat_flux
    assert r[NET] == pytest.approx(float(r.net_shortwave + r.net_longwave - loss))
    if scheme != "coare3.6":  # which is tested against NOAA's program, with the warm layer
        # Gosnell et al. (1995) by hand: qs is 21.6 g/kg, and the wet-bulb factor 1 / 4.45.
        cooling = (2 + 2426 * (0.0216 - 0.015)) / 4.45
        assert r.rain_heat_flux == pytest.approx(4000 * 10 / 3600 * cooling, rel=0.02)
    assert r.flux_status == 0


def test_measured_upwelling_radiation_gives_the_measured_net():
    radiometers = {"upwelling_shortwave": 25.0, "upwelling_longwave": 455.0}
    data = {k: x for k, x in POINT.items() if k != "surface_temperature"} | radiometers
    r = mostflux.fluxes(data, outputs=TERMS[:2], **AT_SEA)
    np.testing.assert_allclose([r.net_shortwave, r.net_longwave], [575, -55])


@pytest.mark.parametrize("scheme", ["default", "coare3.5", "ncar"])
def test_the_neutral_wind_is_that_of_the_profile(scheme):
    data = POINT | {"air_temperature": np.array([296.0, 300.0, 303.0])}
    call = {"heights": 4, "surface": "sea", "scheme": scheme}
    direct = mostflux.fluxes(data, outputs=["neutral_wind_speed_10m"], **call)
    profile = mostflux.profiles(data, at=10, outputs=["neutral_wind_speed"], **call)
    np.testing.assert_allclose(
        direct.neutral_wind_speed_10m, profile.neutral_wind_speed.squeeze(), 1e-6
    )


@pytest.mark.parametrize("bad", [np.nan, -9999.0])
@pytest.mark.parametrize(
    ("quantity", "term"),
    [
        ("downwelling_shortwave", "net_shortwave"),
        ("downwelling_longwave", "net_longwave"),
        ("precipitation", "rain_heat_flux"),
    ],
)
def test_a_gap_costs_only_its_own_term_and_the_net(quantity, term, bad):
    data = POINT | {quantity: np.array([POINT[quantity], bad])}
    r = mostflux.fluxes(data, outputs=["core", *TERMS], **AT_SEA)
    assert {name for name in r if np.isnan(r[name][1])} == {term, NET}
    assert r.flux_status.values.tolist() == [0, Status.SOME_OUTPUTS_MISSING]


def test_radiation_is_read_only_for_those_who_ask():
    data = POINT | {"downwelling_shortwave": np.array([1.0, 2.0])}
    assert mostflux.fluxes(data, **AT_SEA).stress.ndim == 0
    everything = mostflux.fluxes(data, outputs="all", **AT_SEA)
    assert everything.stress.ndim == 0
    assert set(TERMS) - set(everything) == {"net_shortwave", NET}
    assert mostflux.fluxes(data, outputs=[NET], **AT_SEA)[NET].shape == (2,)
    assert set(TERMS) <= set(mostflux.explain(POINT, outputs="all", **AT_SEA).outputs)


@pytest.mark.parametrize("spoil", ["no unit", "wrong unit", "empty", "float64"])
def test_all_leaves_out_a_term_rather_than_change_the_result(spoil):
    ship = mostflux.example("ship").astype("float32", keep_attrs=True)
    sky = ship.downwelling_longwave
    spoilt = {
        "no unit": (sky.dims, sky.values),
        "wrong unit": sky.copy(data=sky.values * 3600),
        "empty": sky.copy(data=sky.values * np.nan),
        "float64": sky.astype(float),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = ship.assign(downwelling_longwave=spoilt[spoil])
        r = data.most.fluxes(surface="sea", cool_skin=False, outputs="all")
    assert "net_shortwave" in r and "net_longwave" not in r
    assert r.stress.dtype == np.float32


def test_what_cannot_be_had_says_why():
    coast = POINT | {"land_fraction": np.array([0.0, 1.0])}
    dark = {k: x for k, x in POINT.items() if k != "downwelling_longwave"}
    dry = {k: x for k, x in POINT.items() if k != "specific_humidity"}
    for data, call, reason in (
        (coast, {"tiles": True}, "give surface='sea'"),
        (POINT, {"surface": "land"}, "not the sea"),
        (dark, {"surface": "sea"}, "No downwelling_longwave was found"),
        (dry, {"surface": "sea"}, "no air humidity"),
    ):
        with pytest.raises(InputError, match=reason):
            mostflux.fluxes(data, heights=10, outputs=[NET], **call)
    r = mostflux.fluxes(coast, heights=10, outputs=["stress", NET])
    assert r[NET].isnull().values.tolist() == [False, True] and r.stress.notnull().all()
    assert r.flux_status[1].item() & Status.SOME_OUTPUTS_MISSING


def test_it_is_lazy_and_compliant(tmp_path):
    ship = mostflux.example("ship")
    call = {"scheme": "coare3.6", "warm_layer": True, "inputs": {"water_sensor_depth": 3}}
    with forbid_compute():
        result = ship.chunk(time=100).most.fluxes(outputs="all", **call)
    xr.testing.assert_allclose(result.compute(), ship.most.fluxes(outputs="all", **call))
    assert_cf_compliant(result.compute(), tmp_path)


def test_the_figure_shows_each_term_as_a_gain_of_the_sea():
    result = mostflux.example("ship").most.fluxes(scheme="coare3.6", outputs="all")
    plt.switch_backend("Agg")
    lines = [line for ax in result.most.plot().axes for line in ax.lines]
    plt.close("all")
    drawn = {x.get_label().split(":")[0]: x.get_ydata() for x in lines if ":" in x.get_label()}
    np.testing.assert_allclose(drawn["latent"], -result.latent_heat_flux)
    np.testing.assert_allclose(drawn.pop("net"), sum(drawn.values()), atol=1e-9)
    with pytest.raises(InputError, match="A budget needs"):
        result[["stress"]].most.plot("budget")


def test_the_tao_mooring_in_one_call():
    mooring = mostflux.open_dataset(str(shared_path("data/buoys") / "tao_*"))
    names = [NET, "neutral_wind_speed_10m", "evaporation"]
    r = mooring.most.fluxes(scheme="coare3.6", outputs=names).compute()
    # The equatorial cold tongue gains 100 to 200 W m-2, and evaporates 1 to 3 mm a day.
    assert r[NET].count() > 500 and 100 < r[NET].mean() < 200
    assert 1 < 86400 * r.evaporation.mean() < 3
    assert 3 < r.neutral_wind_speed_10m.mean() < 7


@pytest.mark.parametrize("scheme", ["default", "coare3.6", "ncar"])
def test_a_failed_hygrometer_has_its_own_flag_and_no_other(scheme):
    point = POINT | {"specific_humidity": np.nan}
    result = mostflux.fluxes(point, scheme=scheme, outputs="all", **AT_SEA)
    assert result.flux_status == Status.NO_HUMIDITY
    assert np.isnan(result[NET]) and np.isfinite(result.net_shortwave)
