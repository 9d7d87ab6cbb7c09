"""The terms of the surface energy budget, and the energy that they leave for H and LE."""

from typing import NamedTuple

from mostflux._formula import Dual, Real, flag, isnan, where
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.bulk import skin_of
from mostflux._layer.observations import Cover, Reading, screen, with_flags
from mostflux._layer.outputs import solver_output
from mostflux._layer.sky import Sky
from mostflux._physics import radiation
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.length_models import FlowModel
from mostflux._physics.vegetation import LAND_COVERS
from mostflux._status import Status

solver_output(
    "net_radiation",
    "W m-2",
    "Net radiation",
    "surface_net_downward_radiative_flux",
    comment="Positive toward the surface. The provenance says whether it was estimated.",
    needs={"radiation"},
    over_tiles="mean",
)
solver_output(
    "ground_heat_flux",
    "W m-2",
    "Ground heat flux",
    "downward_heat_flux_at_ground_level_in_soil",
    comment="Positive into the ground. The provenance says whether it was estimated.",
    needs={"radiation"},
    over_tiles="mean",
)


class EnergyTerms(NamedTuple):
    """The outputs of the energy budget. Where only their difference is given, two are None."""

    available_energy: Real
    net_radiation: Real | None = None
    ground_heat_flux: Real | None = None

    @property
    def known(self) -> dict[str, Real]:
        return {name: value for name, value in self._asdict().items() if value is not None}


ENERGY_OUTPUTS = EnergyTerms._fields


class Budget(NamedTuple):
    """The terms of A = Rn − G that the data gives, under the names of their quantities."""

    available_energy: Real | None = None
    net_radiation: Real | None = None
    ground_heat_flux: Real | None = None
    downwelling_shortwave: Real | None = None
    upwelling_shortwave: Real | None = None
    surface_albedo: Real | None = None
    downwelling_longwave: Real | None = None
    upwelling_longwave: Real | None = None
    surface_emissivity: Real | None = None

    @property
    def status(self) -> Real:
        status = 0
        for quantity, value in self._asdict().items():
            status |= screen(quantity, value)
        return status

    def available(self, surface_temperature: Real | None = None) -> Real:
        """The surface temperature matters only where the upwelling longwave is not measured."""
        if self.available_energy is not None:
            return self.available_energy
        net = self.net(surface_temperature)
        return net if self.ground_heat_flux is None else net - self.ground_heat_flux

    def net(self, surface_temperature: Real | None = None) -> Real:
        if self.net_radiation is not None:
            return self.net_radiation
        return self._net_shortwave() + self._net_longwave(surface_temperature)

    def _net_shortwave(self) -> Real:
        down: Real = self.downwelling_shortwave
        if self.upwelling_shortwave is not None:
            return down - self.upwelling_shortwave
        return thermo.net_shortwave(down, self.surface_albedo)

    def _net_longwave(self, surface_temperature: Real) -> Real:
        down: Real = self.downwelling_longwave
        if self.upwelling_longwave is not None:
            return down - self.upwelling_longwave
        return thermo.net_longwave(down, self.surface_emissivity, surface_temperature)


class Energy(NamedTuple):
    """A budget with its estimates made. The ground takes its flux and its share of Rn."""

    budget: Budget
    ground_share: Real | None
    status: Real

    def terms(self, surface_temperature: Real | None = None) -> EnergyTerms:
        budget = self.budget
        if budget.available_energy is not None:
            return EnergyTerms(budget.available_energy)
        net = budget.net(surface_temperature)
        ground = 0.0 if budget.ground_heat_flux is None else budget.ground_heat_flux
        if self.ground_share is not None:
            ground = ground + self.ground_share * net
        return EnergyTerms(net - ground, net, ground)

    def available(self, surface_temperature: Real | None = None) -> Real:
        return self.terms(surface_temperature).available_energy


class EnergyInputs(NamedTuple):
    """The terms that the data gives, and what stands in for the others."""

    budget: Budget
    sky: Sky = Sky()  # for a downward longwave that is not measured
    estimates_ground: bool = False
    leaf_area_index: Real | None = None

    @property
    def provides(self) -> set[str]:
        """The needs of outputs that it meets."""
        return {"energy"} if self.budget.available_energy is not None else {"energy", "radiation"}

    def with_sun_height(self) -> "EnergyInputs":
        return self._replace(sky=self.sky.with_sun_height())

    def completed(self, column: AirProfile, cover: Cover, finds_skin: bool = False) -> Energy:
        """Where the method `finds_skin`, the surface's emission is left to that temperature."""
        budget, share, status = self.budget, None, 0
        if self.estimates_ground and cover.surface_class == "land":
            budget, share, status = self._with_ground(cover)
        status |= budget.status
        if budget.downwelling_shortwave is None:
            return Energy(budget, share, status)

        if budget.upwelling_shortwave is None and budget.surface_albedo is None:
            budget = budget._replace(surface_albedo=typical("albedo", cover))
        if budget.downwelling_longwave is None:
            longwave, sky_status = self.sky.longwave(column)
            budget, status = budget._replace(downwelling_longwave=longwave), status | sky_status
        if finds_skin:
            return Energy(budget, share, status)
        if budget.upwelling_longwave is not None:
            net = budget.net()
        elif isinstance(cover.temperature, Reading):
            skin, skin_status = skin_of(cover, column.scheme)
            net, status = budget.net(skin), status | skin_status
        else:
            net = radiation.with_surface_heating(budget.net(column.mean_temperature))
        return Energy(Budget(None, net, budget.ground_heat_flux), share, status)

    def _with_ground(self, cover: Cover) -> tuple[Budget, Real, Real]:
        """The share of Rn that enters the ground, wherever that flux is not measured."""
        leaves, measured = self.leaf_area_index, self.budget.ground_heat_flux
        area, status = typical("leaf_area_index", cover), 0
        if leaves is not None:
            area = where(isnan(leaves), area, leaves)
            status = where(isnan(leaves), Status.GAP_FILLED, screen("leaf_area_index", leaves))
        share = radiation.ground_share(area)
        if measured is None:
            return self.budget, share, status
        is_gap = isnan(measured)
        budget = self.budget._replace(ground_heat_flux=where(is_gap, 0.0, measured))
        status = where(is_gap, with_flags(status, flag(is_gap, Status.GAP_FILLED)), 0)
        return budget, where(is_gap, share, 0.0), status


def typical(column: str, cover: Cover) -> Real:
    """The albedo or the leaf area index that is usual for a cover."""
    if cover.surface_class != "land":
        return getattr(LAND_COVERS["SNO" if cover.surface_class == "ice" else "WAT"], column)
    return cover.vegetation.typical(column, fixed_z0m(cover))


def fixed_z0m(cover: Cover) -> Real:
    """The roughness length that tells forest from grass. One that is not known tells nothing."""
    return 0.0 if cover.z0m is None or isinstance(cover.z0m, FlowModel) else cover.z0m


def saturation_slope(temperature: Real) -> Real:
    """Δ = des/dT over water, in Pa K⁻¹."""
    return thermo.saturation_over_water(Dual(temperature, {0: 1.0})).slopes[0]


def psychrometric_constant(air: Air, pressure: Real) -> Real:
    """γ = cp p / (ε λ), in Pa K⁻¹."""
    return air.heat_capacity * pressure / (thermo.MOLAR_MASS_RATIO * air.latent_heat)
