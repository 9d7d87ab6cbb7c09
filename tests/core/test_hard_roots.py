"""Where solvers return a wrong number as if it had converged, or assume a height or a sign."""

import warnings

import numpy as np
import pytest

import mostflux
from mostflux import Status, models
from mostflux._layer import obukhov
from tests import oracle
from tests.core import cases
from tests.core.cases import BASE_SCHEME, PRECISIONS, assert_printed, base, flagged


def assert_outputs(result, **printed):
    for name, text in printed.items():
        assert_printed(result[name], text)


def assert_no_value(result, bits, where=...):
    assert flagged(result, bits)[where].all(), Status.decode(result.flux_status)
    for name in result.data_vars.keys() - {"flux_status", "surface_temperature"}:
        values = result[name].values[where]
        assert (np.isnan(values) if values.dtype.kind == "f" else values == 0).all(), name


@pytest.mark.parametrize(
    ("difference", "row"),
    [
        (0, "0.0000000 0.43429 0.0000000 0.0075445 0.0075445"),
        (2, "0.14390 0.37612 0.15045 0.0056586 0.0056586"),
        (-2, "-0.12398 0.46751 -0.20027 0.0087427 0.0093627"),
    ],
)
def test_base_case(difference, row):
    names = "stability_parameter friction_velocity temperature_scale drag_coefficient"
    printed = zip([*names.split(), "heat_transfer_coefficient"], row.split(), strict=True)
    result = base(difference=difference)
    assert_outputs(result, **dict(printed))
    assert result.flux_status == 0


def test_neutral_is_a_point_and_not_a_band():
    with warnings.catch_warnings(action="error"):
        result = base(difference=[0, 1e-9, -1e-9, 1e-3, -1e-3])
    assert result.inverse_obukhov_length[0] == 0 and result.obukhov_length[0] == np.inf
    # 290 − 1e-9 is itself good to only five digits.
    assert result.stability_parameter[1:3].values == pytest.approx(
        [6.2313e-11, -6.2313e-11], 1e-4, 0
    )
    assert_printed(result.friction_velocity[3], "0.434265")
    assert_printed(result.friction_velocity[4], "0.434318")
    assert not result.flux_status.any()


def test_slow_convergence_near_the_critical_richardson_number():
    assert_outputs(
        base(difference=14.041794), stability_parameter="14.706", friction_velocity="0.025841"
    )
    result = base(difference=14.9)
    assert_outputs(result, stability_parameter="459.96", friction_velocity="0.00087665")
    assert result.flux_status == Status.OUTSIDE_FITTED_RANGE
    assert_no_value(base([5, 1], [15, 5]), Status.NO_SOLUTION)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_sweep_across_the_critical_richardson_number(precision):
    limit = 290 * 25 / (9.81 * 10 * 5 * 0.99)
    offsets = np.geomspace(1e-7, 0.3, 1000)
    surface = (290 - limit * np.concatenate([1 - offsets, 1 + offsets])).astype(precision)
    data = cases.base_data() | {"surface_temperature": surface}
    result = mostflux.fluxes(data, **cases.BASE_OPTIONS | {"outputs": "core"})
    # With one height and one roughness length, Dyer's stable root is explicit.
    richardson = 9.81 * 10 * (290 - np.float64(surface)) / (290 * 25)
    exact = richardson * np.log(100) / (1 - 4.95 * richardson) / 10
    assert result.friction_velocity.dtype == precision
    np.testing.assert_allclose(
        result.inverse_obukhov_length[exact > 0], exact[exact > 0], cases.TOLERANCE[precision]
    )
    assert_no_value(result, Status.NO_SOLUTION, exact < 0)


def test_calm_is_solved_and_flagged():
    result = base([0.1, 0.001], -2)
    assert_outputs(
        result.isel(dim_0=0),
        stability_parameter="-281.41",
        friction_velocity="0.037945",
        kinematic_heat_flux="0.11362",
    )
    assert_printed(result.kinematic_heat_flux[1], "1.129")
    assert flagged(result, Status.CALM).all()


def test_no_wind_needs_gusts():
    assert_no_value(base(0, [-2, 0, 2]), Status.NO_SOLUTION)
    still = {"eastward_wind": 0, "northward_wind": 0, "wind_speed": None}
    result = base(0, [-2, 0, 2], inputs=still, gustiness=True, family="default")
    assert (result.friction_velocity > 0).all() and flagged(result, Status.CALM).all()
    np.testing.assert_array_equal(np.sign(result.sensible_heat_flux), [1, 0, -1])
    for name in ("stress", "eastward_stress", "northward_stress"):
        np.testing.assert_array_equal(result[name], 0)


def test_of_two_roots_the_one_nearest_neutral():
    result = base(2, 3.5, z0m=1, z0h=1e-4)
    assert_outputs(result, stability_parameter="0.30944", friction_velocity="0.21651")
    assert flagged(result, Status.TWO_ROOTS)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_two_roots_right_up_to_where_they_merge(precision):
    # Dyer's stable equation is a quadratic in ζ: Ri (a + bζ)² = ζ (c + dζ).
    a, b, c, d = np.log(10), 4.5, np.log(1e5), 5 * (1 - 1e-5)
    peak = c * c / (4 * a * (b * c - a * d))
    offsets = np.geomspace(1e-6, 0.3, 500)
    difference = peak * np.concatenate([1 - offsets, 1 + offsets]) * 290 * 4 / 98.1
    surface = (290 - difference).astype(precision)
    data = cases.base_data(2) | {"surface_temperature": surface}
    options = cases.BASE_OPTIONS | {"z0m": 1, "z0h": 1e-4, "outputs": "core"}
    result = mostflux.fluxes(data, **options)
    ri = 98.1 * (290 - np.float64(surface)) / (290 * 4)
    real, half = ri < peak, c / 2 - ri * a * b
    zeta = (ri * a * a)[real] / (
        half[real] + np.sqrt((half**2 - (ri * b * b - d) * ri * a * a)[real])
    )
    np.testing.assert_allclose(
        result.inverse_obukhov_length[real], zeta / 10, cases.TOLERANCE[precision]
    )
    assert_no_value(result, Status.NO_SOLUTION, ~real)


def over_a_smooth_surface(thermometer, **options):
    """The result, and the exact 1/L and u*, of layers out to far beyond the critical Ri_b."""
    # With Dyer's functions, each z0m = 0.11 ν / u* gives 1/L and then Δθ in closed form.
    wind, viscosity, z0h = 1.0, 1.5e-5, 1e-4
    z0m = np.geomspace(6e-5, 8, 4000)
    ustar = 0.11 * viscosity / z0m
    s = (0.4 * wind / ustar - np.log(10 / z0m)) / (5 * (10 - z0m))
    fh = np.log(thermometer / z0h) + 5 * s * (thermometer - z0h)
    difference = s * ustar**2 * 290 * fh / (0.4**2 * 9.81)
    # The lower thermometer gives the curve a hump, and behind that a root is not the first.
    is_first = difference == np.maximum.accumulate(difference)
    is_first &= np.gradient(difference) > 1e-6 * difference
    assert s[is_first].min() < 0.1 and s[is_first].max() > 1e5
    result = base(
        wind,
        difference[is_first],
        heights={"wind": 10, "temperature": thermometer},
        z0m=models.SmoothFlow(),
        z0h=z0h,
        scheme=BASE_SCHEME.replace(viscosity=viscosity),
        outputs="core",
        **options,
    )
    return result, s[is_first], ustar[is_first]


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-6), ("float32", 1e-3)])
@pytest.mark.parametrize("thermometer", [2.0, 10.0])
def test_the_first_root_over_a_smooth_surface_however_far_out(thermometer, precision, tolerance):
    result, s, ustar = over_a_smooth_surface(thermometer, precision=precision)
    np.testing.assert_allclose(result.inverse_obukhov_length, s, tolerance)
    np.testing.assert_allclose(result.friction_velocity, ustar, tolerance)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("thermometer", [2.0, 10.0])
def test_far_roots_need_no_search_and_rounding_does_not_flag_them(
    thermometer, precision, monkeypatch
):
    searched, fall_back = [], obukhov._fall_back

    def spy(*given):
        searched.extend(given[-1])
        fall_back(*given)

    monkeypatch.setattr(obukhov, "_fall_back", spy)
    result, _, ustar = over_a_smooth_surface(thermometer, precision=precision)
    z0m = 0.11 * 1.5e-5 / ustar
    far = np.flatnonzero(z0m > 2.0)  # clear of the hump, near which only a search can tell
    assert far.size > 100
    assert not set(far) & set(searched)
    # With its roughness held, Ri_b nears its limit from above if Fh's logarithm weighs the more.
    from_above = np.log(thermometer / 1e-4) / thermometer - 2 * np.log(10 / z0m) / (10 - z0m)
    assert from_above[far].min() > 0.2
    assert flagged(result, Status.TWO_ROOTS)[far].all()


def test_one_extreme_point_at_sea_spoils_no_other():
    sea = {
        "z0m": models.Charnock(alpha=0.011),
        "scheme": BASE_SCHEME.replace(viscosity=1.5e-5),
        "surface": "sea",
        "z0h": 1e-4,
        "outputs": "core",
    }
    result = base([5, 48, 80, 173, 180, np.inf, -1], 0, **sea)
    for value, text in zip(result.friction_velocity, ["0.16065", "2.7010", "5.6986"], strict=False):
        assert_printed(value, text)
    ustar = float(result.friction_velocity[3])
    assert ustar / 0.4 * np.log(10 / (0.011 * ustar**2 / 9.81)) == pytest.approx(173, rel=1e-6)
    assert_no_value(result, Status.NO_SOLUTION, 4)
    assert_no_value(result, Status.IMPOSSIBLE_INPUT, slice(5, None))
    assert result.friction_velocity[0] == base(5, 0, **sea).friction_velocity


def test_each_variable_has_its_own_height():
    result = base(difference=[2, -2], heights={"wind": 10, "temperature": 2})
    stable, unstable = result.isel(dim_0=0), result.isel(dim_0=1)
    assert_outputs(
        stable, obukhov_length="32.250", friction_velocity="0.32573", temperature_scale="0.24314"
    )
    assert_outputs(unstable, obukhov_length="-58.330", friction_velocity="0.47669")
    np.testing.assert_allclose(result.stability_parameter, 10 / result.obukhov_length)
    assert "wind" in str(result.stability_parameter.attrs), "ζ must say at which height it is"


def test_displacement():
    assert_printed(base(heights=30, displacement=20).friction_velocity, "0.37612")
    assert_printed(base(heights=30).friction_velocity, "0.20878")


@pytest.mark.parametrize(
    "options",
    [
        {"displacement": [0, 9.9, 9.95, 15, 10]},
        {"z0m": [0.1, 0, -0.1, 10, 11]},
        {"z0h": [0.1, 0, -0.1, 10, 11]},
        {"heights": {"wind": [10, 0.1, 0.05, 0, -5], "temperature": 10}},
        {"heights": {"wind": 10, "temperature": [10, 0.1, 0.05, 0, -5]}},
    ],
    ids=["displacement", "z0m", "z0h", "wind", "temperature"],
)
def test_bad_geometry_is_flagged_point_by_point(options):
    data = cases.as_dataset({name: np.full(5, x) for name, x in cases.base_data().items()})
    result = mostflux.fluxes(data, **cases.BASE_OPTIONS | options)
    assert_printed(result.friction_velocity[0], "0.37612")
    assert_no_value(result, Status.BAD_GEOMETRY, slice(1, None))


def test_a_sensor_near_the_roughness_is_flagged():
    result = base(difference=0, heights=20.11, displacement=20)
    assert_printed(result.friction_velocity, "20.98")
    assert result.flux_status == Status.NEAR_ROUGHNESS
    low_thermometer = base(5, -2, heights={"wind": 40, "temperature": 2}, z0m=2.65, z0h=0.265)
    assert flagged(low_thermometer, Status.NEAR_ROUGHNESS)


def test_rough_and_unstable_keeps_the_sign_of_the_flux():
    assert_outputs(
        base(1, -5, z0m=2, z0h=2),
        stability_parameter="-2.6897",
        friction_velocity="0.52470",
        temperature_scale="-5.4726",
    )


@pytest.mark.parametrize("surface", ["land", "sea", "ice"])
def test_a_warm_surface_heats_the_air(surface):
    result = base(difference=-2, surface=surface)
    assert_printed(result.kinematic_heat_flux, "0.093627")
    assert result.sensible_heat_flux > 0 > result.obukhov_length
    assert result.buoyancy_flux > 0 > result.temperature_scale


@pytest.mark.parametrize(
    "wind",
    [
        {"eastward_wind": 3, "northward_wind": -4, "wind_speed": None},
        {"wind_direction": np.degrees(np.arctan2(-3, 4))},
    ],
    ids=["components", "vane"],
)
def test_stress_points_along_the_wind(wind):
    result = base(difference=0, inputs=wind)
    assert_printed(result.eastward_stress / result.air_density, "0.11317")
    assert_printed(result.northward_stress / result.air_density, "-0.15089")


def test_equal_temperatures_are_not_neutral():
    result = base(1, 0, scheme=BASE_SCHEME.replace(potential_temperature="height"))
    assert_outputs(result, stability_parameter="0.182", friction_velocity="0.0727")


def test_ice_is_saturated_over_ice_and_sublimates():
    air = {"wind_speed": 5, "air_temperature": 253.15, "relative_humidity": 0.9}
    data = {**air, "surface_temperature": 253.15, "surface_air_pressure": 1e5}
    result = mostflux.fluxes(data, heights=10, surface="ice", outputs="all")
    above, below = 0.9 * oracle.saturation_over_water(253.15), oracle.saturation_over_ice(253.15)
    assert (above, below) == pytest.approx((113, 103), abs=0.5)
    difference = oracle.specific_humidity(below, 1e5) - oracle.specific_humidity(above, 1e5)
    found = result.kinematic_moisture_flux * result.moisture_resistance
    assert float(found) == pytest.approx(difference, rel=1e-6)
    assert result.latent_heat_flux < 0
    assert float(result.latent_heat_flux / result.evaporation) == pytest.approx(2.834e6)


@pytest.mark.parametrize(
    ("wind", "heights", "why"),
    [
        ([4, 4], [2, 10], Status.NO_SOLUTION),
        ([5, 4], [2, 10], Status.NO_SOLUTION),
        ([4, np.nan], [2, 10], Status.MISSING_INPUT | Status.TOO_FEW_LEVELS),
        ([4, 5], [10, 10], Status.BAD_GEOMETRY | Status.TOO_FEW_LEVELS),
        ([4, 5], [-1, 10], Status.BAD_GEOMETRY | Status.TOO_FEW_LEVELS),
    ],
)
def test_a_profile_with_no_usable_shear(wind, heights, why):
    points = {
        "wind_speed": [[4, 5], wind, [5, 4]],
        "z": [[2, 10], heights, [10, 2]],
        "air_temperature": [[290, 289], [290, 289], [289, 290]],
        "surface_air_pressure": [1e5] * 3,
    }
    result = mostflux.fluxes(cases.as_dataset(points), "profile", heights="z")
    assert_no_value(result, why, 1)
    # The third point is the first, with its levels stored the other way round.
    assert result.sensible_heat_flux[0] > 0
    assert float(result.sensible_heat_flux[2]) == pytest.approx(float(result.sensible_heat_flux[0]))
