"""`refit_sodar`: the ratios of momentum flux and TKE to σw², fitted to a sonic's records."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from mostflux._engine import blocks, coordinates
from mostflux._engine.labels import label
from mostflux._errors import InputError, warn
from mostflux._inputs.axes import level_dimension
from mostflux._inputs.data import Data, Heights, Inputs, Value
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader
from mostflux._layer.observations import Reading, has_value
from mostflux._sodar.formulas import SodarCoefficients, energy_ratio, momentum_ratio
from mostflux._sodar.inputs import one_of, read_gates
from mostflux._sodar.outputs import CLASS_MEDIAN, CLASSES, COEFFICIENTS
from mostflux._sodar.regression import (
    LEAST_CLASSES,
    Array,
    SonicRecords,
    equal_classes,
    fit_functions,
    join_tied,
    regress,
)
from mostflux._sodar.turbulence import Sonic, measure_records

_STEADY = 0.5  # m/s: how far a ten-minute mean may lie from that of its half hour
_LARGEST_RICHARDSON = 1.0
_ENERGY = "turbulent_kinetic_energy"
_TITLE = "Ratios of momentum flux and turbulent kinetic energy to the vertical wind variance"
_SLOTS = {
    **dict.fromkeys(SonicRecords._fields, blocks.Slot(np.float64)),
    "status": blocks.Slot(np.int32),
}


def refit_sodar(
    data: Data,
    *,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    ten_minute_winds: "Value | Sequence[Value] | None" = None,
    class_size: int = 50,
    smoothing: float = 0.0,
    convention: str = "auto",
) -> xr.Dataset:
    """Fit the two functions of `sodar` to half-hour records of a sonic and a wind profile.

    It reads what `sodar` reads, and also `turbulent_kinetic_energy` and either
    `kinematic_momentum_flux` (along the shear, so negative) or `friction_velocity`. All fluxes are
    those at the sonic. The wind may be at other heights, above and below it. Records of all
    heights and sites are pooled, and lazy data is computed.

    Parameters
    ----------
    data, inputs, units, heights, smoothing, convention
        As in `sodar`.
    ten_minute_winds
        The mean wind speeds of the parts of each record: a list of variables, or one variable
        with one more dimension than the records. A record is kept only if all lie within 0.5 m/s
        of their mean. Without them no record is tested for stationarity, and a warning says so.
    class_size
        About how many records make one class of the flux Richardson number.

    Returns
    -------
    xarray.Dataset
        Along `flux_richardson_number`, each class's `momentum_ratio` and `tke_ratio` with their
        scatter. Its scalars are the fitted coefficients, so `sodar(coefficients=...)` takes the
        whole Dataset. The attributes `records_*` count what was used and dropped.

    Raises
    ------
    InputError
        If an input is missing or ambiguous, or too few records are left to fill one class.
    """
    if isinstance(class_size, bool) or not isinstance(class_size, Integral) or class_size < 2:
        raise InputError(f"class_size= must be a whole number, 2 or more, not {class_size!r}.")
    reader = Reader(data, inputs, units, convention)
    momentum = one_of(reader, "kinematic_momentum_flux", "friction_velocity")
    if not reader.has(_ENERGY):
        reader.missing(_ENERGY)
    gates, gate = read_gates(reader, units, heights, smoothing, (momentum, _ENERGY))
    parts = _read_parts(reader, ten_minute_winds)
    reader.check("refit_sodar")

    arguments = (gate, Sonic(Reading(momentum, gates.fields[momentum]), gates.fields[_ENERGY]))
    fields = blocks.fields_in(arguments)
    variables = blocks.apply(measure_records, arguments, _SLOTS, gates.dim)
    measured = gates.selected(xr.Dataset(variables))
    measured["steady"] = _steadiness(parts, fields, measured) if parts else 1.0
    records, counts = _filtered(measured.compute())
    if records.richardson.size < class_size:
        tally = ", ".join(f"{name.replace('_', ' ')}: {n}" for name, n in counts.items())
        raise InputError(
            f"Too few records are left to fill a class of {class_size} ({tally}). Check the units "
            "and that the momentum flux is negative, give more records, or lower class_size=."
        )

    # Classes of equal size weigh the records equally in the fit, so ties are joined only after it.
    classes = equal_classes(records, int(class_size))
    fit = _coefficients(reader, *regress(records, classes))
    medians, table = regress(records, join_tied(records, classes))
    settings = {"job": "refit_sodar", "class_size": int(class_size), "smoothing": float(smoothing)}
    result = _labelled(reader, medians, table, fit, settings)
    return result.assign_attrs({f"records_{name}": count for name, count in counts.items()})


def _read_parts(reader: Reader, given: Any) -> list[Field]:
    """The fields of `ten_minute_winds`."""
    if given is None:
        reader.assume(
            "Every record is taken to be stationary: give ten_minute_winds= to drop those that "
            "are not."
        )
        return []
    if not (isinstance(given, list | tuple) and given):
        return [reader.value("wind_speed", given, "ten_minute_winds")]
    return [reader.value("wind_speed", x, f"ten_minute_winds[{i}]") for i, x in enumerate(given)]


def _steadiness(parts: list[Field], fields: list[Field], records: xr.Dataset) -> xr.Variable:
    """1 for a steady record, 0 for an unsteady one, and NaN where that cannot be told."""
    level = level_dimension(parts[0].array)
    blocks.check_aligned([*(part.at(level, 0) for part in parts), *fields])
    speeds = [part.array.variable.astype(float) * part.unit.scale for part in parts]
    winds = speeds[0]
    if len(speeds) > 1:
        sizes = {dim: size for each in speeds for dim, size in each.sizes.items()}
        winds = xr.Variable.concat([each.set_dims(sizes) for each in speeds], "part of a record")
    extra = [dim for dim in winds.dims if dim != level and dim not in records.dims]
    if len(extra) != 1 or winds.sizes[extra[0]] < 2:
        raise InputError(
            "ten_minute_winds= must give the parts of each record: a list of variables, or one "
            f"variable with one dimension beyond the records' {tuple(records.dims)}. It has the "
            f"dimensions {parts[0].array.dims}."
        )
    departure = abs(winds - winds.mean(extra, skipna=False)).max(extra, skipna=False)
    # Rounding must not decide about winds that were logged to a tenth of a metre a second.
    steady = (departure <= _STEADY + 1e-5).where(departure.notnull())
    # Every anemometer that has a whole record must find it steady.
    return steady if level is None else steady.reduce(np.fmin.reduce, level)


def _filtered(measured: xr.Dataset) -> tuple[SonicRecords, dict[str, int]]:
    """The records to use, and how many were dropped, each for the first reason that applies."""
    (measured,) = xr.broadcast(measured)
    flat = {name: x.transpose(*measured.dims).values.ravel() for name, x in measured.items()}
    is_laminar = ~((flat["variance"] > 0.0) & (flat["energy"] > 0.0))
    faults = {
        "unusable": ~has_value(flat["status"]) | is_laminar | np.isnan(flat["steady"]),
        "unsteady": flat["steady"] == 0.0,
        "counter_gradient": flat["momentum_flux"] >= 0.0,
        "too_stable": flat["richardson"] > _LARGEST_RICHARDSON,
    }
    kept, counts = np.ones(is_laminar.size, bool), {}
    for name, fault in faults.items():
        counts[name] = int((kept & fault).sum())
        kept &= ~fault
    records = SonicRecords(*(flat[name][kept] for name in SonicRecords._fields))
    return records, {"used": int(kept.sum()), **counts}


def _coefficients(
    reader: Reader, medians: Array, table: dict[str, Array]
) -> SodarCoefficients | None:
    """The fitted functions, or None with a warning: the table of classes is of use without."""

    def caution(text: str) -> None:
        reader.assume(text, warning=False)
        warn(text)

    numbers, held = fit_functions(medians, table)
    if not numbers:
        caution(
            f"The coefficients are NaN: they need {LEAST_CLASSES} classes with Rf below "
            "0.3. Give more records, or lower class_size=."
        )
        return None
    try:
        fit = SodarCoefficients(**numbers)
    except InputError as error:
        caution(f"The coefficients are NaN, because the best fit makes no sense. {error}")
        return None
    if held:
        caution(
            f"Too few classes lie on one side of neutral to fit {', '.join(held)}, so the "
            "published value is kept."
        )
    return fit


def _labelled(
    reader: Reader,
    medians: Array,
    table: dict[str, Array],
    fit: SodarCoefficients | None,
    settings: Mapping[str, Any],
) -> xr.Dataset:
    dim, columns = CLASS_MEDIAN.name, dict(table)
    for name, function in (("momentum", momentum_ratio), ("tke", energy_ratio)):
        columns[f"{name}_ratio_fitted"] = fitted = np.full(medians.size, np.nan)
        if fit is not None:
            inside = medians <= fit.highest_richardson
            fitted[inside] = function(medians[inside], fit)
    variables = {name: xr.Variable(dim, columns[name]) for name in CLASSES}
    variables |= {name: xr.Variable((), getattr(fit, name, np.nan)) for name in COEFFICIENTS}
    axis = coordinates.cleaned(dim, xr.Variable(dim, medians, CLASS_MEDIAN.attrs()))
    return label(variables, CLASSES | COEFFICIENTS, [], reader, _TITLE, settings, {dim: axis})
