"""Counting the roots in stable air, against a dense table of Ri_b(ζ) from the public Ψ."""

import numpy as np
import pytest
import xarray as xr

import mostflux
from mostflux import Scheme, Status
from mostflux._layer import obukhov

pytestmark = pytest.mark.filterwarnings("ignore::mostflux.AssumptionWarning")
COUNT, THETA, GRAVITY = 1500, 290.0, Scheme.named("textbook").gravity
ZETAS = np.geomspace(1e-3, 1e9, 1500)


def solved_near_the_curve(family, seed):
    """The status, and Ri_b(ζ) over each point's own Ri_b, which is near the curve's flat part."""
    uniform = np.random.default_rng(seed).uniform
    zt = np.where(uniform(size=COUNT) < 0.4, 10.0, 10 ** uniform(-0.3, 1, COUNT))
    z0m = 10 ** uniform(-4, 0, COUNT)
    z0h = np.minimum(z0m * 10 ** uniform(-6, 0, COUNT), zt / 11)

    def integral(psi, neutral, lower, upper):
        s = ZETAS[:, None] / 10
        return neutral * np.log(upper / lower) - psi(upper * s, family) + psi(lower * s, family)

    heat = integral(mostflux.psi_h, mostflux.Family.named(family).prandtl, z0h, zt)
    curve = ZETAS[:, None] * heat / integral(mostflux.psi_m, 1.0, z0m, 10.0) ** 2
    richardson = curve[uniform(250, 750, COUNT).astype(int), range(COUNT)]
    richardson *= np.exp(uniform(-0.1, 0.4, COUNT))
    data = {
        "wind_speed": np.sqrt(GRAVITY * 10 * 2.0 / (THETA * richardson)),
        "air_temperature": THETA,
        "surface_temperature": THETA - 2.0,
        "surface_air_pressure": 1e5,
    }
    z0m, z0h, zt = (xr.DataArray(x, attrs={"units": "m"}) for x in (z0m, z0h, zt))
    scheme = Scheme.named("textbook").replace(
        reference_temperature=THETA, potential_temperature="none", lower_psi=True
    )
    heights = {"wind": 10, "temperature": zt}
    result = mostflux.fluxes(data, heights=heights, z0m=z0m, z0h=z0h, family=family, scheme=scheme)
    return result["flux_status"].values, curve / richardson


@pytest.mark.parametrize("family", ["hogstrom1988", "holtslag_debruin1988"])
def test_points_with_no_root_are_told_without_a_search(family, monkeypatch):
    searched, fall_back = [], obukhov._fall_back

    def spy(*given):
        searched.extend(given[-1])
        fall_back(*given)

    monkeypatch.setattr(obukhov, "_fall_back", spy)
    status, ratio = solved_near_the_curve(family, 0)
    highest = ratio.max(axis=0)
    is_plain = abs(highest - 1) > 1e-3
    np.testing.assert_array_equal(
        (status & Status.NO_SOLUTION != 0)[is_plain], highest[is_plain] < 1
    )
    far_below = np.flatnonzero(highest < 0.9)
    assert far_below.size > 100
    assert not set(far_below) & set(searched)


@pytest.mark.parametrize("family", ["default", "gryanik2020"])
def test_three_roots_are_flagged(family):
    status, ratio = solved_near_the_curve(family, 1)
    after_root = np.maximum.accumulate(ratio, axis=0) > 1
    is_falling = np.gradient(ratio, axis=0) < 0
    lowest = np.where(after_root & is_falling, ratio, np.inf).min(axis=0)
    is_plain = abs(lowest - 1) > 2e-3
    assert np.count_nonzero(lowest < 1) > 10
    np.testing.assert_array_equal((status & Status.TWO_ROOTS != 0)[is_plain], lowest[is_plain] < 1)


def roots_on_a_mast(family, winds, wind_heights, difference, thermometers):
    """The result, and each 1/L at which the curve passes through the layer's own Ri_b."""
    s = np.geomspace(1e-4, 1e3, 20_000)

    def integral(psi, neutral, lower, upper):
        return neutral * np.log(upper / lower) - psi(upper * s, family) + psi(lower * s, family)

    fh = integral(mostflux.psi_h, mostflux.Family.named(family).prandtl, *thermometers)
    fm = integral(mostflux.psi_m, 1.0, *wind_heights)
    is_above = s * fh / fm**2 > GRAVITY * difference / (THETA * (winds[1] - winds[0]) ** 2)
    data = {
        "wind_speed": dict(zip(wind_heights, winds, strict=True)),
        "air_temperature": dict(zip(thermometers, (THETA, THETA + difference), strict=True)),
        "surface_air_pressure": 1e5,
    }
    scheme = Scheme.named("textbook").replace(reference_temperature=THETA, lower_psi=True)
    result = mostflux.fluxes({}, "profile", inputs=data, family=family, scheme=scheme)
    return result, s[np.flatnonzero(np.diff(is_above))]


@pytest.mark.parametrize(
    "mast",
    [
        ((1, 1.803213), (0.606058, 1.742305), 15.0, (16.10019, 480.0188)),
        ((1, 2.59), (0.7, 1.6), 14.9, (9.25, 17.2)),
    ],
)
def test_thermometers_far_above_the_anemometers_get_the_first_of_three_roots_and_a_flag(mast):
    result, roots = roots_on_a_mast("cheng_brutsaert2005", *mast)
    assert roots.size == 3
    assert result.inverse_obukhov_length.item() == pytest.approx(roots[0], rel=1e-3)
    assert result.flux_status.item() & Status.TWO_ROOTS
