"""Conductances, potential evaporation and closure, for any method that has what they need."""

from typing import Any, NamedTuple

from mostflux._fluxes.extensions import closure
from mostflux._fluxes.methods.base import FluxPlan, Request
from mostflux._fluxes.methods.known_fluxes import MEASURED
from mostflux._formula import Real, run, where
from mostflux._inputs.heights import UNKNOWN_HEIGHT
from mostflux._inputs.observed.energy import energy_source, read_energy
from mostflux._inputs.reader import Reader
from mostflux._layer.big_leaf import BIG_LEAF, CORRECTED, air_values, conditioning
from mostflux._layer.energy import ENERGY_OUTPUTS, Budget, Energy, EnergyInputs
from mostflux._layer.gaps import are_all_missing, valid, valid_air
from mostflux._layer.mosaic import over_site
from mostflux._layer.observations import Cover, Mast, Site, has_value
from mostflux._layer.output_table import Outputs, Solved, inputs_for
from mostflux._layer.outputs import OUTPUTS, described
from mostflux._layer.resistances import RESISTANCES, resistances
from mostflux._layer.solvers import Solver
from mostflux._layer.wind import with_resolved_wind
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import Scheme
from mostflux._status import Status

_NAMES = tuple(name for name, entry in OUTPUTS.items() if BIG_LEAF in entry.needs)
_OF_RESISTANCES = (*RESISTANCES, *(x for x in _NAMES if "resistances" in OUTPUTS[x].needs))
_LACKING = {
    "resistances": "it needs the wind and the friction velocity",
    "humidity": "it needs the latent heat flux",
    "air humidity": "the data has no air humidity",
    "driving energy": "it needs the net radiation, or the latent heat flux",
    "energy": "it needs the net radiation, or all four of its parts",
}
_TURBULENT = ("sensible_heat_flux", "latent_heat_flux")


def extend(plan: FluxPlan, request: Request) -> FluxPlan:
    """`plan`, with these outputs if the fluxes are measured or the call names one."""
    options, is_measured = request.options, MEASURED in plan.provides
    # They stay out of other methods' "all", as their cautions would fall on every night.
    if not (is_measured or options.asks_for(*_NAMES, *closure.OUTPUTS)):
        return plan
    if plan.site.tiled:
        lost = dict.fromkeys([*_NAMES, *closure.OUTPUTS], "each tile has its own")
        return plan._replace(withheld={**plan.withheld, **lost})

    budget = None if "energy" in plan.provides else _measured_budget(request, plan)
    own = [] if budget is None else list(ENERGY_OUTPUTS)
    if budget is not None and budget.available_energy is not None:
        own = ["available_energy"]
    if plan.mast.wind and "scales" in plan.provides:
        own += [name for name in RESISTANCES if name not in plan.available]
    provides = _provides(plan, own, budget)
    unmet = {name: sorted(OUTPUTS[name].needs - provides) for name in _NAMES}
    offered = [name for name in _NAMES if not unmet[name]]
    withheld = {name: _LACKING[needs[0]] for name, needs in unmet.items() if needs}

    has_one_level = all(len(keys) <= 1 for keys in request.levels.values())
    is_core = is_measured and has_one_level
    level = _reference_level(request)
    if "heat_resistance" in own and (is_core or options.asks_for("all", *_OF_RESISTANCES)):
        _doubt_level(request, level, has_one_level)
    if "energy" not in provides and "driving energy" in provides:
        text = "With no net radiation, H + LE stands for the energy that drives evaporation."
        request.reader.assume(text, warning=False)
    core = [x for x in (*offered, "available_energy") if is_core and x not in CORRECTED]
    solver = BigLeaf(
        plan.solver, (*own, *offered), level, budget, "energy" in provides, is_measured
    )
    plan = plan._replace(
        solver=solver,
        provides=provides,
        available={**plan.available, **{name: described(name) for name in (*own, *offered)}},
        withheld={**plan.withheld, **withheld},
        core=[*plan.core, *core],
    )
    return closure.extend(plan, request)


def _provides(plan: FluxPlan, own: list[str], budget: Budget | None) -> frozenset[str]:
    needs = {BIG_LEAF, *plan.provides}
    if budget is not None:
        needs |= EnergyInputs(budget).provides
    if needs & {"energy", "humidity"}:
        needs.add("driving energy")
    if plan.mast.humidity:
        needs.add("air humidity")
    if {*own, *plan.available} >= set(RESISTANCES):
        needs.add("resistances")
    return frozenset(needs)


def _measured_budget(request: Request, plan: FluxPlan) -> Budget | None:
    """An estimate of the radiation would be taken for a lack of closure."""
    if not _has_measured_energy(request.reader):
        return None
    scheme = plan.scheme.replace(estimates_radiation=False)
    return read_energy(request.reader, plan.mast, plan.site, scheme).budget


def _has_measured_energy(reader: Reader) -> bool:
    source = energy_source(reader)
    if source != "downwelling_shortwave":
        return source is not None
    has_longwave = reader.has("downwelling_longwave") and reader.has("upwelling_longwave")
    return has_longwave and reader.has_any(("upwelling_shortwave", "surface_albedo"))


class ReferenceLevel(NamedTuple):
    """The place of one sensor of each kind among a mast's. None, if it has none."""

    wind: int | None
    temperature: int | None
    humidity: int | None

    def of(self, mast: Mast) -> Mast:
        def chosen(sensors: Any, index: int | None) -> Any:
            return () if index is None else (sensors[index],)

        wind, temperature, humidity = map(
            chosen, (mast.wind, mast.temperature, mast.humidity), self
        )
        return with_resolved_wind(Mast(wind, temperature, humidity, mast.pressure))


def _reference_level(request: Request) -> ReferenceLevel:
    """The highest that most kinds of sensor share. A kind that is not there gives its highest."""
    groups = request.levels.values()
    shared = request.levels["temperature"]
    for keys in (request.levels["humidity"], request.levels["wind"]):
        shared = [key for key in shared if key in keys] or shared

    def index(keys: list[float | str]) -> int | None:
        if shared and shared[-1] in keys:
            return keys.index(shared[-1])
        return len(keys) - 1 if keys else None

    return ReferenceLevel(*map(index, groups))


def _doubt_level(request: Request, level: ReferenceLevel, has_one_level: bool) -> None:
    if level.wind is None or level.temperature is None:
        return
    wind, air = request.levels["wind"][level.wind], request.levels["temperature"][level.temperature]
    if not has_one_level or (wind != air and UNKNOWN_HEIGHT not in (wind, air)):
        places = [f"{x:g} m" if isinstance(x, float) else x for x in (wind, air)]
        advice = "" if has_one_level else ": choose others with use_heights="
        request.reader.assume(
            f"The conductances take the wind at {places[0]} and the air at {places[1]} for the "
            f"one level at which the fluxes hold{advice}."
        )


class BigLeaf(NamedTuple):
    """Another method's solver, and what follows from its fluxes at one level of the mast."""

    method: Solver
    own: tuple[str, ...]
    level: ReferenceLevel
    budget: Budget | None  # unless the method has its own
    has_energy: bool
    outlives_fluxes: bool  # whether a record without fluxes still has what does not need them

    def solve(
        self, mast: Mast, site: Site, scheme: Scheme, names: tuple[str, ...], precision: Any
    ) -> Outputs:
        own = tuple(name for name in names if name in self.own)
        if not own:
            return self.method.solve(mast, site, scheme, names, precision)
        needed = self._needed(own, site)
        wanted = tuple(dict.fromkeys([*(name for name in names if name not in own), *needed]))
        outputs = self.method.solve(mast, site, scheme, wanted, precision)

        def derive(points: Any, cover: Cover) -> Outputs:
            return run(_derived, own, needed, self.outlives_fluxes, cover, scheme, *points)

        level = self.level.of(mast)
        if not self._finds_resistances(own):
            level = level._replace(wind=())
        points = (level, self.budget, tuple(outputs[name] for name in needed))
        return outputs | over_site(derive, points, site)

    def _finds_resistances(self, own: tuple[str, ...]) -> bool:
        """Whether these outputs need a resistance that the method does not give."""
        read = inputs_for(own, lambda name: name in _NAMES)
        return any(name in RESISTANCES and name in self.own for name in read)

    def _needed(self, own: tuple[str, ...], site: Site) -> tuple[str, ...]:
        """The method's outputs from which these follow."""
        read = set(inputs_for(own, lambda name: name in _NAMES))
        if "driving_energy" in read:
            read |= {"available_energy"} if self.has_energy else set(_TURBULENT)
        if self._finds_resistances(own):
            read.add("friction_velocity")
            if any(isinstance(x.z0h, FlowModel) and x.z0h._needs for x in site.covers):
                read.add("inverse_obukhov_length")
        return ("flux_status", *(x for x in OUTPUTS if x in read and x not in self.own))


def _derived(
    names: tuple[str, ...],
    known_names: tuple[str, ...],
    outlives_fluxes: bool,
    cover: Cover,
    scheme: Scheme,
    mast: Mast,
    budget: Budget | None,
    known_values: tuple[Real, ...],
) -> dict[str, Real]:
    """The mast has a wind only if the resistances are to be found from it."""
    known = dict(zip(known_names, known_values, strict=True))
    column = valid_air(mast, cover.displacement, scheme)[0]
    air, status = column.air(cover.surface_class), known["flux_status"]
    values = {"kappa": scheme.family.kappa, **air_values(column, air)}
    if budget is not None:
        terms = Budget(*map(valid, budget._fields, budget))
        values |= Energy(terms, None, 0).terms().known
    cautions = 0
    if mast.wind:
        u, s = known["friction_velocity"], known.get("inverse_obukhov_length")
        found, cautions = resistances(column, air, cover, u, s)
        values |= found
    values |= known
    if "available_energy" in values:
        values["driving_energy"] = values["available_energy"]
    elif values.keys() >= set(_TURBULENT):
        values["driving_energy"] = sum(values[name] for name in _TURBULENT)

    solved = Solved(**values)
    goes_on = has_value(status) | outlives_fluxes
    cautions |= where(has_value(status), status, Status.SOME_OUTPUTS_MISSING)
    vars(solved).update(flux_status=where(goes_on, cautions | conditioning(solved, names), status))
    outputs = solved.named([*names, "flux_status"])
    has_nothing = are_all_missing(outputs) & ~has_value(status)
    return outputs | {"flux_status": where(has_nothing, status, outputs["flux_status"])}
