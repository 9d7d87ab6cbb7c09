"""`open_dataset`: laziness, closing, and files that say one thing in different ways."""

import errno
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from xarray.backends.file_manager import FILE_CACHE
from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

import mostflux
from mostflux import InputError, open_dataset
from mostflux._engine import deadlock
from mostflux._files.locking import FILE_LOCK
from mostflux._files.reconciling import on_grid_of
from tests.cli.samples import FLAGS, SETTINGS, assert_holds, eager, grid, write_days
from tests.support import shared_path

pytestmark = pytest.mark.usefixtures("mostflux_command")  # for its empty working folder
HEADER = "time,wind_speed (m/s),air_temperature (K),surface_temperature (K)\n"


def refuse_to_compute(*arguments, **keywords):
    raise AssertionError("computed")


def test_it_is_lazy_survives_pickling_and_closes_its_files():
    days, cache, before = write_days(2), netCDF4.get_chunk_cache(), set(FILE_CACHE)
    with dask.config.set(scheduler=refuse_to_compute), open_dataset("day?.nc") as data:
        result = data.most.fluxes(**SETTINGS)
        assert len(set(FILE_CACHE) - before) == 2
    assert set(FILE_CACHE) <= before
    assert netCDF4.get_chunk_cache() == cache
    pickle.loads(pickle.dumps(result)).to_netcdf("out.nc")
    assert_holds("out.nc", eager(xr.concat(days, "time")))
    xr.testing.assert_equal(pickle.loads(pickle.dumps(data)), xr.concat(days, "time"))


def test_a_refusal_leaves_no_file_open():
    grid().to_netcdf("a.nc"), grid().to_netcdf("b.nc")
    before = set(FILE_CACHE)
    with pytest.raises(InputError, match="sets them apart") as refusal:
        open_dataset(["a.nc", Path("b.nc")])
    assert refusal.traceback and set(FILE_CACHE) <= before


def test_reading_keeps_out_xarray_and_waits_for_it_empty_handed():
    with FILE_LOCK, pickle.loads(pickle.dumps(FILE_LOCK)):
        assert HDF5_LOCK.locked() and NETCDFC_LOCK.locked()
    for held, other in ((HDF5_LOCK, NETCDFC_LOCK), (NETCDFC_LOCK, HDF5_LOCK)):
        with held, ThreadPoolExecutor(1) as reader:  # xarray's locks may let their owner in again
            assert not reader.submit(FILE_LOCK.acquire, blocking=False).result()
            assert not other.locked()


def test_those_whom_an_old_xarray_can_deadlock_are_told_once(monkeypatch):
    write_days(1)
    monkeypatch.setattr(xr, "__version__", "2024.11.0")
    deadlock._warn_once.cache_clear()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with open_dataset("day0.nc") as safe:
            eager(safe), eager(xr.load_dataset("day0.nc"))
        assert not caught
        with xr.open_mfdataset("day0.nc") as exposed:
            eager(exposed), eager(exposed)
    assert ["mostflux.open_dataset" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("paths", "keywords", "error", "words"),
    [
        ("absent.nc", {}, FileNotFoundError, "no file 'absent.nc'"),
        ("era5_*", {}, InputError, "No file matches"),
        ([], {}, InputError, "No input"),
        (3, {}, InputError, "not a int"),
        ("day0.nc", {"statik": "mask.nc"}, TypeError, "Did you mean 'static'"),
        ("day0.nc", {"chunks": "auto"}, InputError, "whole numbers"),
        ("day0.nc", {"chunks": {"tme": 1}}, InputError, "Did you mean 'time'"),
    ],
)
def test_a_wrong_call(paths, keywords, error, words):
    write_days(1)
    with pytest.raises(error, match=words):
        open_dataset(paths, **keywords)


def test_too_many_open_files_are_not_blamed_on_the_file(monkeypatch):
    def crowded(*arguments, **keywords):
        raise OSError(errno.EMFILE, "Too many open files")

    write_days(1)
    monkeypatch.setattr("mostflux._files.netcdf._open", crowded)
    with pytest.raises(InputError, match="ulimit -n") as refusal:
        open_dataset("day0.nc")
    assert "damaged" not in str(refusal.value)


def test_a_table_from_a_pipe():
    table = f"{HEADER}2024-07-01 12:00,5,289,290\n"
    Path("in.csv").write_text(table)
    command = [sys.executable, "-m", "mostflux", "fluxes", "-", "-o", "out.nc", *FLAGS]
    subprocess.run(command, input=table.encode(), check=True, capture_output=True)
    assert_holds("out.nc", eager(open_dataset("in.csv")))


def test_tables_on_different_clocks_are_joined_once_the_offset_is_given():
    Path("a.csv").write_text(f"{HEADER}2024-07-01 12:00+02:00,5,289,290\n")
    Path("b.csv").write_text(f"{HEADER}2024-07-01 13:00,6,289,290\n")
    with pytest.raises(InputError, match=r"different clocks.*utc_offset"):
        open_dataset("?.csv")
    assert list(open_dataset("?.csv", utc_offset=2).time.dt.hour) == [10, 11]
    with pytest.raises(InputError, match="must be hours"):
        open_dataset("?.csv", utc_offset=99)


@pytest.mark.parametrize(
    ("attrs", "words"),
    [
        ({"units": "m/s"}, None),
        ({"units": "m s**-1"}, None),
        ({"units": "cm/s"}, "the unit 'm s-1'"),
        ({"sensor_height": 4.0}, "sensor height None in a.nc but 4.0"),
    ],
)
def test_files_in_sequence_must_mean_the_same(attrs, words):
    first, second = grid(0), grid(1)
    second.wind_speed.attrs |= attrs
    first.to_netcdf("a.nc"), second.to_netcdf("b.nc")
    if words:
        with pytest.raises(InputError, match=words):
            open_dataset("?.nc")
    else:
        xr.testing.assert_equal(open_dataset("?.nc"), xr.concat([first, second], "time"))


def test_each_packed_file_keeps_its_own_valid_range():
    for day, scale in enumerate([0.01, 0.1]):
        wind = np.array([5.0, 20.0, 250.0])
        attrs = {"units": "m s-1", "valid_range": np.array([0, 1000], "i2")}
        times = pd.date_range(f"2020-01-0{day + 1}", periods=3, freq="h")
        packing = {"dtype": "i2", "scale_factor": scale, "_FillValue": -1}
        data = xr.Dataset({"u": ("time", wind, attrs)}, {"time": times})
        data.to_netcdf(f"{day}.nc", encoding={"u": packing})
    joined = open_dataset("?.nc").u
    np.testing.assert_allclose(joined, [5, np.nan, np.nan, 5, 20, np.nan])
    assert joined.attrs == {"units": "m s-1"}


def test_a_later_file_may_run_the_other_way_and_count_longitude_from_elsewhere():
    days = [with_bounds(grid(day).assign_coords(lon=[-20.0, -10, 0, 10]), "bnds") for day in (0, 1)]
    days[0].to_netcdf("a.nc")
    days[1].assign_coords(lon=days[1].lon % 360).sortby(["lat", "lon"]).to_netcdf("b.nc")
    xr.testing.assert_equal(open_dataset("?.nc"), xr.concat(days, "time", data_vars="minimal"))


def with_bounds(data, vertex):
    edges = np.stack([data.lat - 0.1, data.lat + 0.1], axis=-1).astype(data.lat.dtype)
    data = data.assign(lat_bnds=(("lat", vertex), edges))
    return data.assign_coords(lat=data.lat.assign_attrs(bounds="lat_bnds"))


@pytest.mark.parametrize("role", ["later", "beside", "static"])
def test_a_grid_in_float32_with_its_own_name_for_the_bounds(role):
    data = grid(shape=(4, 8))
    other = (
        grid(1, shape=(4, 8)) if role == "later" else data[["wind_speed"]].rename(wind_speed="x")
    )
    other = other.isel(time=0) if role == "static" else other
    other = other.assign_coords({x: other[x].astype("f4") for x in ("lat", "lon")})
    with_bounds(data, "bnds").to_netcdf("a.nc"), with_bounds(other, "nb2").to_netcdf("b.nc")
    joined = open_dataset("?.nc", static="b.nc" if role == "static" else None)
    assert dict(joined.sizes) == {
        "time": 12 if role == "later" else 6,
        "lat": 4,
        "lon": 8,
        "bnds": 2,
    }
    assert joined.lat_bnds.dims == ("lat", "bnds")
    np.testing.assert_array_equal(joined.lat, data.lat)


@settings(deadline=None, derandomize=True, max_examples=40)
@given(
    st.sampled_from([0.1, 0.25, 1.875]),
    st.integers(-20, 20),
    st.integers(1, 30),
    st.sampled_from([0, -180]),
    st.sampled_from(["f4", "f8"]),
    st.sampled_from([1, -1]),
)
def test_a_static_field_is_taken_at_the_inputs_own_points(step, first, size, origin, dtype, order):
    world = (origin + step * np.arange(round(360 / step)))[::order]
    static = xr.Dataset({"x": ("lon", np.sin(np.radians(world)))}, {"lon": world.astype(dtype)})
    wanted = step * (first + np.arange(size))
    taken = on_grid_of(xr.Dataset(coords={"lon": wanted}), static)
    np.testing.assert_array_equal(taken.lon, wanted)
    np.testing.assert_allclose(taken.x, np.sin(np.radians(wanted)), atol=1e-12)
    assert on_grid_of(xr.Dataset(coords={"lon": wanted + step / 5}), static).equals(static)


def test_a_larger_static_file_is_cut_and_a_shifted_one_refused():
    (data,) = write_days(1)
    lat, lon = np.arange(30.0, 80, 10), np.arange(-20.0, 50, 10)
    field = xr.DataArray(lat[:, None] + lon / 100, {"lat": lat, "lon": lon}, name="mask")
    field.to_netcdf("mask.nc"), field.assign_coords(lon=lon + 1).to_netcdf("shifted.nc")
    mask = open_dataset("day0.nc", static="mask.nc", chunks={"lon": 3}).mask
    np.testing.assert_allclose(mask, data.lat + data.lon / 100)
    assert mask.chunksizes["lon"] == (3, 1)
    with pytest.raises(InputError, match="differ along lon"):
        open_dataset("day0.nc", static="shifted.nc")


def sensor(name, start, step, height):
    times = pd.date_range(start, periods=48, freq=step)
    coords = {"time": times, "height": ("height", [height], {"units": "m"})}
    xr.Dataset({name: (("time", "height"), np.arange(48.0)[:, None])}, coords).to_netcdf(
        f"{name}.nc"
    )


def test_a_stations_sensors_keep_their_own_spans_and_heights():
    sensor("u", "2020-01-01", "D", 10.0), sensor("t", "2020-01-03", "D", 2.0)
    data = open_dataset(["u.nc", "t.nc"])
    np.testing.assert_array_equal(data.u.squeeze(), [*range(48), np.nan, np.nan])
    np.testing.assert_array_equal(data.t.squeeze(), [np.nan, np.nan, *range(48)])
    assert [data[data[name].dims[1]].item() for name in "ut"] == [10, 2]


@pytest.mark.parametrize(("start", "step"), [("2020-01-03", "h"), ("2020-01-01 12:00", "D")])
def test_records_of_another_step_or_phase_are_not_paired(start, step):
    sensor("u", "2020-01-01", "D", 10.0), sensor("t", start, step, 10.0)
    with pytest.raises(InputError, match="differ along time"):
        open_dataset("?.nc")


def test_the_files_of_a_mooring():
    folder = shared_path("data/buoys")
    with open_dataset(folder / "tao_*.cdf") as data:
        for file, name, depth in (
            ("bp", "BP_915", -3),
            ("sss", "S_41", 1),
            ("rad", "RD_495", -3.5),
        ):
            own = xr.load_dataset(folder / f"tao_{file}0n110w_dy.cdf")[name]
            np.testing.assert_array_equal(data[name].sel(time=own.time), own)
            assert (data[name].count(), data[data[name].dims[1]].item()) == (own.count(), depth)


def test_cmip_with_its_land_mask():
    folder = shared_path("data/models")
    with open_dataset(folder / "cmip5_*", static=folder / "cmip5_mpi_sftlf.nc") as data:
        assert {"tas", "uas", "vas", "sftlf"} <= set(data)
        assert not mostflux.explain(data, inputs={"surface_temperature": 290}).problems
