"""From a mast to a solved layer: what the bulk and two-level methods share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mostflux._formula import Real, isnan, run, where
from mostflux._layer import obukhov, wind
from mostflux._layer.air import Air, AirProfile
from mostflux._layer.equations import Layer
from mostflux._layer.observations import Cover, screen
from mostflux._layer.output_table import Outputs
from mostflux._layer.solved import layer_outputs
from mostflux._physics import thermodynamics as thermo
from mostflux._physics.length_models import FlowModel
from mostflux._physics.similarity import Similarity
from mostflux._physics.vegetation import Vegetation, typical
from mostflux._status import Status


class MolecularProperties(NamedTuple):
    """Each is None unless a roughness model needs it."""

    viscosity: Real | None
    heat_diffusivity: Real | None
    vapor_diffusivity: Real | None


class Differences(NamedTuple):
    """Upper minus lower, where the lower level may be the surface, and the state of the air."""

    motion: wind.Motion  # whose status is that of all the inputs
    theta: Real
    humidity: Real | None
    air: Air
    molecular: MolecularProperties
    surface_temperature: Real | None = None


def solve_layer(
    layer: Layer,
    functions: Similarity,
    differences: Differences,
    names: tuple[str, ...],
    precision: Any,
    *,
    from_surface: bool,
    unrounded: Callable[[Any], Layer] | None = None,
) -> Outputs:
    """Find the Obukhov length of a layer, and give the named outputs. See `obukhov.solve`."""
    solution = obukhov.solve(layer, functions, differences.motion.status, precision, unrounded)
    solved = (layer, functions, solution, differences.air, differences.motion, from_surface)
    return run(layer_outputs, names, *solved, precision=precision)


def above(displacement: Real, height: Real) -> Real:
    """A height over the displaced surface. This works on arrays, before any kernel."""
    if displacement.size == 1 and displacement == 0.0:
        return height
    with np.errstate(invalid="ignore"):
        return np.subtract(height, displacement, dtype=np.float64)


def cover_status(cover: Cover) -> Real:
    status = screen("boundary_layer_height", cover.boundary_layer_height)
    status |= screen("salinity", cover.salinity)
    status |= screen("height", cover.z0h_factor) | screen("height", cover.temperature_offset)
    for length in (cover.z0m, cover.z0h, cover.z0q):
        if not isinstance(length, FlowModel):
            status |= screen("surface_roughness_length", length)
    return vegetation_status(cover.vegetation, status)


def vegetation_status(vegetation: Vegetation, status: Real) -> Real:
    """`status`, with that of the cover and the canopy. Only what reads the leaves judges them."""
    status |= screen("canopy_height", vegetation.height)
    if vegetation.land_cover is None:
        return status
    is_no_class = isnan(typical("albedo", vegetation.land_cover))
    fault = where(isnan(vegetation.land_cover), Status.MISSING_INPUT, Status.IMPOSSIBLE_INPUT)
    return where(is_no_class, fault, status)


def molecular_of(cover: Cover, column: AirProfile, air: Air) -> MolecularProperties:
    """Those that the cover's roughness models need."""
    models = [x for x in (cover.z0m, cover.z0h, cover.z0q) if isinstance(x, FlowModel)]
    needs = {need for model in models for need in model._needs}
    temperature, viscosity, heat, vapor = column.mean_temperature, None, None, None
    if "viscosity" in needs:
        viscosity = column.scheme.viscosity
        if viscosity is None:
            viscosity = thermo.kinematic_viscosity(temperature, air.density)
    if "diffusivities" in needs:
        heat = thermo.heat_diffusivity(temperature, air.density, air.heat_capacity)
        pressure = column.pressure_at(column.mast.temperature[0].height, temperature)
        vapor = thermo.vapor_diffusivity(temperature, pressure)
    return MolecularProperties(viscosity, heat, vapor)
