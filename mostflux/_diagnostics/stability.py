"""The job `stability`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mostflux._engine.plan import Plan, execute
from mostflux._formula import Real, flag, run, where
from mostflux._inputs.axes import is_height, level_dimension
from mostflux._inputs.data import Data, Heights, Inputs, Value, along, is_plain_array
from mostflux._inputs.fields import Field
from mostflux._inputs.height_sources import has_common_height
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed import measured as known
from mostflux._inputs.observed.surface import SiteOptions, read_site, scheme_for
from mostflux._inputs.reader import Reader
from mostflux._layer.classes import STABILITY_CLASS, class_attributes
from mostflux._layer.measured import MeasuredFluxes, inverse_length, turbulence_of
from mostflux._layer.mosaic import over_site
from mostflux._layer.observations import Cover, Mast, Reading, Site, masked, screen
from mostflux._layer.output_table import Outputs
from mostflux._layer.outputs import described
from mostflux._layer.solved import outside_fitted_range
from mostflux._physics import richardson as classes
from mostflux._physics.coefficients import as_plain
from mostflux._physics.families import Family
from mostflux._physics.length_models import LengthModel
from mostflux._physics.richardson import (
    NEUTRAL_ZETA,
    REGIMES,
    flux_richardson_of,
    richardson_of,
    zeta_of,
)
from mostflux._physics.schemes import Scheme
from mostflux._status import Status
from mostflux._variables import Output, table

_MEASURES = (*known.LENGTHS, "stability_parameter", "richardson_number")


def stability(
    data: Data,
    *,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    surface: str | None = None,
    displacement: "Value | LengthModel | None" = None,
    family: str | Family | None = None,
    scheme: str | Scheme = "default",
    convention: str = "auto",
    outputs: str | Sequence[str] = "core",
) -> xr.Dataset:
    """Obukhov length, z/L, Richardson numbers and stability class from known fluxes.

    It reads `friction_velocity` (or `stress`, its components, or `kinematic_momentum_flux`),
    `sensible_heat_flux` (or `kinematic_heat_flux`), the air's temperature and pressure, and
    `latent_heat_flux` (or `evaporation`) if there is one. Without those, or if `inputs` names it,
    any one of `obukhov_length`, `inverse_obukhov_length`, `stability_parameter` and
    `richardson_number` gives the others.

    Parameters
    ----------
    data, inputs, units, convention
        As in `fluxes`.
    heights
        Metres above ground at which z/L and Ri apply: a value, a list, or the `"wind"` entry of
        a mapping. By default it is the fluxes' own height. L needs none.
    surface
        As in `fluxes`. A type sets the displacement, and over ice the latent heat is that of
        sublimation.
    displacement
        A value, or a model from `mostflux.models`.
    family
        The universal functions that link Ri and z/L. Their κ enters L.
    scheme
        The constants, by name or as a `Scheme`.
    outputs
        `"core"`, a list of names, or `"all"`, which adds the scales u*, θ* and q*.

    Returns
    -------
    xarray.Dataset
        CF-compliant, and lazy where the input is. A point with no value is NaN, or 0 in a class,
        and `flux_status` says why.

    Examples
    --------
    >>> import mostflux
    >>> sonic = {"friction_velocity": 0.3, "kinematic_heat_flux": 0.1, "air_temperature": 290}
    >>> round(float(mostflux.stability(sonic).obukhov_length), 1)
    -20.0
    >>> ri = {"richardson_number": 0.1}
    >>> round(float(mostflux.stability(ri, family="dyer1974").stability_parameter), 6)
    0.2
    """
    reader = Reader(data, inputs, units, convention)
    options = SiteOptions(surface, displacement=displacement)
    levels = Levels(reader, heights if isinstance(heights, Mapping) else None)
    fluxes, measure, mast = None, _measure(reader), known.no_air()
    if measure is None:
        fluxes, mast, _ = known.read_known(levels, options)
    first = fluxes.momentum[0] if fluxes else measure
    assert first is not None
    height = _height(
        reader, heights.get("wind") if isinstance(heights, Mapping) else heights, first
    )
    moisture = fluxes and fluxes.moisture
    if surface is None and not (moisture and moisture.quantity == "latent_heat_flux"):
        options = options._replace(surface="land")  # only the latent heat depends on the class
    constants = scheme_for(reader, options, scheme, family)
    site = read_site(reader, options, must_know=False, scheme=constants)

    is_local = first.quantity in ("stability_parameter", "richardson_number")
    available = {
        **(OF_LENGTH if height or not is_local else {}),
        **(AT_HEIGHT if height or is_local else {}),
    }
    core = list(available)
    if height:
        where = f"given by {height}" if height.number is None else f"{height} m above ground"
        available["stability_parameter"] = AT_HEIGHT["stability_parameter"]._replace(
            comment=f"z is {where}."
        )
    if fluxes:
        available |= {name: x for name, x in SCALES.items() if moisture or name != "humidity_scale"}
    withheld = {
        **dict.fromkeys([*OF_LENGTH, *AT_HEIGHT], "it needs a height, as in heights=10"),
        **dict.fromkeys(SCALES, "its flux is not among the inputs"),
    }
    plan = Plan(
        solve_site,
        (mast, site, constants, Given(fluxes, measure, height)),
        available,
        core,
        "Stability of the surface layer",
        {"job": "stability", "scheme": as_plain(constants)},
        withheld,
    )
    return execute(plan, reader, outputs)


def _measure(reader: Reader) -> Reading | None:
    """A measure of stability to start from, unless it is the fluxes that count."""
    fluxes_count = known.has_all_fluxes(reader) or reader.was_given(known.HEAT)
    if fluxes_count and not reader.was_given(_MEASURES):
        return None
    quantity = reader.best(*_MEASURES)
    return None if quantity is None else Reading(quantity, reader.require(quantity))


def _height(reader: Reader, given: Any, flux: Reading) -> Field | None:
    """The user's height, else the convention's, else the one that labels the flux."""
    array = flux.value.array
    if is_plain_array(given) and np.ndim(given) == 1:
        dim = level_dimension(array)
        alike = [name for name, size in array.sizes.items() if size == len(given) > 1]
        if dim is None and alike:
            reader.problem(
                f"The {len(given)} heights could be one for each point along {alike[0]!r}, or all "
                f"apply at every point. Give xarray.DataArray(heights, dims={alike[0]!r}) for the "
                "first, or dims='height' for the second."
            )
        listed = reader.value("height", along(given, {"z": len(given)}), "height")
        values = listed.array.data * listed.unit.scale
        steps = np.diff(values)
        if dim is None and not (np.all(steps > 0.0) or np.all(steps < 0.0)):
            values = np.unique(values)  # CF wants a monotonic coordinate
        array = xr.DataArray(values, None if dim else {"height": values}, [dim or "height"])
        return replace(Field.constant("height", np.nan), array=array, origin=listed.origin)
    if given is None and (source := reader.source(flux.quantity)) is not None:
        given = source.height
    if given is None:
        own = [name for name, each in array.coords.items() if is_height(name, each)]
        # Sensors that move outrank the nominal heights of the axis.
        own = [name for name in own if name not in array.dims] or own
        if len(own) == 1:
            given = array[own[0]]
        elif flux.value.height is not None:
            given = flux.value.height
        elif has_common_height(reader):
            given = "height"
    return None if given is None else reader.value("height", given, "height")


def labels(name: str, long_name: str, meanings: Sequence[str], comment: str) -> Output:
    """A small integer that stands for a word. 0 is a point with no value."""
    return Output(name, "1", long_name, None, comment, **class_attributes(meanings))


RICHARDSON_NUMBERS = table(
    Output("richardson_number", "1", "Gradient Richardson number"),
    Output("flux_richardson_number", "1", "Flux Richardson number"),
)

# These do not depend on height.
OF_LENGTH = table(
    described("obukhov_length"),
    described("inverse_obukhov_length"),
    STABILITY_CLASS,
)

AT_HEIGHT = table(
    described("stability_parameter"),
    *RICHARDSON_NUMBERS.values(),
    labels(
        "stability_regime",
        "Stability regime by (z - d) / L",
        REGIMES,
        f"Neutral is |z/L| < {NEUTRAL_ZETA}. A supercritical Richardson number has no z/L.",
    ),
)

SCALES = table(
    described("friction_velocity")._replace(comment=None),
    described("temperature_scale"),
    described("humidity_scale"),
)


class Given(NamedTuple):
    """Either the fluxes, or one measure of stability."""

    fluxes: MeasuredFluxes | None
    measure: Reading | None
    height: Real | None  # above ground


def solve_site(
    mast: Mast, site: Site, scheme: Scheme, given: Given, names: tuple[str, ...], precision: Any
) -> Outputs:
    def solve(points: Any, cover: Cover) -> Outputs:
        return run(measures, names, cover, scheme, *points, storage=precision)

    points: Any = (mast, given)
    return over_site(solve, points, site)


def measures(
    names: tuple[str, ...], cover: Cover, scheme: Scheme, mast: Mast, given: Given
) -> dict[str, Real]:
    family, measure = scheme.family, given.measure
    values: dict[str, Real] = {}
    s = zeta = None
    is_supercritical = False
    if given.fluxes is not None:
        turbulence = turbulence_of(mast, cover, scheme, given.fluxes)
        values, s = turbulence._asdict(), turbulence.inverse_obukhov_length
        status = turbulence.flux_status
    elif measure is not None and measure.quantity == "richardson_number":
        zeta, failure = zeta_of(family, where(measure.status == 0, measure.value, math.nan))
        status = measure.status | failure
        is_supercritical = (failure == int(Status.NO_SOLUTION)) & (measure.value > 0.0)
    elif measure is not None and measure.quantity == "stability_parameter":
        zeta, status = measure.value, measure.status
    else:
        assert measure is not None
        s, status = inverse_length(measure)

    if given.height is not None:
        height = given.height - cover.displacement
        status |= screen("height", given.height) | screen("height", cover.displacement)
        status |= flag((height <= 0.0) | (cover.displacement < 0.0), Status.BAD_GEOMETRY)
        s, zeta = (zeta / height, zeta) if s is None else (s, height * s)

    has_value = status & int(Status.NO_VALUE) == 0
    labels = {}
    if s is not None:
        values["inverse_obukhov_length"] = s
        values["obukhov_length"] = where(s == 0.0, math.inf, 1.0 / s)
        labels["stability_class"] = where(has_value, classes.stability_class(s), 0)
    if zeta is not None:
        values["stability_parameter"] = zeta
        values["richardson_number"] = richardson_of(family, zeta)
        values["flux_richardson_number"] = flux_richardson_of(family, zeta)
        labels["stability_regime"] = where(
            has_value, classes.stability_regime(zeta), flag(is_supercritical, classes.SUPERCRITICAL)
        )
        status |= where(has_value, outside_fitted_range(family, zeta), 0)
    labels["flux_status"] = status
    return {
        name: labels[name] if name in labels else masked(status, values[name]) for name in names
    }
