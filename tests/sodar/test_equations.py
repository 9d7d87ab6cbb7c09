"""The method at single points, from a given shear."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mostflux
from mostflux import AssumptionWarning, InputError, Status
from mostflux.models import SodarCoefficients
from tests.sodar import profiles
from tests.support import worked_examples

POINT = {
    "vertical_wind_variance": 0.5,
    "wind_shear": 0.02,
    "kinematic_heat_flux": 0.05,
    "air_temperature": 290.0,
}
PER_FORCING = -290 * 0.5 * 0.02 / 9.81  # the heat flux that gives POINT a P of 1


def at_forcing(forcing, **keywords):
    flux = PER_FORCING * np.asarray(forcing, float)
    return mostflux.sodar({**POINT, "kinematic_heat_flux": flux}, **keywords)


@pytest.mark.parametrize("index", range(7))
def test_worked_example(index):
    case = worked_examples()["sodar"]["cases"][index]
    given, expected = case["input"], case["expected"]
    data = {
        "vertical_wind_variance": given["sigma_w2"],
        "wind_shear": given["shear"],
        "air_temperature": given["theta"],
        "kinematic_heat_flux": given["wt"] / 0.75,
        "boundary_layer_height": 360,
    }
    result = mostflux.sodar(data, heights=90)
    assert result.height == 90
    if expected["Rf"] is None:
        assert result.flux_status == Status.NO_SOLUTION
        assert result[profiles.VALUES].to_dataarray().isnull().all()
        return
    assert result.flux_status == (Status.OUTSIDE_FITTED_RANGE if expected["Rf"] > 0.3 else 0)
    for name, key in zip(profiles.VALUES, ("uw", "ustar", "tke", "Rf"), strict=True):
        assert float(result[name]) == pytest.approx(expected[key], rel=1e-12)


def test_roots_end_at_the_published_limits():
    limits = worked_examples()["sodar"]
    ends = np.array([limits["P_min"], limits["P_max"]])
    inside, outside = at_forcing(ends * (1 - 1e-12)), at_forcing(ends * (1 + 1e-12))
    expected = [limits["Rf_at_P_min"], limits["Rf_at_P_max"]]
    np.testing.assert_allclose(inside.flux_richardson_number, expected, rtol=1e-5)
    assert (outside.flux_status == Status.NO_SOLUTION).all()


def test_every_root_matches_a_bracketed_search():
    tiny = np.logspace(-250, -2, 32)
    forcing = np.concatenate([np.linspace(-2.2, 0.2, 601), tiny, -tiny])
    expected = np.array([profiles.richardson(each) for each in forcing])
    result = at_forcing(forcing, outputs="all")
    np.testing.assert_allclose(result.flux_richardson_number, expected, rtol=1e-11, atol=1e-15)
    np.testing.assert_allclose(result.turbulent_kinetic_energy, profiles.energy_ratio(expected) / 2)
    np.testing.assert_allclose(result.momentum_diffusivity, -25 * profiles.momentum_ratio(expected))


@given(
    c=st.floats(0.3, 1.0),
    a=st.floats(-0.3, 0.4),
    n=st.floats(0.05, 2.0),
    s=st.floats(-1.0, 2.0),
    rf=st.floats(-8.0, 0.5),
)
def test_other_coefficients_give_back_the_richardson_number(c, a, n, s, rf):
    slope = c - (a * (1 + n) * abs(rf) ** n if rf < 0 else 2 * s * rf)
    fit = SodarCoefficients(neutral_ratio=c, unstable_factor=a, unstable_exponent=n, stable_slope=s)
    forcing = -rf * profiles.momentum_ratio(rf, c, a, n, s)
    # A small heat flux and a small shear keep any P within the possible inputs.
    data = {**POINT, "wind_shear": 2e-4, "kinematic_heat_flux": float(PER_FORCING * forcing / 100)}
    found = float(mostflux.sodar(data, coefficients=fit).flux_richardson_number)
    if slope > 0.01:
        assert found == pytest.approx(rf, rel=1e-9, abs=1e-12)
    elif slope < -0.01:
        assert not abs(found) >= abs(rf)  # the spurious root is never given


def test_no_energy_is_given_past_its_pole():
    result = at_forcing([0.4, 0.5, 2.0], coefficients=SodarCoefficients(stable_slope=0))
    no_root = Status.NO_SOLUTION
    assert result.flux_status.values.tolist() == [Status.OUTSIDE_FITTED_RANGE, no_root, no_root]


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("vertical_wind_variance", np.nan, Status.MISSING_INPUT),
        ("vertical_wind_variance", -0.1, Status.IMPOSSIBLE_INPUT),
        ("vertical_wind_variance", 0.0, Status.NO_SOLUTION),
        ("wind_shear", 0.0, Status.NO_SHEAR),
        ("wind_shear", np.inf, Status.IMPOSSIBLE_INPUT),
        ("kinematic_heat_flux", -9999.0, Status.IMPOSSIBLE_INPUT),
        ("air_temperature", 17.0, Status.IMPOSSIBLE_INPUT),
        ("boundary_layer_height", 90.0, Status.ABOVE_BOUNDARY_LAYER),
        ("boundary_layer_height", np.nan, Status.MISSING_INPUT),
        ("boundary_layer_height", -9999.0, Status.IMPOSSIBLE_INPUT),
        ("height", -5.0, Status.BAD_GEOMETRY),
    ],
)
def test_a_bad_point_is_flagged_and_spoils_no_other(name, value, status):
    good = {**POINT, "boundary_layer_height": 900.0, "height": 90.0}
    result = mostflux.sodar({**good, name: [good[name], value]})
    assert result.flux_status.values.tolist() == [0, status]
    values = result[profiles.VALUES].to_dataarray().values
    np.testing.assert_array_equal(
        values[:, 0], mostflux.sodar(good)[profiles.VALUES].to_dataarray()
    )
    assert np.isnan(values[:, 1]).all()


def test_the_sign_of_a_given_shear_has_no_say():
    result = mostflux.sodar({**POINT, "wind_shear": [0.02, -0.02]})
    np.testing.assert_allclose(result.kinematic_momentum_flux, -0.288816301467493)


def test_sensible_heat_flux_is_divided_by_density_and_heat_capacity():
    density = 9e4 / (287.05 * 290)
    data = {**POINT, "kinematic_heat_flux": None, "surface_air_pressure": 9e4}
    result = mostflux.sodar({**data, "sensible_heat_flux": 0.05 * density * 1004.67})
    assert float(result.flux_richardson_number) == pytest.approx(-0.292812300024415)


def test_one_level_with_no_boundary_layer_height_says_what_it_assumed():
    with pytest.warns(AssumptionWarning, match="boundary_layer_height"):
        mostflux.sodar(POINT)


@pytest.mark.parametrize(
    "fields",
    [{"neutral_ratio": 0}, {"tke_offset": 0.05}, {"unstable_exponent": -1}, {"tke_slope": np.nan}],
)
def test_meaningless_coefficients_are_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        SodarCoefficients(**fields)
