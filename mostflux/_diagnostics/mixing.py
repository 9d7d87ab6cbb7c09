"""The job `mixing`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mostflux._diagnostics.profiles.outputs import DIFFUSIVITIES
from mostflux._diagnostics.stability import labels
from mostflux._engine import blocks
from mostflux._engine.labels import select
from mostflux._engine.plan import Plan, execute
from mostflux._errors import InputError, choose
from mostflux._formula import Real, flag, run, sqrt, where
from mostflux._inputs import time_axis as records
from mostflux._inputs.data import Data, Heights, Inputs, UseHeights, Value
from mostflux._inputs.fields import Field
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.mast import read_pressure, read_temperature, read_wind
from mostflux._inputs.observed.surface import length
from mostflux._inputs.reader import Reader
from mostflux._inputs.whole_mast import refuse_axis
from mostflux._layer import wind
from mostflux._layer.air import AirProfile
from mostflux._layer.observations import Barometer, Mast, Reading, has_value, masked, screen
from mostflux._layer.wind import with_resolved_wind
from mostflux._physics import similarity, turbulence
from mostflux._physics.coefficients import as_plain
from mostflux._physics.length_models import LengthModel
from mostflux._physics.schemes import Scheme, as_scheme
from mostflux._physics.thermodynamics import HUMIDITY_MEASURES, REFERENCE_PRESSURE
from mostflux._status import Status
from mostflux._variables import STATUS, Output, table

REGIMES = ("turbulent", "laminar")


def mixing(
    data: Data,
    *,
    mixing_length: Value = 100.0,
    thresholds: Sequence[float] = (0.25, 1.0),
    initial_regime: str = "turbulent",
    time_dim: str | None = None,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    use_heights: "UseHeights | None" = None,
    displacement: "Value | LengthModel" = 0.0,
    scheme: str | Scheme = "default",
    convention: str = "auto",
    outputs: str | Sequence[str] = "core",
) -> xr.Dataset:
    """Richardson number, diffusivities and flow regime in each layer of a column.

    The layers lie between neighbouring levels that have both a wind and a temperature.

    Parameters
    ----------
    data, inputs, units, heights, use_heights, displacement, convention
        As in `fluxes`.
    mixing_length
        Blackadar's λ, in metres: what the mixing length tends to far above the ground.
    thresholds
        Laminar flow turns turbulent once Ri is below the first, at which K also vanishes.
        Turbulent flow turns laminar once Ri is above the second.
    initial_regime
        `"turbulent"` or `"laminar"`: the regime before the first record.
    time_dim
        The dimension along which the regime persists, if it does not hold dates.
    scheme
        The constants, κ and the Prandtl number, by name or as a `Scheme`.
    outputs
        `"core"`, a list of names, or `"all"`, which adds the shear, N² and the mixing length.

    Returns
    -------
    xarray.Dataset
        Along `height`, the middles of the layers. Where the heights vary it is along `layer`,
        with a `layer_height`. CF-compliant, lazy where the input is, and the same for any chunks.

    Examples
    --------
    >>> import mostflux
    >>> wind, theta = {100: 5, 200: 8}, {100: 299.9, 200: 300.1}
    >>> column = {"eastward_wind": wind, "northward_wind": {100: 0, 200: 4}}
    >>> result = mostflux.mixing({**column, "air_potential_temperature": theta})
    >>> round(result.richardson_number.item(), 4), round(result.momentum_diffusivity.item())
    (0.0262, 63)
    """
    initial = choose("initial_regime", initial_regime, {x: i for i, x in enumerate(REGIMES, 1)})
    onset, collapse = _thresholds(thresholds)
    reader, constants = (
        Reader(data, inputs, units, convention, whole_column=True),
        as_scheme(scheme),
    )
    layers = _layers(Levels(reader, heights, use_heights))
    asymptote = reader.value("height", mixing_length, "mixing_length")
    if asymptote.number is not None and asymptote.number <= 0.0:
        raise InputError(f"mixing_length= must be a positive length, not {mixing_length!r}.")
    closure = Closure(asymptote, onset, collapse, length(reader, "displacement", displacement))
    arguments = (layers, constants, closure)
    fields = blocks.fields_in(arguments)
    time = records.time_dimension(reader, fields, time_dim)

    available = CORE | OTHERS
    if not reader.problems and "regime" in select(
        outputs, list(CORE), available | {STATUS.name: STATUS}
    ):
        _check_history(reader, fields, time)
    axis = _axis(layers)
    dim = axis.dims[0]
    refuse_axis(reader, fields, str(dim))
    settings = {"thresholds": [onset, collapse], "initial_regime": initial_regime}
    plan = Plan(
        solve_column,
        arguments,
        available,
        [*CORE, *(["layer_height"] if dim == "layer" else [])],
        "Richardson number and mixing above the surface layer",
        {"job": "mixing", **settings, "scheme": as_plain(constants)},
        {},
        dict.fromkeys([*available, STATUS.name], dim),
        {dim: axis},
    )
    result = execute(plan, reader, outputs)
    if "regime" in result:
        result["regime"].data = _through_time(result, time, initial)
    return result


def _thresholds(given: Any) -> tuple[float, float]:
    try:
        onset, collapse = map(float, given)
    except (TypeError, ValueError):
        onset = collapse = np.nan
    if isinstance(given, str) or not 0.0 < onset <= collapse < np.inf:
        raise InputError(
            "thresholds= must be two positive Richardson numbers, the lower first, such as "
            f"(0.25, 1), not {given!r}."
        )
    return onset, collapse


def _layers(levels: Levels) -> tuple[Mast, ...]:
    reader = levels.reader
    levels.expect_profile()
    winds, wind_keys, axes = read_wind(levels)
    temperature = read_temperature(levels)
    measure = reader.best(*HUMIDITY_MEASURES)
    humidity = levels.of(measure, "humidity", beside=temperature) if measure else []
    thermometers, hygrometers = ({x.key: x for x in each} for each in (temperature, humidity))
    shared = [(key, x) for key, x in zip(wind_keys, winds, strict=True) if key in thermometers]
    if len(shared) < 2 and winds and temperature:
        reader.problem(
            "mixing needs two or more heights with both a wind and a temperature, but the data has "
            f"wind at {wind_keys} and temperature at {list(thermometers)}. Interpolate one of them "
            "to the other's heights."
        )
    if unpaired := sorted(set(wind_keys) ^ thermometers.keys(), key=str):
        reader.assume(f"The levels {unpaired} lack a wind or a temperature, and are left out.")
    if axes is None:
        reader.assume("The wind has no direction, so the shear leaves out its turning with height.")
    pressure = Barometer(
        "surface_air_pressure", Field.constant("surface_air_pressure", REFERENCE_PRESSURE)
    )
    if measure not in (None, *NEED_NO_PRESSURE):
        pressure = read_pressure(levels, temperature)

    def layer(keys: tuple[Any, ...], pair: tuple[Any, ...]) -> Mast:
        is_moist = all(key in hygrometers for key in keys)
        if humidity and not is_moist:
            reader.assume("A layer that lacks a humidity at either of its levels is taken as dry.")
        warm, moist = [thermometers[x] for x in keys], [hygrometers[x] for x in keys if is_moist]
        return Mast(
            pair,
            tuple(Reading(x.field.quantity, x.field, x.height) for x in warm),
            tuple(Reading(x.field.quantity, x.field, x.height, i) for i, x in enumerate(moist)),
            pressure,
        )

    return tuple(layer(*zip(*pair, strict=True)) for pair in pairwise(shared))


def _axis(layers: tuple[Mast, ...]) -> xr.Variable:
    edges = [[level.height.number for level in layer.wind] for layer in layers]
    if any(None in pair for pair in edges):
        attrs = {"long_name": "Layer, in the order of the levels", "units": "1"}
        return xr.Variable("layer", np.arange(len(layers), dtype=np.int32), attrs)
    middles = [0.5 * sum(pair) for pair in edges]
    return xr.Variable("height", middles, {"long_name": "Height of the layer's middle"})


def _check_history(reader: Reader, fields: list[Field], time: Hashable | None) -> None:
    if time is None and records.dimensions(fields):
        reader.assume(
            "No time dimension was found, so every point starts from the initial regime: if the "
            f"records follow one another along one of {records.dimensions(fields)}, give time_dim=."
        )
    indexes = (field.array.indexes.get(time) for field in fields)
    if any(index is not None and not index.is_monotonic_increasing for index in indexes):
        reader.problem(
            f"The regime depends on the order of the records, but {time!r} is out of order or has "
            f"missing stamps. Sort first, with data.sortby({time!r})."
        )


def _through_time(result: xr.Dataset, time: Hashable | None, initial: int) -> Any:
    """A scan, which hands only the last regime from each chunk of time to the next."""
    regimes = result["regime"].data
    if time is not None:
        axis = result["regime"].get_axis_num(time)
        if isinstance(regimes, np.ndarray):
            regimes = persist(regimes, axis)
        else:
            from dask.array.reductions import cumreduction

            regimes = cumreduction(persist, continued, 0, regimes, axis, np.int8)
    return np.where(regimes == 0, np.int8(initial), regimes)


CORE = table(
    Output("richardson_number", "1", "Richardson number across the layer"),
    *DIFFUSIVITIES.values(),
    labels(
        "regime",
        "Flow regime",
        REGIMES,
        "Between the two thresholds of Ri, and across gaps, the earlier regime persists.",
    ),
)

OTHERS = table(
    Output("wind_shear", "s-1", "Size of the wind's vertical shear"),
    Output(
        "squared_buoyancy_frequency",
        "s-2",
        "Square of the buoyancy frequency",
        "square_of_brunt_vaisala_frequency_in_air",
    ),
    Output("mixing_length", "m", "Mixing length"),
    Output("layer_height", "m", "Height of the layer's middle above ground"),
    Output("layer_thickness", "m", "Distance between the layer's two levels"),
)

TURBULENT, LAMINAR = 1, 2  # 0 keeps the regime as it was
NEED_NO_PRESSURE = ("specific_humidity", "humidity_mixing_ratio")
# Below this Ri convection takes over, and a diffusivity that needs shear is doubtful.
_WEAKLY_UNSTABLE = -1.0


class Closure(NamedTuple):
    mixing_length: Real
    onset: float  # the Ri below which laminar flow turns turbulent, and at which K vanishes
    collapse: float  # the Ri above which turbulent flow turns laminar
    displacement: Real


def solve_column(
    layers: tuple[Mast, ...],
    scheme: Scheme,
    closure: Closure,
    names: tuple[str, ...],
    precision: Any,
) -> dict[str, Any]:
    """Each layer is a mast of two levels. "regime" is only what this record alone decides."""
    # Aloft each hygrometer needs the pressure of its own height.
    is_by_height = scheme.potential_temperature == "height"
    hydrostatic = scheme.replace(potential_temperature="pressure") if is_by_height else scheme
    given = (scheme, hydrostatic, closure)
    found = [run(_layer, names, with_resolved_wind(x), *given, storage=precision) for x in layers]
    return {name: tuple(layer[name] for layer in found) for name in names}


def _layer(
    names: tuple[str, ...], mast: Mast, scheme: Scheme, hydrostatic: Scheme, closure: Closure
) -> dict[str, Real]:
    column = AirProfile(mast, closure.displacement, scheme)
    first, second = (level.height for level in mast.wind)
    rise, middle = second - first, 0.5 * (first + second)
    change, status = _wind_change(mast)
    status |= column.status | mast.temperature[0].status | mast.temperature[1].status
    status |= screen("height", closure.mixing_length)
    status |= flag(closure.mixing_length <= 0.0, Status.IMPOSSIBLE_INPUT)
    is_buried = (first < closure.displacement) | (second < closure.displacement)
    status |= flag((rise == 0.0) | is_buried, Status.BAD_GEOMETRY)

    moistening = None
    if mast.humidity:
        moist = AirProfile(mast, closure.displacement, hydrostatic)
        hygrometers = moist.humidity_status(0) | moist.humidity_status(1)
        if mast.humidity[0].quantity in NEED_NO_PRESSURE:  # nor is one known, to judge saturation
            hygrometers &= int(Status.NO_VALUE)
        is_dry = hygrometers & int(Status.NO_VALUE) != 0
        moistening = where(is_dry, 0.0, moist.humidities[1] - moist.humidities[0])
        status |= where(is_dry, Status.NO_HUMIDITY, hygrometers)
    reference = _reference_temperature(column)
    virtual = similarity.virtual_scale(column.thetas[1] - column.thetas[0], moistening, reference)
    stratification = similarity.buoyancy(virtual, reference, scheme.gravity) / rise
    shear = change / abs(rise)
    richardson = stratification / (shear * shear)

    # With no shear Ri is infinite: that is no value, but it does decide the regime.
    is_sound = has_value(status)
    regime = where(
        richardson < closure.onset, TURBULENT, flag(richardson > closure.collapse, LAMINAR)
    )
    caution = flag(richardson < _WEAKLY_UNSTABLE, Status.OUTSIDE_FITTED_RANGE)
    inputs_status = status
    status |= where(is_sound, where(abs(richardson) < math.inf, caution, Status.NO_SHEAR), 0)

    height = middle - closure.displacement
    length = turbulence.mixing_length(scheme.family.kappa, height, closure.mixing_length)
    diffusivity = turbulence.diffusivity_aloft(length, shear, richardson, closure.onset)
    values = {
        "richardson_number": masked(status, richardson),
        "momentum_diffusivity": masked(status, diffusivity),
        "heat_diffusivity": masked(status, diffusivity / scheme.family.prandtl),
        "regime": where(is_sound, regime, 0),
        "wind_shear": masked(inputs_status, shear),
        "squared_buoyancy_frequency": masked(inputs_status, stratification),
        "mixing_length": masked(inputs_status, length),
        "layer_height": middle,
        "layer_thickness": abs(rise),
        "flux_status": status,
    }
    return {name: values[name] for name in names}


def _wind_change(mast: Mast) -> tuple[Real, Real]:
    """The size of the vector difference, or of that in speed where no heading is known."""
    a, b = (wind.motion(level) for level in mast.wind)
    status = a.status | b.status
    if a.east is None:
        return abs(b.speed - a.speed), status

    def component(motion: wind.Motion, share: Real) -> Real:
        return where(motion.speed == 0.0, 0.0, motion.speed * share)  # a calm has no heading

    east = component(b, b.east) - component(a, a.east)
    north = component(b, b.north) - component(a, a.north)
    change = sqrt(east * east + north * north)
    return change, status | where(status == 0, screen("height", change), 0)


def _reference_temperature(column: AirProfile) -> Real:
    """What makes (g / θref) ∂θ/∂z the true N² aloft, where T and θ have drifted apart."""
    scheme = column.scheme
    if scheme.reference_temperature is not None:
        return scheme.reference_temperature
    is_measured = column.mast.temperature[0].quantity == "air_temperature"
    if is_measured and scheme.potential_temperature == "height":
        return column.mean_temperature
    return 0.5 * (column.thetas[0] + column.thetas[1])


def persist(regimes: NDArray[np.int8], axis: int, dtype: Any = None) -> NDArray[np.int8]:
    """Replace each 0 by the last regime before it along `axis`, if there was one."""
    shape = [-1 if each == axis else 1 for each in range(regimes.ndim)]
    steps = np.arange(regimes.shape[axis], dtype=np.int32).reshape(shape)
    decided = np.maximum.accumulate(np.where(regimes != 0, steps, 0), axis=axis)
    return np.take_along_axis(regimes, decided, axis=axis)


def continued(before: Any, regimes: NDArray[np.int8]) -> NDArray[np.int8]:
    """`regimes`, with the state from `before` them wherever they have not yet decided."""
    return np.where(regimes != 0, regimes, before).astype(np.int8)
