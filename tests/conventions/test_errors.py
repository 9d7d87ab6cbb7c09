"""Errors that teach, warnings of wrong units, and `explain`."""

import inspect

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mostflux
from mostflux import AssumptionWarning, InputError
from tests.conventions.common import assert_same, dataset, era5, read, rows, silently
from tests.support import forbid_compute

SITE = {"heights": 10, "z0m": 0.1}


def station(**changes):
    variables = {
        "wind_speed": (5.0, "m/s"),
        "air_temperature": (290.0, "K"),
        "surface_temperature": (292.0, "K"),
        "surface_air_pressure": (1e5, "Pa"),
    }
    return dataset(**variables | changes)


def test_one_error_lists_every_fault_and_its_call_works():
    data = station(air_temperature=(16.85, "Grad")).rename(wind_speed="windspeed")
    with pytest.raises(InputError) as error:
        data.most.fluxes(z0m=0.1)
    message = str(error.value)
    assert all(
        x in message for x in ("3 problems", "Did you mean 'windspeed'?", "'Grad'", "height")
    )
    call = message.split("try: ")[1]
    for answer in ("'windspeed'", "10", "10", "'degC'"):
        call = call.replace("...", answer, 1)
    result = eval(
        call.replace("(data,", "(data, z0m=0.1,"), {"fluxes": mostflux.fluxes, "data": data}
    )
    assert_same(result, station().most.fluxes(**SITE))


@pytest.mark.parametrize(
    ("options", "meant"),
    [
        ({"inputs": {"wind_sped": "wind_speed"}}, "wind_speed"),
        ({"inputs": {"air_temperature": "air_temprature"}}, "air_temperature"),
        ({"units": {"air_temprature": "K"}}, "air_temperature"),
        ({"heights": {"temprature": 2}}, "temperature"),
        ({"convention": "era-5"}, "era5"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(options, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        station().most.fluxes(**SITE | options)


def test_a_misspelt_optional_quantity_is_not_dropped_silently():
    given = {**station().data_vars, "relative_humidty": 0.5}
    with pytest.warns(AssumptionWarning, match="Did you mean 'relative_humidity'"):
        mostflux.fluxes(given, **SITE)


def test_a_missing_quantity_lists_variables_of_its_kind():
    data = station().rename(air_temperature="Ta", surface_temperature="IRT")
    assert "'Ta', 'IRT'" in data.most.explain(**SITE).problems[0]


def test_a_unit_is_never_guessed_from_magnitudes():
    data = station()
    del data.air_temperature.attrs["units"]
    with pytest.raises(InputError, match=r"units=\{'air_temperature': \.\.\.\}"):
        data.most.fluxes(**SITE)


def test_two_candidates_are_ambiguous_unless_each_has_a_height():
    data = station(upper=(6.0, "m/s")).rename(wind_speed="lower")
    for name in ("lower", "upper"):
        data[name].attrs["standard_name"] = "wind_speed"
    with pytest.raises(InputError, match="'lower', 'upper' could each be"):
        data.most.fluxes(**SITE)
    for name, height in {"lower": 2.0, "upper": 10.0}.items():
        data.coords[f"z_{name}"] = ((), height, {"standard_name": "height", "units": "m"})
        data[name].attrs["coordinates"] = f"z_{name}"
    found = rows(data, heights={"temperature": 2}, z0m=0.1, use_heights=[10])
    assert (found["wind_speed"].source, found["wind_speed"].height) == ("upper", "10")


@pytest.mark.parametrize("inputs", [None, {"wind_speed": 5.0}])
def test_one_scalar_height_is_not_silently_given_to_wind_and_temperature(inputs):
    with pytest.warns(AssumptionWarning, match="both taken to be at 2 m"):
        station().assign_coords(height=2.0).most.fluxes(inputs=inputs, z0m=0.1)


@given(st.permutations([2.0, 5.0, 10.0]))
def test_humidity_pairs_with_its_own_thermometer_in_any_order(heights):
    from mostflux._inputs.heights import Levels
    from mostflux._inputs.reader import Reader

    values = xr.DataArray(heights, dims="level")
    reader = Reader({"air_temperature": values, "specific_humidity": values})
    levels = Levels(reader, {"temperature": heights}, use_heights=[2, 10])
    humidity = levels.of(
        "specific_humidity", "humidity", levels.of("air_temperature", "temperature")
    )
    assert [(x.key, x.field.number) for x in humidity] == [(2.0, 2.0), (10.0, 10.0)]


@pytest.mark.parametrize("use_heights", [[3], slice(20, 30), [], "10", slice(0, 10, 2)])
def test_use_heights_that_choose_nothing_are_refused(use_heights):
    with pytest.raises(InputError, match="use_heights="):
        mostflux.example("mast").most.fluxes("profile", use_heights=use_heights)


def test_plain_heights_broadcast_with_a_mappings_arrays():
    air = {"air_temperature": 290.0, "surface_temperature": 292.0, "surface_air_pressure": 1e5}
    result = mostflux.fluxes({**air, "wind_speed": [5.0, 5.0]}, heights=[2.0, 10.0], z0m=0.1)
    assert_same(result.isel(dim_0=1), station().isel(time=0).most.fluxes(**SITE))


@pytest.mark.parametrize(
    ("quantity", "value", "unit", "si"),
    [
        ("wind_speed", 5.0, "[m+1s-1]", 5.0),
        ("stress", 0.1, "[kg+1m-1s-2]", 0.1),
        ("net_radiation", 8.64e6, "J m-2 day-1", 100.0),
        ("precipitation", 0.0036, "m h-1", 1e-3),
    ],
)
def test_unit_spellings(quantity, value, unit, si):
    np.testing.assert_allclose(read(dataset(**{quantity: (value, unit)}), quantity)[0], si)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [("lat", {}), ("latitude", {}), ("Lat", {"units": "degrees"}), ("y", {"units": "degrees_N"})],
)
def test_latitude_is_found(name, attrs):
    latitude, reader = read(station().assign_coords({name: ((), 52.0, attrs)}), "latitude")
    assert (latitude, reader.problems) == (52.0, [])


@pytest.mark.parametrize(
    "wrong", [{"air_temperature": (17.0, "K")}, {"surface_air_pressure": (1000.0, "Pa")}]
)
def test_impossible_eager_input_is_named_in_one_warning(wrong):
    (name,) = wrong
    with pytest.warns(AssumptionWarning, match=f"Nearly every value of '{name}'") as caught:
        station(**wrong).most.fluxes(**SITE)
    assert len(caught) == 1
    with forbid_compute():
        silently(station(**wrong).chunk().most.fluxes, **SITE)


def test_impossible_input_from_a_file_without_chunks_is_named_too(tmp_path):
    station(air_temperature=(17.0, "K")).to_netcdf(tmp_path / "station.nc")
    complaint = pytest.warns(AssumptionWarning, match="Nearly every value of 'air_temperature'")
    with xr.open_dataset(tmp_path / "station.nc") as data, complaint:
        data.most.fluxes(**SITE)


@pytest.mark.parametrize("values", [[17.0, 290.0], [np.nan, 290.0]])
def test_some_bad_points_or_gaps_give_no_warning(values):
    silently(station(air_temperature=(values, "K")).most.fluxes, **SITE)


def test_explain_tells_sources_units_heights_and_assumptions():
    with forbid_compute():
        plan = silently(era5(without="lsm", sst=(290.0, "K")).chunk().most.explain)
    assert (plan.method, plan.convention, plan.problems) == ("bulk", "era5", ())
    assert ("air_temperature", "t2m", "K", "2", "era5") in plan.inputs
    assert "sensible_heat_flux" in plan.outputs
    for text in (str(plan), plan._repr_html_()):
        assert all(x in text for x in ("t2m", "open terrain", "lsm", "Charnock"))
    assert max(map(len, str(plan).splitlines())) <= 100


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (xr.Dataset(), {}),
        ("station.nc", {}),
        (station(), {"z0m": xr.DataArray([0.1] * 3, dims="time"), "heights": 10}),
        (station(), {"outputs": ["stres"], **SITE}),
        (station(wind_speed=(5.0, "furlong")), {}),
    ],
)
def test_explain_lists_what_fluxes_raises(data, options):
    plan = mostflux.explain(data, **options)
    with pytest.raises(InputError) as error:
        mostflux.fluxes(data, **options)
    assert plan.problems
    assert all(problem in str(error.value) for problem in plan.problems)
    assert "would not run" in str(plan)


def test_explain_keeps_users_text_as_text():
    name = "<script>\x1b[2J"
    plan = station().rename(wind_speed=name).most.explain(inputs={"wind_speed": name})
    assert "&lt;script&gt;" in plan._repr_html_()
    assert "<script>" not in plan._repr_html_()
    assert "\x1b" not in str(plan)


def test_explain_takes_the_arguments_of_fluxes():
    taken = inspect.signature(mostflux.explain).parameters
    assert list(taken) == [*inspect.signature(mostflux.fluxes).parameters, "check"]
    with pytest.raises(TypeError, match="hights"):
        station().most.explain(hights=10)


def test_a_height_that_is_not_known_is_not_printed_as_nan():
    with pytest.raises(InputError, match="wind at an unknown height, temperature at an unknown"):
        mostflux.fluxes({"wind_speed": 5, "air_temperature": 290}, "profile")


def test_shear_without_a_wind_says_how_to_name_two():
    data = xr.Dataset({"Spd40": ("time", [5.0]), "Spd80": ("time", [6.0])})
    with pytest.raises(InputError, match=r"'wind_speed': \{height: name, \.\.\.\}"):
        data.most.profiles(at=100, method="shear")


def test_the_residual_is_not_advised_where_there_is_water_and_is_warned_of_there():
    weather = {"wind_speed": 7, "air_temperature": 299, "relative_humidity": 0.8}
    weather |= {"surface_air_pressure": 1e5, "surface_temperature": 300, "net_radiation": 700}
    coast, site = weather | {"land_fraction": [0.0, 1.0]}, {"heights": 10, "z0m": 0.1}
    over_land, at_coast = (mostflux.fluxes(x, **site) for x in (weather, coast))
    assert "residual_latent_heat=True" in over_land.attrs["mostflux_provenance"]
    assert "residual_latent_heat=True" not in at_coast.attrs["mostflux_provenance"]
    with pytest.warns(AssumptionWarning, match="Water stores most of the day's sunshine"):
        mostflux.fluxes(coast, **site, residual_latent_heat=True)
