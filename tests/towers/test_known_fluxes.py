"""What follows from measured fluxes: conductances, potential evaporation and closure."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import linregress

import mostflux
from mostflux import AssumptionWarning, InputError, Status, models
from tests.support import assert_cf_compliant, forbid_compute, shared_path
from tests.towers.bigleaf import big_leaf

pytestmark = pytest.mark.filterwarnings("error")

SITES = ["towers/DE-Tha_20140601-20140615.csv", "stations/AT-Neu_201007.csv"]
COLUMNS = {
    "air_temperature": ("Tair", "degC"),
    "air_pressure": ("pressure", "kPa"),
    "vapor_pressure_deficit": ("VPD", "kPa"),
    "wind_speed": ("wind", "m s-1"),
    "friction_velocity": ("ustar", "m s-1"),
    "sensible_heat_flux": ("H", "W m-2"),
    "latent_heat_flux": ("LE", "W m-2"),
    "net_radiation": ("Rn", "W m-2"),
    "ground_heat_flux": ("G", "W m-2"),
}
NOON = {"Tair": 22.0, "pressure": 98.0, "VPD": 1.3, "wind": 3.0, "ustar": 0.5}
NOON |= {"H": 150.0, "LE": 220.0, "Rn": 500.0, "G": 40.0}
CLOSURE = [f"energy_balance_{x}" for x in ("ratio", "slope", "intercept", "r_squared")]


def labelled(table):
    return xr.Dataset(
        {name: ("time", table[x].values, {"units": unit}) for name, (x, unit) in COLUMNS.items()}
    )


def records(*changes):
    return pd.DataFrame([NOON | change for change in changes or [{}]])


def known(table, **options):
    return labelled(table).most.fluxes("known_fluxes", **options)


def assert_as_bigleaf(table, least):
    result, expected = known(table), big_leaf(table)
    sound = (result.flux_status == 0).values
    assert sound.sum() >= least
    for name in expected.columns[:-2]:
        np.testing.assert_allclose(result[name][sound], expected[name][sound], 0.01, err_msg=name)
    for name in expected.columns[:3]:  # which hold by night too
        np.testing.assert_allclose(result[name], expected[name], 0.002, err_msg=name)
    for name, tolerance in zip(expected.columns[-2:], (0.05, 15.0), strict=True):
        np.testing.assert_allclose(result[name][sound], expected[name][sound], 0.0, tolerance)


@pytest.mark.parametrize("site", SITES)
def test_real_towers_agree_with_bigleafs_equations(site):
    assert_as_bigleaf(pd.read_csv(shared_path(f"data/{site}")), least=200)


def test_compiled_formulas_agree_with_bigleafs_equations():
    cold = {"Tair": 3.0, "VPD": 0.3, "LE": 60.0, "pressure": 80.0}
    assert_as_bigleaf(records({}, cold, {"H": -30.0, "LE": 400.0, "VPD": 2.2}), least=3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(50.0, 2000.0), st.floats(2.0, 9.0), st.floats(283.0, 305.0))
def test_the_conductance_inverts_the_energy_balance_method(resistance, wind, temperature):
    """That method solves the full equations, of which Penman and Monteith's is the linear form."""
    air = {"wind_speed": wind, "air_temperature": temperature, "relative_humidity": 0.5}
    air |= {"surface_air_pressure": 1e5, "available_energy": 80.0, "surface_resistance": resistance}
    outputs = ["surface_conductance", "aerodynamic_conductance", "heat_resistance"]
    outputs += ["surface_temperature", "latent_heat_flux"]
    result = mostflux.fluxes(air, "energy_balance", heights=2, z0m=0.1, outputs=outputs)
    # The linear form drops the curvature of the saturation pressure, worth a few s/m here.
    t, ts = temperature - 273.15, result.surface_temperature.item() - 273.15
    here, there = (611.21 * np.exp(17.502 * x / (240.97 + x)) for x in (t, ts))
    excess = there - here * (1 + 17.502 * 240.97 / (240.97 + t) ** 2 * (ts - t))
    linear = resistance - 1200 * excess / (66 * result.latent_heat_flux.item())
    assert result.surface_conductance.item() == pytest.approx(1 / linear, rel=0.05)
    assert result.aerodynamic_conductance * result.heat_resistance == pytest.approx(1.0)


def test_night_dew_and_a_wet_canopy_are_flagged_and_nothing_is_negative():
    night = {"H": -30.0, "LE": 8.0, "Rn": -60.0, "G": -10.0, "VPD": 0.4}
    dew = night | {"LE": -10.0, "VPD": 0.02}
    wet, wetter = {"LE": 380.0, "H": 60.0, "VPD": 0.2}, {"LE": 600.0, "H": 0.0, "VPD": 0.1}
    result = known(records({}, night, dew, wet, wetter))
    assert (result.flux_status & Status.ILL_CONDITIONED != 0).values.tolist() == [0, 1, 1, 1, 1]
    assert np.isnan(result.surface_conductance[-1])
    assert result.flux_status[-1] & Status.SOME_OUTPUTS_MISSING
    assert not (result.surface_conductance < 0).any()
    assert not (result.decoupling_coefficient > 1).any()
    assert not known(records(night, dew), outputs=["obukhov_length"]).flux_status.any()


@pytest.mark.parametrize("bad", [np.nan, -9999.0])
@pytest.mark.parametrize(
    ("column", "lost", "kept"),
    [
        ("ustar", ["obukhov_length", "surface_conductance"], ["energy_balance_residual"]),
        ("H", ["aerodynamic_temperature", "obukhov_length"], ["surface_conductance", "stress"]),
        ("LE", ["surface_conductance"], ["aerodynamic_temperature", "potential_evaporation"]),
        ("wind", ["aerodynamic_conductance"], ["boundary_layer_conductance", "obukhov_length"]),
        ("Tair", ["stress"], ["aerodynamic_conductance", "sensible_heat_flux"]),
        ("pressure", ["potential_evaporation"], ["latent_heat_flux", "friction_velocity"]),
        ("VPD", ["penman_evaporation"], ["potential_evaporation", "latent_heat_flux"]),
        ("G", ["surface_conductance"], ["net_radiation", "surface_vapor_pressure_deficit"]),
    ],
)
@pytest.mark.filterwarnings("ignore::mostflux.AssumptionWarning")
def test_a_gap_costs_only_the_outputs_that_need_it(column, lost, kept, bad):
    result = known(records({}, {column: bad}), outputs="all")
    assert np.isnan(result[lost].isel(time=1).to_dataarray()).all()
    for name in kept:
        assert result[name][1] == pytest.approx(result[name][0].item(), rel=0.01)
    assert result.flux_status[0] == 0
    reason = Status.NO_HUMIDITY if column == "LE" else Status.SOME_OUTPUTS_MISSING
    assert result.flux_status[1] & reason
    assert not result.flux_status[1] & Status.NO_VALUE


def test_a_record_without_fluxes_keeps_its_potential_evaporation():
    table = records({}, dict.fromkeys(["ustar", "H", "LE"], np.nan))
    result = known(table)
    assert result.potential_evaporation[1] == result.potential_evaporation[0]
    assert not result.flux_status[1] & Status.NO_VALUE
    alone = known(table, outputs=["stress", "surface_conductance"])
    assert alone.flux_status.values.tolist() == [0, Status.MISSING_INPUT]


def test_no_output_is_infinite_without_turbulence():
    result = known(records({}, {"ustar": 0.0}, {"wind": 0.0}), outputs="all")
    assert not np.isinf(result.to_dataarray()).any()
    assert (result.flux_status[1:] & Status.SOME_OUTPUTS_MISSING).all()


def test_the_boundary_layer_follows_any_z0h():
    def excess(**options):
        result = known(records(), **options)
        return 0.4 * NOON["ustar"] / result.boundary_layer_conductance.item()

    assert excess(z0h=models.Ratio(ratio=np.exp(-2))) == pytest.approx(2.0)
    assert excess(z0m=0.5, z0h=0.005) == pytest.approx(np.log(100))
    reynolds = NOON["ustar"] * 0.02 / 1.59e-5  # ν at 22 °C and 98 kPa
    model = models.ZengDickinson()
    assert excess(z0m=0.02, z0h=model) == pytest.approx(0.13 * reynolds**0.45, rel=0.01)
    with pytest.raises(InputError, match="z0m= serves only beside z0h="):
        excess(z0m=0.02)


def test_without_radiation_the_turbulent_fluxes_drive_evaporation():
    closed = records({"Rn": NOON["H"] + NOON["LE"] + NOON["G"]})
    result = known(records(), inputs={"net_radiation": None})
    xr.testing.assert_allclose(result.surface_conductance, known(closed).surface_conductance)
    with pytest.raises(InputError, match="needs the net radiation"):
        known(records(), inputs={"net_radiation": None}, outputs=["energy_balance_residual"])


def test_fluxes_alone_need_no_wind():
    result = known(records(), inputs={"wind_speed": None})
    assert "potential_evaporation" in result and "surface_conductance" not in result


def test_sensors_at_different_heights_are_warned_of():
    with pytest.warns(AssumptionWarning, match="wind at 10 m and the air at 2 m"):
        known(records(), heights={"wind": 10, "temperature": 2})


def test_other_methods_give_these_outputs_by_name_alone():
    mast = mostflux.example("mast").isel(time=slice(22, 26))
    assert "potential_evaporation" not in mast.most.fluxes(outputs="all")
    result = mast.most.fluxes(
        inputs={"available_energy": 400.0}, outputs=["core", "energy_balance_residual"]
    )
    total = result.sensible_heat_flux + result.latent_heat_flux + result.energy_balance_residual
    np.testing.assert_allclose(total, 400.0)


def season(count=200):
    generator = np.random.default_rng(0)
    net = generator.uniform(-80, 600, count)
    noise = generator.normal(0, 15, (2, count))
    table = pd.DataFrame(NOON | {"Rn": net, "G": 0.1 * net})
    table = table.assign(H=0.3 * net + noise[0], LE=0.45 * net + 10 + noise[1])
    table.loc[::7, "LE"] = table.loc[::11, "G"] = np.nan
    return table


def test_closure_of_a_site_is_that_of_its_complete_records():
    table = season().dropna()
    x, y = table.Rn - table.G, table.H + table.LE
    line = linregress(x, y)
    expected = [y.sum() / x.sum(), line.slope, line.intercept, line.rvalue**2]
    with forbid_compute():
        lazy = labelled(season()).chunk(time=37).most.fluxes("known_fluxes", outputs=CLOSURE)
    for result in (known(season(), outputs=["core", *CLOSURE]), lazy):
        np.testing.assert_allclose([result[name] for name in CLOSURE], expected)
    assert list(lazy) == [*CLOSURE, "flux_status"]


def test_each_site_has_its_own_closure():
    data = labelled(season())
    half = data.assign(latent_heat_flux=data.latent_heat_flux.copy(data=season().LE * np.nan))
    both = xr.concat([data, half], "site").most.fluxes("known_fluxes", outputs=CLOSURE)
    assert both.energy_balance_ratio.notnull().values.tolist() == [True, False]


def test_corrected_fluxes_close_the_balance_at_the_same_bowen_ratio():
    names = ["corrected_sensible_heat_flux", "corrected_latent_heat_flux"]
    result = known(records({}, {"H": -5.0, "LE": 12.0}, {"Rn": -20.0}), outputs=names)
    sensible, latent = (result[name].values for name in names)
    assert sensible[0] + latent[0] == pytest.approx(460.0)
    assert sensible[0] / latent[0] == pytest.approx(150 / 220)
    assert (result.flux_status & Status.ILL_CONDITIONED != 0).values.tolist() == [0, 1, 1]
    assert np.isnan(latent[2])


def fluxnet(step="30min"):
    filled = {"TA_F": 22, "VPD_F": 13, "PA_F": 98, "WS_F": 3, "H_F_MDS": 150, "LE_F_MDS": 220}
    table = pd.DataFrame(
        {"USTAR": 0.5, "NETRAD": 500, "G_F_MDS": 40, "H_CORR": 170} | filled,
        pd.date_range("2020-06-01", periods=4, freq=step, name="time"),
    )
    flags = {"H_F_MDS": [0, 1, 0, 0], "LE_F_MDS": [0, 0, 3, 0], "TA_F": 0, "PA_F": 2}
    return table.assign(**{f"{name}_QC": x for name, x in flags.items()}).astype(float)


def test_a_fluxnet_table_needs_no_arguments_and_its_filled_records_are_flagged():
    result = mostflux.fluxes(fluxnet(), "known_fluxes")
    assert (result.flux_status == Status.GAP_FILLED).values.tolist() == [0, 1, 1, 0]
    np.testing.assert_allclose(result.surface_conductance, known(records()).surface_conductance[0])

    def filled(table, **inputs):
        status = mostflux.fluxes(table, "known_fluxes", inputs=inputs).flux_status
        return (status & Status.GAP_FILLED != 0).values.tolist()

    assert filled(fluxnet(), sensible_heat_flux="H_CORR", latent_heat_flux=None) == [0, 1, 0, 0]
    assert filled(fluxnet(), gap_filled=np.array([0, 0, 0, 2])) == [0, 0, 0, 1]
    assert filled(fluxnet("D")) == [1, 1, 1, 1]


@pytest.mark.parametrize("file", ["eddypro_fluxnet_CH-HON.csv", "eddypro_full_CH-FRU.csv"])
def test_eddypro_files_need_no_arguments(file):
    data = mostflux.open_dataset(shared_path(f"data/stations/{file}")).load()
    result = data.most.fluxes("known_fluxes")
    assert result.surface_conductance.count() > 0.6 * result.sizes["time"]
    stated = data["MO_LENGTH" if "MO_LENGTH" in data else "L"]
    dry = data.most.fluxes("known_fluxes", inputs={"latent_heat_flux": None})
    # EddyPro's own L has κ = 0.41, and the potential temperature at 1000 hPa.
    assert (dry.obukhov_length / stated).median() == pytest.approx(1.0, abs=0.06)


def test_results_pass_the_strict_cf_check(tmp_path):
    result = mostflux.fluxes(fluxnet(), "known_fluxes", outputs=["all", *CLOSURE])
    assert_cf_compliant(result, tmp_path)


def test_a_method_that_starts_from_the_surface_has_its_own_boundary_layer():
    air = {"wind_speed": 0.8, "air_temperature": 290.0, "surface_temperature": 290.0}
    call = {"heights": 10, "z0m": 0.01, "z0h": 0.001}
    outputs = ["friction_velocity", "boundary_layer_conductance"]
    result = mostflux.fluxes(air | {"surface_air_pressure": 1e5}, outputs=outputs, **call)
    expected = 0.4 * result.friction_velocity.item() / np.log(10)
    assert result.boundary_layer_conductance.item() == pytest.approx(expected)
    assert result.friction_velocity < 0.1 and not result.flux_status & Status.ILL_CONDITIONED


def test_the_decoupling_coefficient_has_a_derivative_without_evaporation():
    air = {"wind_speed": 3.0, "air_temperature": 298.0, "relative_humidity": 0.5}
    air |= {"air_pressure": 1e5, "available_energy": 400.0}
    measured = {"friction_velocity": 0.5, "sensible_heat_flux": 350.0}
    result = mostflux.fluxes(
        air | measured | {"latent_heat_flux": np.array([0.0, 1e-3])},
        "known_fluxes",
        outputs="decoupling_coefficient",
        derivatives=["latent_heat_flux"],
    )
    slope = float(result.decoupling_coefficient.diff(result.flux_status.dims[0])[0]) / 1e-3
    assert result.d_decoupling_coefficient_d_latent_heat_flux[0] == pytest.approx(slope, rel=1e-4)
