"""The sea of ECMWF's IFS (Beljaars 1995), with its cool skin (Zeng and Beljaars 2005)."""

import math
from typing import Any, NamedTuple

from mostflux._formula import Real, cbrt, exp, isnan, log, maximum, minimum, where
from mostflux._inputs.reader import Reader
from mostflux._layer.air import Air
from mostflux._layer.differences import Differences
from mostflux._layer.equations import Layer
from mostflux._layer.observations import Cover, Mast, Sea
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.families import FAMILIES
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import Flow, FlowModel, Role
from mostflux._physics.roughness import Ecmwf
from mostflux._physics.schemes import Scheme
from mostflux._physics.surfaces import Surface
from mostflux._sea import cool_skin, moist_air
from mostflux._sea.base import register
from mostflux._sea.clipped import clipped
from mostflux._sea.cool_skin import FIRST_DROP, Skin, Water
from mostflux._sea.one_pass import SeaLayer, Transfers
from mostflux._sea.substitution import Substitution
from mostflux._status import Status

ALBEDO, EMISSIVITY = 0.066, 0.98
WATER_DENSITY, WATER_HEAT_CAPACITY = 1025.0, 4190.0
_THICKEST_SKIN = 0.007  # m


def water_friction_velocity(friction_velocity: Real) -> Real:
    """From the air's, with an air density of 1.2 kg m⁻³."""
    return maximum(friction_velocity, 1e-4) * math.sqrt(1.2 / WATER_DENSITY)


class CoolSkin(NamedTuple):
    """Unlike COARE's skin, it has no term for the salt that evaporation leaves."""

    water: Water
    saturation: Real  # the surface's humidity without a skin, or 0 if the point is solved dry
    saturation_rate: Real  # d ln qs / dT

    def differences(self, skin: Skin, layer: Layer) -> tuple[Real, Real]:
        """Of θ and q, from the skin to the air."""
        drier = self.saturation * (1.0 - exp(-self.saturation_rate * skin.drop))
        return layer.theta + skin.drop, layer.humidity + drier

    def next(
        self, skin: Skin, layer: Layer, air: Air, u: Real, transfers: Transfers
    ) -> tuple[Skin, Real]:
        """The skin after one more pass, and its change as a share of a kelvin."""
        water, (theta, humidity) = self.water, self.differences(skin, layer)
        heat, vapor = theta * transfers.heat, humidity * transfers.vapor
        gain = (
            air.density * u * (air.heat_capacity * heat + air.latent_heat * vapor)
            + thermo.net_longwave(
                water.downwelling_longwave, EMISSIVITY, water.temperature - skin.drop
            )
            + maximum(cool_skin.absorbed_share(skin.thickness), 0.01) * water.absorbed_shortwave
        )
        velocity = water_friction_velocity(u)
        sinking = maximum(-gain, 0.0) * water.expansion
        convection = cool_skin.convection(
            sinking, layer.gravity, velocity**2, WATER_DENSITY, WATER_HEAT_CAPACITY
        )
        # The IFS limits the thickness only under heating. That leaves a jump, worth 0.01 K at most.
        thickness = minimum(
            cool_skin.sheared_thickness(velocity) / cbrt(convection), _THICKEST_SKIN
        )
        cooled = cool_skin.conducting(-gain, thickness)
        return cooled, abs(cooled.drop - skin.drop) + 100.0 * abs(thickness - skin.thickness)


class _CharnockFields(NamedTuple):
    model: Ecmwf
    alpha: Real


class _WaveCharnock(_CharnockFields, FlowModel):
    """z0m with a wave model's α, where that has a value. As a tuple, it can hold an array."""

    def _length(self, role: Role, flow: Flow) -> Real:
        excess = where(isnan(self.alpha), 0.0, self.alpha - self.model.alpha)
        return self.model._length(role, flow) + excess / flow.gravity * flow.friction_velocity**2


def _differences(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Differences, CoolSkin | None]:
    found, sea = moist_air.differences_of(mast, cover, scheme), cover.sea
    assert sea is not None
    if not sea.has_cool_skin:
        return found, None
    column = moist_air.GoffProfile(mast, cover.displacement, scheme)
    temperature: Real = found.surface_temperature
    warm = moist_air.surface_humidity(cover, column, temperature)
    cool = moist_air.surface_humidity(cover, column, temperature - FIRST_DROP)
    water = Water(
        temperature,
        thermo.net_shortwave(sea.downwelling_shortwave, ALBEDO),
        sea.downwelling_longwave,
        cool_skin.thermal_expansion(temperature),
    )
    is_dry = found.motion.status & int(Status.NO_HUMIDITY) != 0
    rate = where(warm == cool, 0.0, log(warm / cool) / FIRST_DROP)
    return found, CoolSkin(water, where(is_dry, 0.0, warm), rate)


class Ifs(Substitution):
    name = "ecmwf"
    lower_psi = True
    albedo, emissivity, warm_layer = ALBEDO, EMISSIVITY, "ecmwf"
    least_speed = 0.2
    differences = staticmethod(_differences)

    def read(self, reader: Reader, cover: Cover, sea: Sea) -> Sea:
        if not isinstance(cover.z0m, Ecmwf):
            return sea
        return sea._replace(charnock_parameter=reader.find("charnock_parameter"))

    def problem(
        self, mast: Mast, cover: Cover, scheme: Scheme, differences: Differences, extras: Any
    ) -> SeaLayer:
        assert cover.sea is not None
        if cover.sea.charnock_parameter is not None:
            assert isinstance(cover.z0m, Ecmwf)
            cover = cover._replace(z0m=_WaveCharnock(cover.z0m, cover.sea.charnock_parameter))
        return (
            super()
            .problem(mast, cover, scheme, differences, extras)
            ._replace(skin=extras, uses_richardson=True)
        )


register(
    Ifs(),
    Scheme(
        name="ecmwf",
        sea_algorithm="ecmwf",
        family=clipped(FAMILIES["beljaars_holtslag1991"], -50.0, 5.0),
        gravity=9.8,
        heat_capacity=1005.0,
        cool_skin=True,
        sea=Surface(z0m=Ecmwf(), z0h=Ecmwf(), gustiness=Gustiness(minimum=0.0)),
    ),
)
