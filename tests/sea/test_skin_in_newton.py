"""The cool skin as unknowns of Newton's steps agrees with the search for its drop."""

import numpy as np
import pytest

import mostflux
from mostflux._sea import exact_skin, skin_search

pytestmark = pytest.mark.filterwarnings("ignore::mostflux.AssumptionWarning")
FLOORS = {
    "friction_velocity": 1e-5,
    "sensible_heat_flux": 0.01,
    "latent_heat_flux": 0.1,
    "cool_skin_temperature_drop": 0.01,
}


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-6), (np.float32, 1e-3)])
def test_from_sunny_calms_to_gales(dtype, tolerance, monkeypatch):
    uniform, count = np.random.default_rng(0).uniform, 4000
    water = uniform(272, 305, count)
    data = {
        "wind_speed": uniform(0, 5, count) ** 2,
        "air_temperature": water + 8 * uniform(-1, 1, count) ** 3,
        "sea_water_temperature": water,
        "relative_humidity": np.where(uniform(size=count) < 0.05, np.nan, uniform(0.3, 1, count)),
        "surface_air_pressure": uniform(98e3, 103e3, count),
        "downwelling_shortwave": np.maximum(uniform(-600, 1100, count), 0),
        "downwelling_longwave": uniform(250, 450, count),
    }
    data = {name: values.astype(dtype) for name, values in data.items()}
    keywords = {"heights": 10, "surface": "sea", "cool_skin": True, "outputs": list(FLOORS)}
    search, searched = skin_search.solve, []

    def spy(mast, *others):
        searched.append(mast.wind[0].speed.size)
        return search(mast, *others)

    monkeypatch.setattr(skin_search, "solve", spy)
    found = mostflux.fluxes(data, **keywords)
    assert 0 < sum(searched) < 0.1 * count
    monkeypatch.setattr(exact_skin, "solve", search)
    expected = mostflux.fluxes(data, precision="float64", **keywords)
    np.testing.assert_array_equal(found["flux_status"], expected["flux_status"])
    for name, floor in FLOORS.items():
        np.testing.assert_allclose(found[name], expected[name], tolerance, tolerance * floor)


def test_a_sunny_calm_has_a_value_although_its_root_is_as_steep_as_rounding_allows():
    uniform, count = np.random.default_rng(1).uniform, 3000
    data = {
        "wind_speed": uniform(0.1, 1.0, count),
        "air_temperature": uniform(288.5, 290, count),
        "relative_humidity": uniform(0.5, 0.8, count),
        "downwelling_shortwave": uniform(100, 500, count),
        "downwelling_longwave": 360.0,
        "sea_water_temperature": 288.0,
        "surface_air_pressure": 1e5,
    }
    result = mostflux.fluxes(
        data, heights={"wind": 10, "temperature": 2}, surface="sea", cool_skin=True
    )
    assert mostflux.Status.count(result).get("not_converged", 0) == 0
