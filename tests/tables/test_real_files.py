"""The reference files. Expected values are from their descriptions, or read off the text."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from mostflux import open_table, stack_heights
from tests.support import forbid_compute, shared_path

SHEBA = "data/towers/sheba_main_file6_hd_jd302-485.txt"
BONDVILLE = "data/towers/bondville_1998_doy121-243.dat"
SODAR = "data/towers/sodar.20230404_0015-1200.mnd"


@pytest.mark.parametrize(
    ("file", "sizes", "columns"),
    [
        ("data/sea/coare35_test_input.txt", {"record": 116}, 15),
        ("data/sea/coare35_test_output.txt", {"record": 116}, 21),
        ("data/sea/coare36_atomic_input_a.txt", {"record": 1082}, 20),
        ("data/sea/coare36_atomic_output_a.txt", {"record": 1082}, 54),
        ("data/sea/noaa_etl_ship_ec_1991-1997.csv", {"record": 3507}, 48),
        ("data/towers/AMF_US-CRT_BASE_HH_2-5.csv", {"time": 96}, 36),
        ("data/towers/DE-Tha_20140601-20140615.csv", {"time": 720}, 32),
        (BONDVILLE, {"record": 5904}, 33),
        (SHEBA, {"record": 4416}, 41),
        (SODAR, {"time": 48, "height": 58}, 26),
    ],
)
def test_opens_in_one_call_and_survives_netcdf(tmp_path, file, sizes, columns):
    table = open_table(shared_path(file))
    assert (dict(table.sizes), len(table)) == (sizes, columns)
    assert all(variable.dtype != object for variable in table.values())
    table.to_netcdf(tmp_path / "table.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "table.nc"), table)


@pytest.mark.filterwarnings("error::mostflux.AssumptionWarning")
@pytest.mark.parametrize(
    ("file", "table_format", "start", "minutes"),
    [
        ("buoys/ndbc_46097h201908qc.txt", "ndbc", "2019-08-01", 10),
        ("buoys/ndbc_tplm2h2020.txt", "ndbc", "2020-01-01", 60),
        ("stations/AT-Neu_201007.csv", "plain", "2010-07-01", 30),
        ("stations/aermet_la_2010.sfc", "aermet", "2010-01-01T01", 60),
        ("stations/brightwind_demo.csv", "plain", "2016-01-09T15:30", 10),
        ("stations/eddypro_fluxnet_CH-HON.csv", "fluxnet", "2024-08-15T01", 30),
        ("stations/eddypro_full_CH-FRU.csv", "eddypro", "2024-03-29T01:30", 30),
        ("stations/promice_l3_two_boom.csv", "plain", "2023-12-01", 60),
        ("stations/promice_raw_201608.txt", "toa5", "2016-08-01", 10),
        ("stations/surfatm_o3.txt", "plain", "2008-09-15", 30),
    ],
)
def test_opens_without_a_warning(file, table_format, start, minutes):
    table = open_table(shared_path(f"data/{file}"))
    assert (table.table_format, table.time.values[0]) == (table_format, np.datetime64(start))
    assert np.median(np.diff(table.time)) == np.timedelta64(minutes, "m")


def test_sheba_keeps_its_real_pressures_of_999():
    time = {"year": 1997, "day_of_year": "JD"}
    ice = open_table(shared_path(SHEBA), time=time, stack="{name}{height}")
    assert (ice.Press == 999).sum() == 4
    assert ice.Press.max() < 1050
    assert ice.drop_vars("Press").to_dataarray().max() < 999
    assert_array_equal(ice.ws[-1], [7.22, 7.81])
    assert ice.time[0] == np.datetime64("1997-10-29")
    assert (np.diff(ice.time) == np.timedelta64(1, "h")).all()


def test_bondville_times_and_fills():
    time = {"year": 1998, "day_of_year": "column_1", "hhmm": "column_2"}
    site = open_table(shared_path(BONDVILLE), time=time)
    assert site.time[0] == np.datetime64("1998-05-01T00:30")
    assert (np.diff(site.time) == np.timedelta64(30, "m")).all()
    assert np.isnan(site.column_29[2])
    assert site.to_dataarray().min() > -999


def test_sodar_components_agree_with_its_speed_and_direction():
    sodar = open_table(shared_path(SODAR))

    def only(standard_name):
        (variable,) = sodar.filter_by_attrs(standard_name=standard_name).values()
        return variable

    speed, angle = only("wind_speed"), np.radians(only("wind_from_direction"))
    # The file rounds to 0.01 m/s and 0.1 degrees.
    assert abs(only("eastward_wind") + speed * np.sin(angle)).max() < 0.05
    assert abs(only("northward_wind") + speed * np.cos(angle)).max() < 0.05
    sigma = sodar.vertical_wind_standard_deviation.sel(height=slice(40, 200))
    assert_allclose(sigma.median(), 0.34, atol=0.005)


def test_cases99_stacks_lazily():
    with xr.open_dataset(
        shared_path("data/towers/cases99_isff_19991009-19991018.nc"), chunks={}
    ) as wide:
        with forbid_compute():
            mast = stack_heights(wide)
        assert_array_equal(mast.height, [1.5, 2, *range(5, 60, 5)])
        assert_array_equal(mast.u.sel(height=10), wide.u_10m)
        assert_array_equal(mast.U.sel(height=10), wide.U_10m)
        assert_array_equal(mast.u_w_profile.sel(height=1.5), wide.u_w_1_5m)
        assert mast.u.sel(height=15).isnull().all()
