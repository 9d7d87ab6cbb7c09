"""Turning the quantities of users' data into fields, from metadata alone."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from mostflux._errors import InputError, suggestion, warn
from mostflux._inputs import hints, steps, units
from mostflux._inputs.catalogue import BY_CONVENTION, DETECTED, EXPLICIT
from mostflux._inputs.data import Data, Inputs
from mostflux._inputs.fields import Ambiguous, Field, Source
from mostflux._variables import QUANTITIES

__all__ = ["BY_CONVENTION", "DETECTED", "EXPLICIT", "Reader"]

_DEPTH = units.Unit("m below the surface", -1.0)
_T = TypeVar("_T")


class Attempt(NamedTuple, Generic[_T]):
    """What a reading gave, and what it would add to the reader's record."""

    result: _T
    problems: list[str]
    assumptions: list[str]
    warnings: list[str]
    unjudged: list[Field]
    used: dict[str, dict[str, Any]]


class Reader(steps.Context):
    """Gives each quantity as a `Field`, and keeps a record of what was used.

    Faults in the data are collected rather than raised, so that `check` can list them all at once.
    With `whole_column`, a weather model offers all its levels rather than the lowest.
    """

    def __init__(
        self,
        data: Data,
        inputs: "Inputs | None" = None,
        units: Mapping[str, str] | None = None,
        convention: str = "auto",
        whole_column: bool = False,
    ) -> None:
        inputs, units = _mapping("inputs", inputs), _mapping("units", units)
        known_inputs = {name: value for name, value in inputs.items() if name in QUANTITIES}
        super().__init__(data, known_inputs, units, convention, whole_column)
        self.used: dict[str, dict[str, Any]] = {}  # for the provenance
        self._found: dict[str, Field] = {}
        self._names_read: set[Any] = set()
        self._warned = 0
        for name in (name for name in inputs if name not in QUANTITIES):
            self.problem(f"inputs= has the unknown quantity {name!r}.{hints.meant(name)}")
        for name in (name for name in self._units if name not in QUANTITIES):
            if name not in self.names:
                self.problem(
                    f"units= names {name!r}, which is neither a quantity nor a variable."
                    f"{suggestion(name, [*QUANTITIES, *self.names])}"
                )

    def best(self, *alternatives: str) -> str | None:
        """The firmest of several quantities that would each do.

        A convention ranks its own. Among other equals it is the first.
        """
        ranks = {name: rank for name in alternatives if (rank := self.rank(name)) is not None}
        explicit = [name for name, rank in ranks.items() if rank == EXPLICIT]
        if len(explicit) > 1:
            self.problem(f"inputs= gives {' and '.join(explicit)}, which say the same. Give one.")
        offered = [name for name in self._chosen if ranks.get(name) == BY_CONVENTION]
        return next(iter([*explicit, *offered, *ranks]), None)

    def has_any(self, quantities: Iterable[str]) -> bool:
        return any(map(self.has, quantities))

    def was_given(self, quantities: Iterable[str]) -> bool:
        """Whether the user has named one of these in `inputs`."""
        return any(self.rank(quantity) == EXPLICIT for quantity in quantities)

    def find_or_assume(self, quantity: str, usual: float, text: str, warning: bool = True) -> Field:
        """The data's, or else the SI number `usual`, with `text` recorded as an assumption."""
        if (field := self.find(quantity)) is not None:
            return field
        self.assume(text, warning)
        return Field.constant(quantity, usual)

    def find(self, quantity: str) -> Field | None:
        """A quantity that has no height, if the data offers it."""
        if quantity not in self._found:
            source = self.source(quantity)
            if source is None:
                return None
            self._found[quantity] = self.field(quantity, source)
        return self._recorded(quantity, self._found[quantity])

    def find_place(self, quantity: str, sensor: Field) -> Field | None:
        """`barometer_height` or `water_sensor_depth`, else what the sensor's variable states."""
        is_depth = quantity == "water_sensor_depth"
        place = sensor.underwater if is_depth else sensor.height
        if place is None or self.has(quantity) or quantity in self._inputs:
            return self.find(quantity)
        unit = _DEPTH if is_depth else units.si_unit("length")
        field = Field(quantity, place, unit, f"as stated for {sensor.origin}")
        return self._recorded(quantity.replace("_", " "), field)

    def require(self, quantity: str, purpose: str = "") -> Field:
        return self.find(quantity) or self.missing(quantity, purpose)

    def missing(self, quantity: str, purpose: str = "", **fix: Any) -> Field:
        """Note the lack, and return a stand-in so that planning can go on to find other faults."""
        self.problem(
            f"No {quantity} was found{purpose}.{self._hint(quantity)}",
            inputs={quantity: ...},
            **fix,
        )
        return Field.constant(quantity, np.nan)

    def value(self, quantity: str, value: Any, label: str) -> Field:
        """A job's own argument, such as `z0m`: a number, a variable's name or a DataArray."""
        return self._recorded(label, self.field(quantity, self.described(quantity, value), label))

    def field(self, quantity: str, source: Source, label: str | None = None) -> Field:
        """One array of a source, with all that its metadata says honoured."""
        label = label or quantity
        if isinstance(source.value, Ambiguous):
            source = self._first_candidate(quantity, source.value)
        value = self.lookup(source.value)
        if isinstance(value, str):
            self.problem(
                f"The data has no variable {value!r}, given for {label}."
                f"{suggestion(value, self.names)}"
            )
            return Field.constant(quantity, np.nan)
        name = source.name or getattr(value, "name", None)
        self._names_read.add(name)
        self.note(quantity, source)
        array, source = steps.labelled(value, label, self), source._replace(label=label)
        origin = source.origin or str(name or "") or _anonymous(array)
        field = Field(quantity, array, units.si_unit(QUANTITIES[quantity].kind), origin)
        for step in steps.STEPS:
            field = step(field, source, self)
        if not self.problems and np.isfinite(QUANTITIES[quantity].limits).any():
            self._unjudged.append(field)
        return field

    def attempt(self, read: Callable[[], _T]) -> Attempt[_T]:
        """Call `read`, and keep what it notes off the record, unless that is then adopted."""
        notes: list[list[Any]] = [self.problems, self.assumptions, self.warnings, self._unjudged]
        lengths, used = [len(each) for each in notes], dict(self.used)
        result = read()
        problems, assumptions, warnings, unjudged = map(_split_off, notes, lengths)
        newly_used = {label: x for label, x in self.used.items() if x is not used.get(label)}
        self.used = used
        return Attempt(result, problems, assumptions, warnings, unjudged, newly_used)

    def adopt(self, attempt: Attempt[Any]) -> None:
        """Put an attempt on the record, as if it had been read directly."""
        self.problems += attempt.problems
        self.assumptions += attempt.assumptions
        self.warnings += attempt.warnings
        self._unjudged += attempt.unjudged
        self.used |= attempt.used

    def spare_from_judgement(self, quantity: str) -> None:
        """Its bad values are still flagged point by point, but are not warned of."""
        self._unjudged = [field for field in self._unjudged if field.quantity != quantity]

    def review(self) -> None:
        """Note what only shows once a job has read all that it needs."""
        unused = [
            x for x, value in self._inputs.items() if value is not None and x not in self.used
        ]
        if unused and not self.problems:
            self.assume(f"Not used, as this calculation has no place for it: {', '.join(unused)}.")
        for name in self._entries:
            is_stray = name not in QUANTITIES and name not in self._names_read
            if is_stray and (close := hints.meant(name)):
                self.assume(f"{name!r} is not a quantity, and is not used.{close}")
        self.judge_values()

    def check(self, job: str = "") -> None:
        """Raise one error for all faults, or else one warning for all that is new to the user."""
        if self.problems:
            raise InputError(self.report(job))
        self.review()
        news, self._warned = self.warnings[self._warned :], len(self.warnings)
        if news:
            warn(" ".join(news))

    def _recorded(self, label: str, field: Field) -> Field:
        self.used[label] = {"source": field.origin, "unit": field.unit.name}
        return field

    def _first_candidate(self, quantity: str, ambiguous: Ambiguous) -> Source:
        self.problem(
            f"{hints.listed(ambiguous.names)} could each be the {quantity}. Choose one with "
            "inputs=, or, if they are levels, give "
            f"inputs={{{quantity!r}: {{height: name, ...}}}}.",
            inputs={quantity: ...},
        )
        return self.described(quantity, ambiguous.names[0])

    def _hint(self, quantity: str) -> str:
        """Which of the user's variables might be the missing quantity."""
        if usual := self.usual_names(quantity):
            return f" In {self.convention} files it is {' or '.join(map(repr, usual))}."
        variables = self.dataset.data_vars.variables
        taken = {*QUANTITIES, *self._by_variable, *self._names_read}
        spare = {name: variables.get(name) for name in self.names if name not in taken}
        found = hints.hint(quantity, spare)
        others = [x for x in spare if x in variables and hints.could_be(quantity, x, variables[x])]
        if others and not found:
            self.advise(f"Variables that were not recognised: {hints.listed(others)}.")
        return found


def _split_off(items: list[_T], start: int) -> list[_T]:
    """Remove the items from `start` on, and return them."""
    tail = items[start:]
    del items[start:]
    return tail


def _anonymous(array: xr.DataArray) -> str:
    return "an array" if array.ndim or array.chunks is not None else f"{float(array.values):g}"


def _mapping(argument: str, value: Any) -> dict[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{argument}= must be a mapping, such as a dict, not {value!r}.")
    return dict(value or {})
