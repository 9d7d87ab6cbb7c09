"""Other people's files, with no arguments."""

import numpy as np
import pytest
import xarray as xr

import mostflux
from mostflux import Status
from tests.conventions.common import data_folder, silently
from tests.support import assert_cf_compliant, forbid_compute, rmse
from validation import datasets, grids, masts

U, H, LE = "friction_velocity", "sensible_heat_flux", "latent_heat_flux"
COMPLETE = [
    "gfs_seus_20220701T12.nc",
    "era5_global_20190715_a.nc",
    "era5land_elsalvador_20251017_newcds.nc",
    "ecmwf_europe_2011060600_sfc.grb",
    "wrfout_tibet_20050921_00-06.nc",
    "wrfout_v4_ideal_a.nc",
]


def opened(name):
    return grids.open_grid(data_folder() / "grids" / name)


@pytest.mark.parametrize("name", COMPLETE)
def test_runs_lazily_leaves_the_input_alone_and_passes_the_cf_check(name, tmp_path):
    data = opened(name)
    before = data.copy(deep=True)
    with forbid_compute():
        result = data.most.fluxes(outputs="all")
    assert all(variable.chunks for variable in result.data_vars.values())
    xr.testing.assert_identical(data, before)
    assert_cf_compliant(result, tmp_path)
    eager = data.compute().most.fluxes()
    assert np.isfinite(eager[H]).mean() > 0.45
    xr.testing.assert_allclose(result[[U, H]], eager[[U, H]])


@pytest.mark.parametrize("name", [name for name in COMPLETE if name.endswith(".nc")])
def test_explain_reads_nothing_from_a_file_opened_without_chunks(name):
    with xr.open_dataset(data_folder() / "grids" / name) as data:
        assert data.most.explain().problems == ()
        loaded = [name for name, x in data.data_vars.items() if x.variable._in_memory]
    assert set(loaded) <= {"Times"}


def test_gfs_equals_explicit_inputs_and_stays_single_precision():
    explicit = datasets.gfs(data_folder())
    result = silently(explicit.data.most.fluxes)
    assert result[H].dtype == np.float32
    xr.testing.assert_allclose(result[[U, H, LE]], explicit.fluxes(convention="cf")[[U, H, LE]])


@pytest.mark.parametrize(
    ("surface", "limits"),
    # The reference calculation in the files' SOURCES.md, with a tenth added.
    [("sea", {U: 0.018, H: 6.7, LE: 20.4}), ("land", {U: 0.061, H: 9.1})],
)
def test_gfs_skill(surface, limits):
    case = grids.gfs(data_folder(), surface)
    for name, limit in limits.items():
        assert rmse(*case.pairs(name)) < limit


def test_global_era5_has_a_value_everywhere_and_agrees_with_pycoare():
    case = grids.era5_open_sea(data_folder())
    silently(case.fluxes)
    assert np.isfinite(case.estimate[[U, H]].to_dataarray()).all()
    for name, limit in {U: 0.005, H: 0.7, LE: 2.0}.items():
        assert rmse(*case.pairs(name)) < limit


def test_global_era5_over_compact_ice():
    assert abs(grids.era5_compact_ice(data_folder()).mean()) < 15


def test_era5_wind_over_land_gives_its_own_friction_velocity():
    # With `fsr` the error is 0.30 m/s.
    assert rmse(*grids.era5_over_land(data_folder()).pairs(U)) < 0.05


def test_grib_evaporation():
    assert rmse(*grids.ecmwf_grib(data_folder()).pairs(LE)) < 9


def test_wrf_tibet_skill_and_times():
    case = grids.wrf(data_folder())
    with pytest.warns(mostflux.AssumptionWarning, match="no ZNT"):
        case.fluxes()
    assert rmse(*case.pairs(U)) < 0.06
    assert rmse(*case.pairs(H)) < 28
    assert case.estimate.sel(Time="2005-09-21T03")[H].shape == (8, 10)


def test_wrf_does_not_depend_on_chunks():
    data = opened("wrfout_tibet_20050921_00-06.nc")
    sizes = {"Time": 1, "west_east": 4, "west_east_stag": 4, "south_north_stag": 2}
    result = data.chunk(sizes).most.fluxes()
    assert result[H].chunksizes["west_east"] == (4, 4, 2)
    xr.testing.assert_allclose(result[H], data.most.fluxes()[H])


@pytest.mark.parametrize("job", [mostflux.fluxes, mostflux.stability])
def test_uninitialised_first_time_of_wrf_has_no_value(job):
    result = job(opened("wrfout_v4_ideal_a.nc")).compute()
    first, second = result.isel(Time=0), result.isel(Time=1)
    assert first.obukhov_length.isnull().all()
    assert (first.flux_status & int(Status.NO_VALUE) != 0).all()
    assert (second.obukhov_length < 0).all()


def test_mixing_takes_the_whole_column_of_wrf():
    data = opened("wrfout_v4_ideal_a.nc")
    result = data.most.mixing(outputs=["layer_height"])
    faces = ((data.PH + data.PHB) / 9.81 - data.HGT).isel(Time=1, south_north=0, west_east=0).values
    lowest = result.layer_height.isel(Time=1, south_north=0, west_east=0).values
    assert lowest.shape == (2,)
    assert faces[:2].mean() < lowest[0] < faces[1:3].mean() < lowest[1] < faces[2:].mean()


def test_profiles_on_a_grid_without_axes_pass_the_cf_check(tmp_path):
    result = opened("wrfout_tibet_20050921_00-06.nc").most.profiles(at=[2, 10])
    assert result.wind_speed.dims[0] == "Time"
    assert_cf_compliant(result, tmp_path)


def test_a_file_that_is_not_decoded_gives_the_same_result(tmp_path):
    path = data_folder() / grids.ERA5_GLOBAL_FILE
    result = xr.open_dataset(path, decode_cf=False).most.fluxes()
    np.testing.assert_allclose(result[H], grids.open_grid(path).most.fluxes()[H])
    assert_cf_compliant(result, tmp_path)


def test_era5_land_is_land_with_no_warning_and_has_gaps_at_sea():
    result = silently(opened("era5land_elsalvador_20251017_newcds.nc").most.fluxes)
    assert int(result[H].isnull().sum()) == Status.count(result.flux_status)["missing_input"] == 62


@pytest.mark.parametrize(
    ("name", "lacks"),
    [
        ("era5_london_201310_oldcds.nc", ["'skt'"]),
        ("cmip5_hadgem2_tas.nc", ["'sfcWind'", "'ts'", "surface="]),
        ("cordex_racmo_sfcWind.nc", ["'tas'", "'ts'", "surface="]),
    ],
)
def test_one_error_names_all_that_is_missing(name, lacks):
    with forbid_compute(), pytest.raises(mostflux.InputError) as error:
        opened(name).most.fluxes()
    assert all(each in str(error.value) for each in lacks)


@pytest.mark.parametrize(
    ("name", "given", "heights"),
    [
        ("cmip5_hadgem2_tas.nc", {"wind_speed": 5}, {"wind": 10}),
        ("cordex_racmo_sfcWind.nc", {"air_temperature": 280}, {"temperature": 2}),
    ],
)
def test_cmip_calendars_bounds_and_rotated_grids_pass_the_cf_check(name, given, heights, tmp_path):
    data = opened(name)
    inputs = {**given, "surface_temperature": 281}
    result = data.most.fluxes(inputs=inputs, heights=heights, surface="sea")
    assert_cf_compliant(result, tmp_path)
    with xr.open_dataset(tmp_path / "checked.nc") as written:
        xr.testing.assert_equal(written.time_bnds.variable, data.time_bnds.variable)
        assert ("rotated_pole" in written) == ("rotated_pole" in data)


def test_stability_on_london(tmp_path):
    data = opened("era5_london_201310_oldcds.nc")
    with forbid_compute():
        result = silently(data.most.stability)
    assert_cf_compliant(result, tmp_path)
    # By hand, from the definition of L, with hourly totals that are positive downward.
    density = data.sp / (287.05 * data.t2m)
    buoyancy = (-data.sshf / 1005 - 0.61 * data.t2m * data.slhf / 2.48e6) / (3600 * density)
    expected = -0.4 * 9.81 * buoyancy / (data.t2m * data.zust**3)
    clear = (abs(data.sshf) > 30 * 3600).values
    np.testing.assert_allclose(
        result.inverse_obukhov_length.values[clear], expected.values[clear], rtol=0.03
    )


def test_ameriflux_needs_only_heights_and_a_roughness(tmp_path):
    case = masts.ameriflux(data_folder())
    assert case.pairs(U)[0].size == 53
    # SOURCES.md has 0.042 and 16.5 for its reference calculation.
    assert rmse(*case.pairs(U)) < 0.046
    assert rmse(*case.pairs(H)) < 18
    assert_cf_compliant(case.estimate, tmp_path)
