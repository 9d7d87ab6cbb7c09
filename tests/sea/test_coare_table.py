"""COARE in float32 at fixed heights, where a table takes the place of all passes but one."""

import gc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mostflux
from mostflux import Status
from mostflux._sea import base
from mostflux._sea.coare import table
from tests.sea.test_coare import as_data, chosen, errors, theirs

pytestmark = pytest.mark.filterwarnings("ignore::mostflux.AssumptionWarning")


def weather(count, version="3.5", left_out=("zi",)):
    """In pycoare's keywords, with values that float32 holds exactly."""
    dropped = {"zu", "zt", "zq", "rs", "rl", *left_out}
    points = {k: x for k, x in chosen(count, version).items() if k not in dropped}
    return {name: x.astype(np.float32).astype(float) for name, x in points.items()}


def solved(points, version="3.5", zu=10.0, zt=2.0, chunks=None):
    data = as_data(points, cool=False, dtype=np.float32)
    heights = {"wind": zu, "temperature": zt, "humidity": zt}
    data = data.chunk(point=chunks) if chunks else data
    return data.most.fluxes(scheme=f"coare{version}", heights=heights).compute()


def worst_error(points, version, zu, zt):
    result = solved(points, version, zu, zt)
    reference = theirs({**points, "zu": zu, "zt": zt, "zq": zt}, version, False)
    is_settled = result.flux_status.values & Status.UNSETTLED == 0
    assert is_settled.mean() > 0.9
    return errors(result, reference)[is_settled].max()


@pytest.fixture
def left_over(monkeypatch):
    """For each batch, the share of its points that take all the passes."""
    shares, grouped = [], base.grouped

    def spy(keys, *counts):
        groups = grouped(keys, *counts)
        shares.append(sum(at.size for at in groups) / keys.size)
        return groups

    monkeypatch.setattr(base, "grouped", spy)
    return shares


@pytest.mark.parametrize("backend", ["llvm", "numpy"])
@pytest.mark.parametrize("version", ["3.5", "3.6"])
def test_most_points_take_one_pass_and_agree_with_pycoare(version, backend, left_over, monkeypatch):
    monkeypatch.setenv("MOSTFLUX_BACKEND", backend)
    table._built.cache_clear()
    assert worst_error(weather(16_000, version), version, 10.0, 2.0) < 1e-4
    assert max(left_over) < 0.3
    table._built.cache_clear()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(zu=st.floats(3, 60), share=st.floats(0.2, 1))
def test_at_any_heights(zu, share):
    assert worst_error(weather(5000), "3.5", zu, zu * share) < 1e-4


def test_a_wrong_table_changes_no_result(left_over, monkeypatch):
    built = table._built

    def of_another_mast(setting):
        span = setting.layer.wind_span._replace(upper=10.5)
        return built(setting._replace(layer=setting.layer._replace(wind_span=span)))

    monkeypatch.setattr(table, "_built", of_another_mast)
    assert worst_error(weather(5000), "3.5", 10.0, 2.0) < 1e-4
    assert min(left_over) > 0.99


def test_what_the_table_lacks_takes_all_the_passes(left_over):
    assert worst_error(weather(5000, left_out=()), "3.5", 10.0, 2.0) < 1e-4
    assert left_over == [1.0]


def test_neither_chunks_nor_neighbours_change_a_bit():
    points = weather(40_000)
    whole = solved(points)
    xr.testing.assert_equal(solved(points, chunks=(1, 999, 39_000)), whole)
    few = {name: x[:50].copy() for name, x in points.items()}
    few["u"][::7], few["t"][3::7] = np.nan, np.inf
    is_sound = np.isfinite(few["u"] + few["t"])
    found = solved(few)
    xr.testing.assert_equal(found.isel(point=is_sound), whole.isel(point=np.flatnonzero(is_sound)))
    assert found.stress[~is_sound].isnull().all()


def test_a_solver_keeps_its_table_when_the_cache_drops_it():
    data = as_data(weather(200), cool=False, dtype=np.float32)
    solve = mostflux.solver(data, scheme="coare3.5", heights=12.5)
    before = solve(wind_speed=data.wind_speed.values)
    table._built.cache_clear()
    gc.collect()
    _litter = [np.full((4096, 12, 4), np.nan, np.float32) for _ in range(8)]  # reuses freed memory
    after = solve(wind_speed=data.wind_speed.values)
    np.testing.assert_equal(after, before)
