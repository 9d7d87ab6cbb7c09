"""Reading the terms of the surface energy budget."""

from mostflux._inputs.fields import Field
from mostflux._inputs.observed.sky import read_sky
from mostflux._inputs.observed.surface import EMISSIVITY
from mostflux._inputs.reader import EXPLICIT, Reader
from mostflux._layer.energy import Budget, EnergyInputs
from mostflux._layer.observations import Mast, Site
from mostflux._physics.schemes import Scheme

# The more complete, the earlier.
_SOURCES = ("available_energy", "net_radiation", "downwelling_shortwave")


def has_energy(reader: Reader) -> bool:
    return reader.has_any(_SOURCES)


def energy_source(reader: Reader) -> str | None:
    """The quantity from which the available energy comes: the user's, else the most complete."""
    named = [name for name in _SOURCES if reader.rank(name) == EXPLICIT]
    return next(iter(named or filter(reader.has, _SOURCES)), None)


def read_energy(
    reader: Reader, mast: Mast, site: Site, scheme: Scheme, finds_skin: bool = False
) -> EnergyInputs:
    """Where the method `finds_skin`, the surface's emission follows from that temperature."""
    source = energy_source(reader)
    if source is None and scheme.estimates_radiation:
        purpose = ", nor net_radiation or available_energy"
        return EnergyInputs(Budget(reader.missing("downwelling_shortwave", purpose)))
    if source in (None, "available_energy"):
        purpose = ", nor net_radiation or the radiation's components"
        return EnergyInputs(Budget(reader.require("available_energy", purpose)))
    if source == "net_radiation":
        energy = EnergyInputs(Budget(net_radiation=reader.require(source)))
    elif scheme.estimates_radiation:
        energy = _read_what_there_is(reader, mast, site, finds_skin)
    else:
        energy = EnergyInputs(read_components(reader, finds_skin))
    return _with_ground(reader, energy, site, scheme)


def _with_ground(reader: Reader, energy: EnergyInputs, site: Site, scheme: Scheme) -> EnergyInputs:
    ground, fix = reader.find("ground_heat_flux"), "give inputs={'ground_heat_flux': ...}."
    energy = energy._replace(budget=energy.budget._replace(ground_heat_flux=ground))
    others = [cover.surface_class for cover in site.covers if cover.surface_class != "land"]
    if "sea" in others:
        fix += (
            " Water stores most of the day's sunshine, so without that heat the fluxes over it can "
            "be wrong by hundreds of W m-2."
        )
    if not scheme.estimates_radiation or len(others) == len(site.covers):
        if ground is None:
            reader.assume(f"No heat is taken to go into the ground: {fix}")
        return energy
    leaves = reader.find("leaf_area_index")
    how = f"the net radiation and {'the' if leaves else 'a typical'} leaf_area_index"
    if ground is None:
        elsewhere = f", and is 0 over {' and '.join(others)}" if others else ""
        reader.assume(f"The ground heat flux is estimated from {how}{elsewhere}: {fix}")
    else:
        reader.assume(f"Any gaps in the ground heat flux are filled from {how}.", warning=False)
    return energy._replace(estimates_ground=True, leaf_area_index=leaves)


def _read_what_there_is(reader: Reader, mast: Mast, site: Site, finds_skin: bool) -> EnergyInputs:
    """The sunshine, and any other parts of the net radiation. The rest will be estimated."""
    names = ["downwelling_shortwave", "downwelling_longwave"]
    names.append(reader.best("upwelling_shortwave", "surface_albedo") or "surface_albedo")
    if not finds_skin:
        names.append("upwelling_longwave")
    budget = Budget(**{name: reader.find(name) for name in names})
    stand_ins = []
    if budget.upwelling_shortwave is None and budget.surface_albedo is None:
        stand_ins.append("a surface_albedo that is typical of the cover")
    if budget.downwelling_longwave is None:
        stand_ins.append("a downwelling_longwave from the air and the cloud")
    if finds_skin:
        budget = budget._replace(surface_emissivity=_emissivity(reader))
    elif budget.upwelling_longwave is None:
        has_skin = all(cover.temperature is not None for cover in site.covers)
        source = "surface" if has_skin else "air"
        stand_ins.append(f"an upwelling_longwave from the {source} temperature")
        budget = budget._replace(surface_emissivity=_emissivity(reader, warning=False))
    if stand_ins:
        reader.assume(
            f"The net radiation is estimated, with {', '.join(stand_ins)}: give what is measured "
            "in inputs=, or net_radiation."
        )
    if budget.downwelling_longwave is None:
        return EnergyInputs(budget, read_sky(reader, mast))
    return EnergyInputs(budget)


def read_components(reader: Reader, finds_skin: bool) -> Budget:
    """The parts of the net radiation."""
    purpose = ", which the net radiation needs"
    reflected = reader.best("upwelling_shortwave", "surface_albedo") or "surface_albedo"
    needed = ["downwelling_shortwave", reflected, "downwelling_longwave"]
    if not finds_skin:
        needed.append("upwelling_longwave")
    budget = Budget(**{name: reader.require(name, purpose) for name in needed})
    return budget._replace(surface_emissivity=_emissivity(reader)) if finds_skin else budget


def _emissivity(reader: Reader, warning: bool = True) -> Field:
    text = (
        f"The surface's emissivity is taken to be {EMISSIVITY}: give "
        "inputs={'surface_emissivity': ...}."
    )
    return reader.find_or_assume("surface_emissivity", EMISSIVITY, text, warning)
