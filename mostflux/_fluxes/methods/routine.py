"""The routine method: one wind, one temperature, and the cloud or the sunshine.

By day it is that of Holtslag and van Ulden (1983), and by night that of Venkatram (1980), as in
AERMET (Cimorelli et al. 2005).
"""

import math
from typing import Any, NamedTuple

from mostflux._fluxes.methods.base import FluxPlan, Method, Request, flux_plan
from mostflux._fluxes.methods.bulk import read_surfaces_without_gusts
from mostflux._fluxes.methods.equilibrium import (
    CLEAR_NIGHT_THETA,
    off_land,
    require_one_level_over_land,
)
from mostflux._formula import Real, flag, isnan, log, maximum, minimum, run, sqrt, where
from mostflux._inputs.observed.energy import energy_source
from mostflux._inputs.observed.sky import read_sky, timed_fields
from mostflux._inputs.observed.sun import read_sun
from mostflux._layer import known_heat
from mostflux._layer.air import AirProfile
from mostflux._layer.energy import Budget, psychrometric_constant, saturation_slope, typical
from mostflux._layer.equations import Scales
from mostflux._layer.known_heat import Forcing, Friction, KnownHeat
from mostflux._layer.measured import without_bad_humidity
from mostflux._layer.observations import Cover, Mast, has_value, screen, with_flags
from mostflux._layer.obukhov import Solution
from mostflux._layer.output_table import Outputs
from mostflux._layer.outputs import described
from mostflux._layer.sky import USUAL_CLOUD, Sky
from mostflux._layer.solvers import EachCover
from mostflux._physics import radiation, similarity
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import LAND_SCHEME, Scheme
from mostflux._status import Status

_GROUND_SHARE = 0.1
_ADVECTED_HEAT = 20.0  # β, in W m⁻²: what watered grass evaporates beyond the equilibrium rate
_STABLE_SLOPE = 5.0  # of φm = 1 + 5 ζ
_LARGEST_DOWNWARD_FLUX = 64.0  # W m⁻²


class RoutineInputs(NamedTuple):
    """What the method reads beyond the mast and the cover."""

    sky: Sky
    budget: Budget  # of those terms that are known: Rn or the albedo, and G
    bowen_ratio: Real | None


def is_allowed(request: Request) -> bool:
    return request.reader.has_any(("cloud_fraction", "downwelling_shortwave", "net_radiation"))


def plan(request: Request) -> FluxPlan:
    reader = request.reader
    site = read_surfaces_without_gusts(request, "z0h", "z0q", "humidity")
    require_one_level_over_land(request, site)
    if any(x.surface_class == "land" and isinstance(x.z0m, FlowModel) for x in site.covers):
        reader.problem("The routine method needs a z0m= that does not depend on u*.")
    bowen = reader.find("bowen_ratio")
    if bowen is None:
        reader.assume(
            "The surface is taken to evaporate as well-watered grass does: give "
            "inputs={'bowen_ratio': ...} if it is drier."
        )
    solver = EachCover(solve, (RoutineInputs(*_read_radiation(request), bowen),))
    provides = {"scales", "humidity", "energy", "radiation"}
    return flux_plan(request, site, solver, provides, also=[described("z0m")])


def _read_radiation(request: Request) -> tuple[Sky, Budget]:
    reader, mast = request.reader, request.sensors.mast
    if not is_allowed(request):
        reader.missing("cloud_fraction", ", nor downwelling_shortwave or net_radiation")
        return Sky(), Budget()
    sky, budget = read_sky(reader, mast), Budget(ground_heat_flux=reader.find("ground_heat_flux"))
    if budget.ground_heat_flux is None:
        reader.assume("By day, a tenth of the net radiation enters the ground.", warning=False)
    if reader.has("net_radiation") and energy_source(reader) != "downwelling_shortwave":
        return sky, budget._replace(net_radiation=reader.find("net_radiation"))
    source = "sunshine" if reader.has("downwelling_shortwave") else "sun's height"
    reader.assume(f"The net radiation is estimated from the {source} and the cloud.", warning=False)
    if reader.has("downwelling_shortwave"):
        sky = sky._replace(sunshine=reader.find("downwelling_shortwave"))
    else:
        fields = [reader.require("cloud_fraction"), *timed_fields(mast)]
        sky = sky._replace(sun=read_sun(reader, fields, "the estimate of the sunshine"))
    albedo = reader.find("surface_albedo")
    if albedo is None:
        reader.assume("The albedo is the cover's typical one: give inputs={'surface_albedo': ...}.")
    return sky, budget._replace(surface_albedo=albedo)


def solve(
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    weather: RoutineInputs,
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    if cover.surface_class != "land":  # no value is given there, but the formulas need a length
        cover = cover._replace(z0m=cover.displacement)
    weather = weather._replace(sky=weather.sky.with_sun_height())
    problem, day = run(_by_day, mast, cover, scheme, weather)
    problem = problem.over(cover, scheme)
    friction = known_heat.solve(problem, cover.similarity(scheme, from_surface=False), False)
    return run(_outputs, names, problem, friction, day, scheme)


class _Day(NamedTuple):
    cloud: Real
    net_radiation: Real
    ground_heat_flux: Real  # NaN unless it is measured
    available_energy: Real
    sensible_heat_flux: Real  # 0 by night


def _net_radiation(weather: RoutineInputs, cover: Cover, temperature: Real, cloud: Real) -> Real:
    """Rn = [(1 − α) K↓ + 5.31e-13 T⁶ − σ T⁴ + 60 N] / 1.12."""
    sky, budget = weather.sky, weather.budget
    if budget.net_radiation is not None:
        return budget.net_radiation
    sunshine = sky.sunshine
    if sunshine is None:
        sunshine = radiation.sunshine_under_cloud(sky.cosine_of_zenith, cloud)
    albedo = typical("albedo", cover) if budget.surface_albedo is None else budget.surface_albedo
    longwave = thermo.net_longwave(
        radiation.longwave_swinbank(temperature, cloud), 1.0, temperature
    )
    return (thermo.net_shortwave(sunshine, albedo) + longwave) / radiation.SURFACE_HEATING


def _by_day(
    mast: Mast, cover: Cover, scheme: Scheme, weather: RoutineInputs
) -> tuple[KnownHeat, _Day]:
    """H = A γ / (Δ + γ) − 20 W m⁻² on watered grass, or H = A Bo / (1 + Bo)."""
    column = without_bad_humidity(AirProfile(mast, cover.displacement, scheme))[0]
    air, temperature = column.air("land"), column.mean_temperature
    sky, budget, bowen = weather
    cloud, status = sky.cloud(radiation.cloud_holtslag_van_ulden)
    if budget.net_radiation is not None:  # the cloud then only refines the night's θ*
        cloud = where(has_value(status), cloud, USUAL_CLOUD)
        status = where(has_value(status), status, Status.GAP_FILLED)
    net = _net_radiation(weather, cover, temperature, cloud)
    measured = math.nan if budget.ground_heat_flux is None else budget.ground_heat_flux
    ground = where(isnan(measured), _GROUND_SHARE * net, measured)
    if budget.ground_heat_flux is not None:
        status |= where(isnan(measured), Status.GAP_FILLED, screen("ground_heat_flux", measured))
    if budget.net_radiation is None:
        status |= screen("downwelling_shortwave", sky.sunshine)
    if sky.cosine_of_zenith is not None:
        status |= flag(isnan(sky.cosine_of_zenith), Status.MISSING_INPUT)
    status |= budget._replace(ground_heat_flux=None).status | off_land(cover)

    available = net - ground
    if bowen is None:
        gamma = psychrometric_constant(air, column.surface_pressure)
        heat = available * gamma / (saturation_slope(temperature) + gamma) - _ADVECTED_HEAT
    else:
        heat = available * bowen / (1.0 + bowen)
        fault = screen("bowen_ratio", bowen) | flag(bowen < 0.0, Status.IMPOSSIBLE_INPUT)
        status |= where(net > 0.0, fault, 0)
    heat = where((net > 0.0) & (heat > 0.0), heat, 0.0)
    forcing = Forcing.of_heat(heat, 0.0, air, scheme)
    status |= column.status | mast.temperature[0].status
    problem = known_heat.known_heat(column, cover, air, forcing, status)
    return problem, _Day(cloud, net, measured, available, heat)


def _by_night(problem: KnownHeat, cloud: Real, scheme: Scheme) -> tuple[Real, Real, Real]:
    """u* and H from θ* = 0.09 (1 − N²/2) and a log-linear profile, and whether H was limited.

    Below a critical wind that θ* has no root, and is scaled down with the wind.
    """
    (z0m, height), air, speed = problem.span, problem.air, problem.speed
    theta = CLEAR_NIGHT_THETA * (1.0 - 0.5 * cloud * cloud)
    drag = scheme.family.kappa / log(height / z0m)
    buoyancy = similarity.buoyancy(theta, air.reference_temperature, scheme.gravity)
    critical = 2.0 * sqrt(_STABLE_SLOPE * height * buoyancy / drag)
    u = 0.5 * drag * speed * (1.0 + sqrt(maximum(1.0 - (critical / speed) ** 2, 0.0)))
    downward = air.density * air.heat_capacity * u * theta * minimum(speed / critical, 1.0)
    is_limited = (speed < critical) | (downward > _LARGEST_DOWNWARD_FLUX)
    return u, -minimum(downward, _LARGEST_DOWNWARD_FLUX), is_limited


def _outputs(
    names: tuple[str, ...], problem: KnownHeat, friction: Friction, day: _Day, scheme: Scheme
) -> dict[str, Real]:
    """LE is what H leaves of the available energy, if anything. The ground closes the budget."""
    is_day = day.sensible_heat_flux > 0.0
    night_u, night_heat, is_limited = _by_night(problem, day.cloud, scheme)
    u = where(is_day, friction.u, night_u)
    heat = where(is_day, day.sensible_heat_flux, night_heat)
    latent = where(day.net_radiation > 0.0, maximum(day.available_energy - heat, 0.0), 0.0)
    unit = Forcing.of_heat(heat, latent, problem.air, scheme)
    scales = Scales(
        unit.s / u**3, u, unit.theta / u, unit.humidity / u, problem.speed, friction.z0m
    )
    status = with_flags(friction.status, flag(~is_day & is_limited, Status.FLUX_LIMITED))
    fluxes = known_heat.fluxes_of(problem, Solution(scales, status), scheme)
    net, measured = day.net_radiation, day.ground_heat_flux
    ground = where(isnan(measured), net - heat - latent, measured)
    vars(fluxes).update(net_radiation=net, ground_heat_flux=ground, available_energy=net - ground)
    return fluxes.named(names)


METHOD = Method(
    "routine",
    plan,
    is_allowed,
    needs="wind, air temperature, and the cloud or the sunshine",
    keywords=("z0m", "family"),
    default_scheme=LAND_SCHEME,
)
