"""Kinds of surface: their models, and the table of roughness lengths."""

import math
from typing import Literal, NamedTuple

from mostflux._physics.coefficients import Coefficients, coefficients
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import LengthModel, Role
from mostflux._physics.roughness import Ratio
from mostflux._physics.vegetation import LAND_COVERS

SurfaceClass = Literal["land", "sea", "ice"]
SURFACE_CLASSES: tuple[SurfaceClass, ...] = ("land", "sea", "ice")
OPEN_TERRAIN_Z0M = 0.03  # m


@coefficients
class Surface(Coefficients):
    """The models that a `Scheme` uses over land, sea or ice.

    Parameters
    ----------
    z0m
        Metres or a model. None takes the data's roughness length, else 0.03 m with a warning.
    z0h, z0q
        Metres or a model. A `z0q` of None takes what `z0h` is given.
    gustiness
        A model, or None for no gusts.
    """

    z0m: float | LengthModel | None = None
    z0h: float | LengthModel = Ratio()
    z0q: float | LengthModel | None = None
    gustiness: Gustiness | None = None

    def _validate(self) -> None:
        roles: tuple[Role, ...] = ("z0m", "z0h", "z0q")
        for role in roles:
            value = getattr(self, role)
            fits = isinstance(value, LengthModel) and role in value._roles
            fits |= isinstance(value, float) and value > 0.0
            fits |= value is None and role != "z0h"
            self._require(fits, role, f"a positive length or a model for {role}")
        gusts = self.gustiness is None or isinstance(self.gustiness, Gustiness)
        self._require(gusts, "gustiness", "None or a models.Gustiness")


class SurfaceType(NamedTuple):
    """A named surface: whether it is land, sea or ice, and its z0m and displacement in m."""

    surface_class: SurfaceClass
    z0m: float | None = None
    displacement: float = 0.0
    land_cover: str | None = None  # the code of the IGBP class that it belongs to


def _geometric_mean(low: float, high: float) -> float:
    return math.sqrt(low * high)


# Jacobson (2005), Table 8.1, in metres, with the geometric mean of each range. The three classes
# set no length: their models are the scheme's.
ROUGHNESS_TYPES: dict[str, SurfaceType] = {
    **{name: SurfaceType(name) for name in SURFACE_CLASSES},
    "smooth_sea": SurfaceType("sea", 1e-5),
    "rough_sea": SurfaceType("sea", _geometric_mean(1.5e-5, 1.5e-3)),
    "smooth_ice": SurfaceType("ice", 1e-5),
    "snow": SurfaceType("ice", _geometric_mean(5e-5, 1e-4)),
    "level_desert": SurfaceType("land", 3e-4, 0.0, "BSV"),
    "short_grass": SurfaceType("land", _geometric_mean(0.003, 0.01), 0.0, "GRA"),
    "long_grass": SurfaceType("land", _geometric_mean(0.04, 0.1), 0.0, "GRA"),
    "savannah": SurfaceType("land", 0.4, 4.8, "SAV"),
    "crops": SurfaceType("land", _geometric_mean(0.04, 0.2), _geometric_mean(0.27, 1.3), "CRO"),
    "orchard": SurfaceType("land", _geometric_mean(0.5, 1.0), _geometric_mean(3.3, 6.7), "CRO"),
    "coniferous_forest": SurfaceType(
        "land", _geometric_mean(0.28, 3.9), _geometric_mean(6.3, 25.3), "ENF"
    ),
    "tropical_forest": SurfaceType("land", 2.2, 29.8, "EBF"),
    "low_buildings": SurfaceType("land", 0.26, 0.0, "URB"),
    "tall_buildings": SurfaceType("land", 5.1, 0.0, "URB"),
}

_CLASS_OF_COVER: dict[str, SurfaceClass] = {"SNO": "ice", "WAT": "sea"}
# A cover sets no length either: those follow from the canopy's height.
COVER_TYPES = {
    name: SurfaceType(_CLASS_OF_COVER.get(code, "land"), land_cover=code)
    for code, cover in LAND_COVERS.items()
    for name in (code, cover.name)
}
SURFACE_TYPES = ROUGHNESS_TYPES | COVER_TYPES
