"""The method for fluxes that were measured: their scales, and all else that follows from them.

Nothing is solved for, so a gap in one input costs only the outputs that are computed from it.
"""

import math
from typing import Any

from mostflux._fluxes.methods.base import FluxPlan, Method, Request, flux_plan
from mostflux._formula import Real, flag, isnan, run, where
from mostflux._inputs.heights import UNKNOWN_HEIGHT
from mostflux._inputs.observed.measured import HEAT, MOMENTUM, read_fluxes, read_gap_flags
from mostflux._inputs.observed.surface import length, read_site, with_models
from mostflux._layer import wind
from mostflux._layer.equations import Scales
from mostflux._layer.gaps import are_all_missing, valid_air, valid_reading
from mostflux._layer.measured import MeasuredFluxes, kinematic, turbulence_of
from mostflux._layer.observations import Cover, Mast, Reading
from mostflux._layer.obukhov import Solution
from mostflux._layer.output_table import Outputs
from mostflux._layer.outputs import described
from mostflux._layer.solved import FromScales
from mostflux._layer.solvers import EachCover
from mostflux._physics.length_models import FlowModel
from mostflux._physics.schemes import LAND_SCHEME, Scheme
from mostflux._status import Status

MEASURED = "measured fluxes"  # the need that only this method meets


def is_allowed(request: Request) -> bool:
    return request.reader.has_any(MOMENTUM) and request.reader.has_any(HEAT)


def plan(request: Request) -> FluxPlan:
    reader, sensors = request.reader, request.sensors
    known = read_fluxes(reader)
    site = read_site(reader, request.site, must_know=False, scheme=request.scheme)
    site = site._replace(covers=tuple(_with_roughness(request, x) for x in site.covers))
    solver = EachCover(solve, (known, read_gap_flags(reader, known, sensors.mast)))
    planned = flux_plan(
        request,
        site,
        solver,
        {"scales", "humidity", MEASURED},
        also=[described("bowen_ratio")],
        lacking={} if known.moisture else {"humidity": "the data has no latent heat flux"},
    )
    if sensors.wind_keys[-1:] in ([], [UNKNOWN_HEIGHT]):
        return planned.without(["stability_parameter"], "it needs the wind and its height")
    return planned


def _with_roughness(request: Request, cover: Cover) -> Cover:
    """The roughness lengths serve only the boundary-layer resistance, in place of Thom's."""
    reader, options = request.reader, request.site
    if options.z0h is None:
        if options.z0m is not None and not request.options.asks_for("pasquill_class"):
            reader.problem(
                "With u* known, z0m= serves only beside z0h=, or for the output 'pasquill_class'."
            )
        return cover
    if isinstance(options.z0h, FlowModel) and not options.z0h._needs and options.z0m is None:
        # A fixed ratio to z0m is the same for any z0m.
        return cover._replace(z0m=1.0, z0h=length(reader, "z0h", options.z0h))
    return with_models(reader, cover, options, request.scheme, ("z0q", "gustiness", "humidity"))


def solve(
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    known: MeasuredFluxes,
    gap_flags: tuple[Real, ...],
    names: tuple[str, ...],
    precision: Any,
) -> Outputs:
    return run(_outputs, names, mast._replace(wind=mast.wind[-1:]), cover, scheme, known, gap_flags)


def _outputs(
    names: tuple[str, ...],
    mast: Mast,
    cover: Cover,
    scheme: Scheme,
    known: MeasuredFluxes,
    gap_flags: tuple[Real, ...],
) -> dict[str, Real]:
    fluxes, reasons = _fluxes(mast, cover, scheme, known)
    for gap_flag in gap_flags:
        fluxes.flux_status |= flag(gap_flag > 0.0, Status.GAP_FILLED)
    outputs = fluxes.named([*names, "flux_status"])
    has_nothing = are_all_missing(outputs) & (reasons != 0)
    return outputs | {"flux_status": where(has_nothing, reasons, outputs["flux_status"])}


def _fluxes(
    mast: Mast, cover: Cover, scheme: Scheme, given: MeasuredFluxes
) -> tuple[FromScales, Real]:
    """The values, with cautions alone in their status, and the reasons why any are missing."""
    assert given.heat is not None
    column = valid_air(mast, cover.displacement, scheme)[0]
    air, heat = column.air(cover.surface_class), valid_reading(given.heat)
    moisture = given.moisture and valid_reading(given.moisture)
    known = MeasuredFluxes(tuple(map(valid_reading, given.momentum)), heat, moisture, given.length)
    found = turbulence_of(column.mast, cover, scheme, known)
    reasons = turbulence_of(mast, cover, scheme, given).flux_status & int(Status.NO_VALUE)

    u = found.friction_velocity
    per_scale = where(u > 0.0, 1.0, math.nan)  # without turbulence there are no scales
    s, theta = found.inverse_obukhov_length * per_scale, found.temperature_scale * per_scale
    humidity = None
    if moisture is not None:
        humidity = where(isnan(moisture.value), 0.0, found.humidity_scale * per_scale)
        reasons |= given.moisture.status  # type: ignore[union-attr]
    motion, height = wind.Motion(math.nan, None, None, 0), math.nan
    if mast.wind:
        motion, height = _heading(mast.wind[0]), mast.wind[0].height - cover.displacement
    cautions = found.flux_status & ~int(Status.NO_VALUE)
    solution = Solution(Scales(s, u, theta, humidity, motion.speed, None), cautions)
    height = where(height > 0.0, height, math.nan)
    fluxes = FromScales(solution, air, motion, height, scheme.gravity, scheme.family.kappa)

    # What was measured is handed on as it is, and does not pass through u*.
    measured: list[Reading] = [x for x in (*known.momentum, heat, moisture) if x is not None]
    vars(fluxes).update({x.quantity: x.value for x in measured})
    vars(fluxes).update(kinematic_momentum_flux=-u * u, kinematic_heat_flux=kinematic(heat, air))
    if moisture is not None:
        vars(fluxes).update(kinematic_moisture_flux=kinematic(moisture, air))
    return fluxes, reasons


def _heading(level: Any) -> wind.Motion:
    motion = wind.motion(level)
    if motion.east is None:
        return motion
    is_known = where(motion.status == 0, 1.0, math.nan)
    return motion._replace(east=motion.east * is_known, north=motion.north * is_known)


METHOD = Method(
    "known_fluxes",
    plan,
    is_allowed,
    needs="the friction velocity, the sensible heat flux and the air temperature",
    keywords=("family", "residual_latent_heat", "z0m", "z0h"),
    uses_wind=False,
    starts_from_fluxes=True,
    default_scheme=LAND_SCHEME,
)
