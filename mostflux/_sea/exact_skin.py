"""The cool skin under the exact solver: its drop and thickness are unknowns of Newton's steps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mostflux._formula import (
    Mask,
    Real,
    clip,
    flagged,
    implicit,
    in_single,
    iterate,
    run,
    trees,
    when,
    where,
)
from mostflux._layer import bulk, head_start, obukhov
from mostflux._layer.air import AirProfile
from mostflux._layer.differences import Differences
from mostflux._layer.equations import Layer, Scales, evaluate
from mostflux._layer.mosaic import subset
from mostflux._layer.observations import Barometer, Cover, Mast
from mostflux._layer.obukhov import Solution
from mostflux._layer.output_table import Outputs
from mostflux._layer.solved import layer_outputs
from mostflux._physics import similarity
from mostflux._physics.schemes import Scheme
from mostflux._physics.similarity import Similarity
from mostflux._sea import cool_skin, skin_search
from mostflux._sea.base import skin_outputs
from mostflux._sea.cool_skin import FIRST_DROP, FIRST_THICKNESS, Skin, Water
from mostflux._sea.water import sea_status, water_of
from mostflux._status import Status

_LARGEST_UNIT = 3.0  # K. See `_Equations`
# A skin this thick (m), with less than this drop (K), is trusted only if a thin one grows to nearly
# its thickness in these passes.
_THICK, _SMALL_DROP, _NEARLY, _PASSES = 2.5e-3, 0.1, 0.98, 8


class _Surface(NamedTuple):
    """What the skin needs beyond the layer, at the temperature of the water."""

    water: Water
    pressure: Real
    humidity: Real


class _Problem(NamedTuple):
    layer: Layer  # from the water, as if there were no skin
    differences: Differences
    surface: _Surface
    cover: Cover
    scheme: Scheme

    def cooled(self, drop: Real) -> Layer:
        """The layer from a skin that is so much cooler."""
        layer = self.layer._replace(theta=self.layer.theta + drop)
        if layer.humidity is None:
            return layer
        barometer = Barometer("surface_air_pressure", self.surface.pressure)
        column = AirProfile(Mast((), (), (), barometer), 0.0, self.scheme)
        skin = self.differences.surface_temperature - drop
        drier = self.surface.humidity - bulk.surface_humidity(self.cover, column, skin)
        is_dry = self.differences.motion.status & int(Status.NO_HUMIDITY) != 0
        return layer._replace(humidity=layer.humidity + where(is_dry, 0.0, drier))

    def next_skin(self, skin: Skin, scales: Scales, u: Real) -> Skin:
        air, vapor = self.differences.air, scales.humidity_scale
        evaporation = 0.0 if vapor is None else -air.density * u * vapor
        sensible = -air.density * air.heat_capacity * u * scales.temperature_scale
        fluxes = (sensible + air.latent_heat * evaporation, evaporation, u, air.density)
        water, gravity = self.surface.water, self.layer.gravity
        return cool_skin.next_skin(skin, water, *fluxes, gravity, continuous=True)


class _Estimate(NamedTuple):
    solution: Solution
    skin: Skin
    theta: Real  # the differences from that skin
    humidity: Real | None


def solve(
    mast: Mast, cover: Cover, scheme: Scheme, names: tuple[str, ...], precision: Any
) -> Outputs:
    if implicit.DIFFERENTIATING.get():
        return skin_search.solve(mast, cover, scheme, names, precision)
    differences, surface = run(_differences, mast, cover, scheme, storage=precision)
    layer, functions = bulk.layer_of(mast, cover, scheme, differences), cover.similarity(scheme)
    problem = _Problem(layer, differences, surface, cover, scheme)
    found, keys = run(_graded_guess, problem, functions, precision=precision, wide=True)
    for side, at in obukhov.by_side(keys):
        given = (problem, functions._replace(side=side), found)
        run(_newton, *given, precision=precision, at=at, into=found, wide=True)

    layer, status = (
        layer._replace(theta=found.theta, humidity=found.humidity),
        found.solution.status,
    )
    wanted = tuple(name for name in names if name not in bulk.SKIN_OUTPUTS)
    solved = (layer, functions, found.solution, differences.air, differences.motion, True)
    outputs: Outputs = run(layer_outputs, wanted, *solved, precision=precision)
    if len(wanted) < len(names):
        skin = (status, differences.surface_temperature, found.skin.drop)
        outputs |= run(skin_outputs, *skin, precision=precision)
    if (failed := flagged(status, Status.NOT_CONVERGED)).size:
        few_mast, few_cover = subset((mast, cover), failed)
        searched = skin_search.solve(few_mast, few_cover, scheme, names, precision)
        for name in names:
            np.put(outputs[name], failed, searched[name])
    return outputs


def _differences(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Differences, _Surface]:
    assert cover.sea is not None
    differences = bulk.differences_of(mast, cover, scheme, keep_skin=True)
    motion = differences.motion._replace(status=differences.motion.status | sea_status(cover.sea))
    column = AirProfile(mast, cover.displacement, scheme)
    humidity = bulk.surface_humidity(cover, column, bulk.skin_of(cover, scheme)[0])
    surface = _Surface(water_of(cover, "3.5"), column.surface_pressure, humidity)
    return differences._replace(motion=motion), surface


def _graded_guess(problem: _Problem, functions: Similarity) -> tuple[_Estimate, Real]:
    status = problem.differences.motion.status
    guess = obukhov.first_guess(problem.cooled(FIRST_DROP), functions, status)
    estimate = in_single(_neutral_skin, problem, functions, guess)
    return estimate, obukhov.sorting_key(problem.layer, estimate.solution)


def _neutral_skin(problem: _Problem, functions: Similarity, guess: Solution) -> _Estimate:
    """Passes in neutral air, which tell on which side of neutral the skin leaves the layer."""
    scales, skin = guess.scales, Skin(FIRST_DROP, FIRST_THICKNESS)
    u, z0m = scales.friction_velocity, scales.z0m
    for _ in range(2):
        skin = problem.next_skin(skin, scales, u)
        layer = problem.cooled(skin.drop)
        scales = evaluate(layer, functions, None, u, z0m).scales
    scales = scales._replace(friction_velocity=u, z0m=z0m)
    return _Estimate(guess._replace(scales=scales), skin, layer.theta, layer.humidity)


@dataclass
class _Equations:
    """The layer's system, and two more unknowns: the drop and the thickness.

    Unknowns must be positive, so the drop is `first_drop + unit × (x − 1)`. The unit is the first
    estimate of Δθv. So near neutral, where 1/L hangs on the drop, that is found the more finely.
    """

    problem: _Problem
    functions: Similarity
    first_drop: Real
    unit: Real

    def __call__(self, *unknowns: Real) -> tuple[list[Real], Any]:
        *of_layer, x, thickness = unknowns
        skin = Skin(self.first_drop + self.unit * (x - 1.0), thickness)
        layer = self.problem.cooled(skin.drop)
        ratios, found = obukhov.Equations(layer, self.functions)(*of_layer)
        implied = self.problem.next_skin(skin, found.scales, found.scales.friction_velocity)
        implied_x = 1.0 + (implied.drop - self.first_drop) / self.unit
        ratios += [x / implied_x, thickness / implied.thickness]
        return ratios, (found, skin, layer.theta, layer.humidity)


def _newton(problem: _Problem, functions: Similarity, first: _Estimate) -> _Estimate:
    guess, layer = first.solution, problem.layer
    virtual = similarity.virtual_scale(first.theta, first.humidity, layer.reference_temperature)
    unit = clip(virtual, -_LARGEST_UNIT, _LARGEST_UNIT)
    equations = _Equations(problem, functions, first.skin.drop, unit)
    scales = in_single(
        head_start.from_neutral, layer._replace(theta=first.theta), functions, guess.scales
    )
    start = (*obukhov.Equations(layer, functions).unknowns(scales), 1.0, first.skin.thickness)
    blank = trees.mapped(
        lambda _: 0.0, (obukhov.blank_like(guess.scales), first.skin, first.theta, first.humidity)
    )
    root = obukhov.newton_root(equations, start, blank)
    evaluation, skin, theta, humidity = root.values
    layer = layer._replace(theta=theta, humidity=humidity)
    is_doubtful = in_single(_may_have_thinner_root, problem, skin, evaluation.scales)
    root = root._replace(values=evaluation, found=root.found & ~is_doubtful)
    return _Estimate(obukhov.judged(layer, functions, guess, root), skin, theta, humidity)


def _may_have_thinner_root(problem: _Problem, skin: Skin, scales: Scales) -> Mask:
    """In a sunny calm a thick skin absorbs enough to stay thick, where a thin one convects."""

    def thicken(thickness: Real) -> tuple[Real, Mask]:
        trial = skin._replace(thickness=thickness)
        thickness = problem.next_skin(trial, scales, scales.friction_velocity).thickness
        return thickness, ~(is_thick & (thickness < _NEARLY * skin.thickness))

    is_thick = (skin.thickness > _THICK) & (skin.drop < _SMALL_DROP)
    reached = when(is_thick, lambda: iterate(thicken, FIRST_THICKNESS, _PASSES))
    return is_thick & (reached < _NEARLY * skin.thickness)
