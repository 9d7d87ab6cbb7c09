"""The ufuncs, and φ and Ψ on other libraries' arrays."""

import numba
import numpy as np
import pytest
import xarray as xr

import mostflux
from mostflux import InputError, ufuncs
from mostflux._physics.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DYER = ufuncs("dyer1974")
ZETA = np.array([-1e3, -5, -0.3, -1e-4, 0, 1e-4, 0.2, 1, 7, 1e3, np.nan, np.inf])


def paulson(zeta):
    x = (1 - 16 * zeta) ** 0.25
    return np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + np.pi / 2


@pytest.mark.parametrize("name", ["phi_m", "phi_h", "psi_m", "psi_h"])
def test_a_ufunc_gives_what_the_function_of_its_name_gives(name):
    ufunc = getattr(ufuncs("grachev2007"), name)
    assert type(ufunc) is np.ufunc
    expected = getattr(mostflux, name)(ZETA, "grachev2007")
    np.testing.assert_allclose(ufunc(ZETA), expected, rtol=1e-12, atol=1e-14)


def test_it_behaves_as_numpys_own_do():
    zeta = -np.linspace(0.1, 4, 39).reshape(3, 13)
    for size in range(14):
        out = np.full((3, 14), 9.0)
        DYER.psi_m(zeta[::-1, :size], out=out[:, :size])
        np.testing.assert_allclose(out[:, :size], paulson(zeta[::-1, :size]), rtol=1e-12)
        assert (out[:, size:] == 9).all()
    masked = DYER.psi_m(zeta, out=np.zeros_like(zeta), where=zeta < -1)
    np.testing.assert_allclose(masked, np.where(zeta < -1, paulson(zeta), 0), rtol=1e-12)
    in_place = zeta.copy()
    assert DYER.psi_m(in_place, out=in_place) is in_place
    np.testing.assert_allclose(in_place, paulson(zeta), rtol=1e-12)
    assert DYER.psi_m(zeta.astype("f4")).dtype == np.float32
    assert DYER.psi_m(2) == -10
    lazy = DYER.psi_m(xr.DataArray(zeta).chunk(2))
    assert lazy.chunks
    np.testing.assert_allclose(lazy, paulson(zeta), rtol=1e-12)


def test_numba_calls_them_on_numbers_and_on_arrays():
    psi_m, fresh = DYER.psi_m, ufuncs(mostflux.Family.named("dyer1974").replace(kappa=0.39))

    @numba.njit
    def model(zeta, out):
        psi_m(zeta, out)
        return psi_m(zeta[0]), psi_m(1), psi_m(zeta), fresh.phi_m(0.5), DYER.zeta(0.1, 100, 100.0)

    zeta, out = np.array([-0.5, -2.0]), np.empty(2)
    first, whole, both, phi, solved = model(zeta, out)
    np.testing.assert_allclose([both, out], [paulson(zeta)] * 2, rtol=1e-12)
    assert (first, whole, phi) == pytest.approx((paulson(-0.5), -5, 3.5), rel=1e-12)
    # With one linear form and one roughness, ζ = Ri ln(z/z0) / (1 − 5 Ri (1 − z0/z)).
    assert solved == pytest.approx(0.1 * np.log(100) / (1 - 0.5 * 0.99), rel=1e-10)


@pytest.mark.parametrize("family", ["default", "dyer1974", "cheng_brutsaert2005"])
def test_the_solve_finds_the_root_nearest_neutral(family, monkeypatch):
    """Against a fine scan outward from neutral. Very smooth z0h gives two or three roots."""
    monkeypatch.setenv("MOSTFLUX_BACKEND", "numpy")
    random, count = np.random.default_rng(3), 150
    sign = random.choice([-1, 1, 1], count)
    richardson = sign * 10 ** random.uniform(-2, 0.7, count)
    momentum = 10 ** random.uniform(0.5, 5, count)
    heat = momentum * 10 ** random.uniform(-0.3, 9, count)
    solved = ufuncs(family).zeta(richardson, momentum, heat)

    def excess(zeta, i):
        rises = [
            np.log(ratio) - np.subtract(*psi(np.array([zeta, zeta / ratio]), family))
            for psi, ratio in ((mostflux.psi_m, momentum[i]), (mostflux.psi_h, heat[i]))
        ]
        return zeta * rises[1] / rises[0] ** 2 / richardson[i] - 1

    for i in range(count):
        scan = sign[i] * np.geomspace(1e-5, 1e9, 3000)
        past = np.flatnonzero(excess(scan, i) > 0)
        if not past.size:
            assert np.isnan(solved[i])
            continue
        assert abs(scan[past[0] - 1]) <= abs(solved[i]) <= abs(scan[past[0]])
        assert excess(solved[i], i) == pytest.approx(0, abs=1e-8)


def test_the_solve_at_neutral_and_on_impossible_input():
    np.testing.assert_allclose(DYER.zeta([0, 1e-300], 100, 100), [0, 1e-300 * np.log(100)])
    assert np.isnan(DYER.zeta([np.nan, np.inf, -np.inf, 0.3], 100, 100)).all()
    bad = [1, 0.5, 0, -3, np.inf, np.nan]
    assert np.isnan([DYER.zeta(0, bad, 100), DYER.zeta(-0.1, 100, bad)]).all()


def test_out_of_the_plain_functions():
    out = np.empty(2)
    assert mostflux.psi_m([-1, 2], "dyer1974", out=out) is out
    np.testing.assert_allclose(out, [paulson(-1), -10])
    for wrong in (np.empty(3), np.empty(2, int), [0.0, 0.0]):
        with pytest.raises(InputError, match=r"np.empty\(\(2,\)\)"):
            mostflux.psi_m([-1, 2], out=wrong)


@pytest.mark.parametrize("family", FAMILIES)
def test_jax_differentiates_psi(family, monkeypatch):
    """dΨ/dζ = (φ(0) − φ) / ζ. At neutral it is the limit from the stable side."""
    jax = pytest.importorskip("jax")
    enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64  # before 0.8
    monkeypatch.setenv("MOSTFLUX_BACKEND", "numpy")
    zeta = np.array([-3, -0.2, 0.1, 4, 0])
    near = np.where(zeta == 0, 1e-9, zeta)
    for psi, phi in ((mostflux.psi_m, mostflux.phi_m), (mostflux.psi_h, mostflux.phi_h)):
        with enable_x64():
            slope = np.asarray(jax.grad(lambda x, psi=psi: psi(x, family).sum())(zeta))
        expected = (phi(0.0, family) - phi(near, family)) / near
        np.testing.assert_allclose(slope[:-1], expected[:-1], rtol=1e-9)
        # Cheng and Brutsaert's Ψh nears its limit only as ζ to the power 0.1.
        assert slope[-1] == pytest.approx(expected[-1], rel=0.15)


def test_an_array_of_another_library_stays_one():
    xp = pytest.importorskip("array_api_strict")
    for family in FAMILIES:
        with np.errstate(all="ignore"):
            result = mostflux.psi_m(xp.asarray(ZETA), family)
            assert mostflux.phi_h(xp.asarray(ZETA, dtype=xp.float32), family).dtype == xp.float32
        assert result.__array_namespace__() is xp
    np.testing.assert_allclose(np.from_dlpack(result), mostflux.psi_m(ZETA, family), atol=1e-12)
