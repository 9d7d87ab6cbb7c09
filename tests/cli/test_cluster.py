"""Real clusters with process workers, on loopback."""

import json
import os
import signal
from pathlib import Path

import distributed
import pytest
import xarray as xr

from mostflux import open_dataset
from tests.cli.samples import FLAGS, assert_holds, eager, finish, start, write_days


def test_local_workers_with_a_cold_and_then_a_warm_compile_cache(
    mostflux_command, client, tmp_path
):
    """`client` is another cluster on the same machine, whose ports must not be contested."""
    expected = eager(xr.concat(write_days(2), "time"))
    cache = tmp_path / "cache"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    compiled = []
    for output, workers in (("cold.nc", 2), ("warm.zarr", 1)):
        arguments = ["day*.nc", "-o", output, "--workers", workers, "--chunks", "time=1", *FLAGS]
        code, out, err = finish(start("fluxes", *arguments, env=environment))
        assert (code, err) == (0, "") and "144 points" in out
        assert_holds(output, expected)
        compiled.append({path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ci]")})
    assert compiled[0] and compiled[1] == compiled[0]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def arm(client, marker):
    """The first worker to begin its third piece is killed, as a queue or the kernel would."""

    def trap():
        from mostflux._cli.writing.pieces import Piece

        run = Piece.untrapped = getattr(Piece, "untrapped", Piece.__call__)
        calls = []

        def trapped(piece):
            calls.append(piece)
            if len(calls) == 3 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return run(piece)

        Piece.__call__ = trapped

    client.wait_for_workers(2, timeout=120)
    client.run(trap)


@pytest.mark.parametrize("output", ["out.nc", "out.zarr", "out/"])
def test_a_worker_killed_mid_run(fluxes, client, tmp_path, output):
    days = write_days(4)
    arm(client, tmp_path / "killed")
    address = client.scheduler.address
    done = fluxes("day*.nc", "-o", output, "--chunks", "time=1", "--scheduler", address)
    assert done.code == 0 and "288 points" in done.out
    assert Path("killed").exists()
    if output == "out/":
        assert not list(Path("out").glob(".*.partial"))
        for day, data in enumerate(days):
            assert_holds(f"out/day{day}_fluxes.nc", eager(data))
    else:
        assert_holds(output, eager(xr.concat(days, "time")))


def test_a_corrupt_input_on_a_cluster_joined_by_its_file(fluxes, client):
    days = write_days(5)
    os.truncate("day2.nc", 3000)
    # `Client.write_scheduler_file` fails once the workers have reported their metrics.
    Path("scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    done = fluxes("day*.nc", "-o", "out/", "--scheduler", "scheduler.json")
    assert "day2.nc" in done.refusal() and "Wrote 4 files" in done.out
    assert_holds("out/day4_fluxes.nc", eager(days[4]))


def test_a_result_of_open_dataset_is_computed_and_written_by_a_cluster(mostflux_command, client):
    expected = eager(xr.concat(write_days(2), "time"))
    with (
        open_dataset("day?.nc", chunks={"time": 2}) as data,
        distributed.Client(client.scheduler.address),
    ):
        eager(data).to_netcdf("out.nc")
    assert_holds("out.nc", expected)
