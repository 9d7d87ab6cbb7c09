"""Settling the height of every sensor. No height is ever assumed."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mostflux._inputs.attributes.places import height_in_attributes
from mostflux._inputs.axes import (
    height_names,
    implied_axis,
    is_elevation,
    is_height,
    level_dimension,
)
from mostflux._inputs.computed import along_booms
from mostflux._inputs.data import Heights, UseHeights, along, is_plain_array
from mostflux._inputs.fields import Ambiguous, Field, Level, Source, height_key, level_at
from mostflux._inputs.observed.other_winds import WINDS, other_winds
from mostflux._inputs.reader import Reader
from mostflux._inputs.selection import GROUPS, check_groups, selections

__all__ = ["GROUPS", "UNKNOWN_HEIGHT", "Levels", "is_height", "level_dimension", "refuse_axis"]

UNKNOWN_HEIGHT = "an unknown height"  # the key of a lone sensor whose height does not matter


class Levels:
    """Splits quantities into levels, by `heights=`, the convention, or their coordinates."""

    def __init__(
        self,
        reader: Reader,
        heights: "Heights | None" = None,
        use_heights: "UseHeights | None" = None,
    ) -> None:
        self.reader, self._selections = reader, selections(use_heights, reader)
        given = dict(heights) if isinstance(heights, Mapping) else dict.fromkeys(GROUPS, heights)
        check_groups("heights", given)
        self._given: dict[str, Any] = {key: x for key, x in given.items() if x is not None}
        self._is_by_group = isinstance(heights, Mapping)
        self._for_all = None if self._is_by_group else heights
        self.needs_heights = True  # if not, a lone sensor may go without
        self._applied: set[str] = set()  # the groups whose given height was used
        self._keyed: dict[str, list[float | str]] = {}  # those whose heights are a mapping's keys
        self._from_scalar: dict[str, Field] = {}
        self._identities: dict[str, list[Any]] = {}
        # Each quantity's source, and its levels in the data's own order.
        self._read: dict[str, tuple[Source, list[Level]]] = {}
        self._listed: dict[str, list[float | str]] = {}
        self._implied_axis: Hashable | None = None
        self._axes: set[Hashable] = set()  # those that were split into levels

    def expect_profile(self, group: str = "temperature") -> None:
        """For a job that needs several levels. For others, each height would be one point's."""
        self._implied_axis = self.possible_axis(group)

    def possible_axis(self, group: str = "temperature") -> Hashable | None:
        """A dimension that is not named as one of levels, but has this group's heights."""
        reader = self.reader
        if group == "wind":
            quantity = next(filter(reader.has, WINDS), None)
        else:
            quantity = reader.best("air_temperature", "air_potential_temperature")
        source = reader.source(quantity) if quantity else None
        array = reader.lookup(source and source.value)
        if isinstance(array, xr.DataArray) and level_dimension(array) is None:
            own = height_names(array)
            common = "height" if has_common_height(reader) else None
            heights = self._given.get(group, array[own[0]] if own else common)
            return implied_axis(array, reader.lookup(heights))
        return None

    def refuse_levels(self, fields: Sequence[Field]) -> None:
        """What belongs to the whole mast would otherwise give one result for each level."""
        for field in fields:
            for dim in (dim for dim in self._axes if field.array.sizes.get(dim, 1) > 1):
                self.reader.problem(_varies_by_level(field, dim))

    def has_height(self, quantity: str) -> bool:
        """Whether anything says how high a thermometer is."""
        source = self.reader.source(quantity)
        if source is None:
            return False
        if "temperature" in self._given or source.height is not None:
            return True
        if isinstance(source.value, Ambiguous):
            return True  # or else they cannot be used at all
        field = self.reader.field(quantity, source)
        has_own = field.height is not None or bool(height_names(field.array))
        return has_own or has_common_height(self.reader)

    def listed(self, group: str) -> list[float | str]:
        """The keys of a group's levels in the data's order, before any were chosen."""
        return self._listed.get(group, [])

    def of(self, quantity: str, group: str, beside: Sequence[Level] = ()) -> list[Level]:
        """The levels of a quantity, lowest first where that is known. Empty if it is absent.

        A quantity with no heights of its own shares those of the levels `beside` it.
        """
        if not self.reader.has(quantity):
            return []
        return self._recorded(quantity, self._chosen(quantity, group, beside))

    def of_gas(self, gas: str) -> list[Level]:
        """Like `of`, for a gas, which is a group of its own. It may come after `finish`."""
        if self._for_all is not None:
            self._given[gas] = self._for_all
        levels = self.of(gas, gas)
        self._selections[gas].finish()
        self._doubt_unused_heights()
        return levels

    def _chosen(self, quantity: str, group: str, beside: Sequence[Level]) -> list[Level]:
        source = self.reader.source(quantity)
        assert source is not None
        value = self.reader.lookup(source.value)
        if isinstance(value, Mapping):
            levels = [self._column(quantity, source, *item) for item in value.items()]
            self._keyed[group] = [level.key for level in levels]
        elif isinstance(value, Ambiguous):
            levels = self._rivals(quantity, value, group, beside)
        else:
            levels = self._split(self.reader.field(quantity, source), source, group, beside)
        self._read[quantity] = source, list(levels)
        self._listed.setdefault(group, [level.key for level in levels])
        levels = self._selections[group].apply(levels)
        if not levels:
            self.reader.problem(f"{quantity} has no level to use: see inputs= and use_heights=.")
        keys = [level.key for level in levels]
        if len(set(keys)) < len(keys):
            self.reader.problem(
                f"{quantity} has duplicate heights: {keys}. Drop or average the twins."
            )
        if all(isinstance(key, float) for key in keys):
            levels.sort(key=lambda level: level.key)
        return levels

    def _recorded(self, quantity: str, levels: list[Level]) -> list[Level]:
        self.reader.used[quantity] = {
            "source": ", ".join(dict.fromkeys(level.field.origin for level in levels)),
            "unit": ", ".join(dict.fromkeys(level.field.unit.name for level in levels)),
            "heights": [level.key for level in levels],
        }
        return levels

    def matching(self, levels: list[Level], *quantities: str) -> list[list[Field]]:
        """Optional quantities at the same heights as `levels`: all of them, or none.

        Faults in them count only if the user named them.
        """
        reader = self.reader
        if not levels or not all(map(reader.has, quantities)):
            return []
        attempt = reader.attempt(lambda: {x: self._chosen(x, "wind", levels) for x in quantities})
        found, keys = attempt.result, [level.key for level in levels]
        coincide = all([level.key for level in each] == keys for each in found.values())
        fits = coincide and not attempt.problems
        if fits or reader.was_given(quantities):
            reader.adopt(attempt)
        return [[x.field for x in self._recorded(*each)] for each in found.items()] if fits else []

    def missing(self, quantity: str, group: str, purpose: str = "") -> None:
        """Note the lack of a quantity, and that its height will be needed too."""
        dataset = self.reader.dataset
        has_height = group in self._given or self.reader.usual_names(quantity)
        if has_height or any(is_height(*each) for each in dataset.variables.items()):
            self.reader.missing(quantity, purpose)
        else:
            self.reader.missing(quantity, purpose, heights={**self._given, group: ...})

    def finish(self) -> None:
        """Report what only shows once all quantities are read."""
        wind, temperature = (self._from_scalar.get(group) for group in GROUPS[:2])
        if (
            wind
            and temperature
            and (wind.origin, wind.number) == (temperature.origin, temperature.number)
        ):
            self.reader.assume(
                f"Wind and temperature are both taken to be at {wind} m, from the coordinate "
                f"{wind.origin!r}. Merging files can leave one such label for both: if so, pass "
                "heights={'wind': ..., 'temperature': ...}."
            )
        for group in GROUPS:
            self._selections[group].finish()
        for height, inputs in other_winds(self.reader).items():
            if self._selections["wind"].lacks(height):
                self.reader.problem(f"The wind at {height:g} m must be named.", inputs=inputs)
        self._doubt_unused_heights()

    def _doubt_unused_heights(self) -> None:
        """The keys of `{height: value}` outrank `heights=`, which must not vanish unnoticed."""
        if self._applied and not self._is_by_group:
            return
        for group, keys in self._keyed.items():
            given = self._given.get(group)
            if given is None or group in self._applied:
                continue
            is_numbers = isinstance(given, int | float | list | tuple)
            if not is_numbers or set(np.ravel(given).tolist()) != set(keys):
                self.reader.assume(
                    f"heights= is not used for the {group}, whose heights are the keys of its "
                    f"levels, {keys}. If those only number the sensors, put the heights in "
                    "their place."
                )

    def _column(self, quantity: str, whole: Source, height: Any, value: Any) -> Level:
        """One entry of `{height: value}`."""

        def read(each: Any) -> Field:
            source = self.reader.described(quantity, each)
            unit = source.implied_unit or whole.implied_unit
            return self.reader.field(quantity, source._replace(implied_unit=unit))

        has_booms = quantity == "wind_speed" and isinstance(value, Mapping) and value
        field = along_booms({x: read(value[x]) for x in value}) if has_booms else read(value)
        return level_at(field, self._height(height))

    def _rivals(
        self, quantity: str, ambiguous: Ambiguous, group: str, beside: Sequence[Level]
    ) -> list[Level]:
        """Several variables are levels if each has a height of its own, or is given one."""
        reader, count = self.reader, len(ambiguous.names)
        sources = [reader.described(quantity, name) for name in ambiguous.names]
        given: Any = self._given.get(group)
        arrays = [reader.lookup(name) for name in ambiguous.names]
        own = [height_names(array) for array in arrays]
        stated = [height_in_attributes(array.attrs) for array in arrays]
        if given is None and len({x[0] for x in own if len(x) == 1}) == count:
            heights = [self._height(x[name]) for x, (name,) in zip(arrays, own, strict=True)]
        elif given is None and len({z for z in stated if z and z > 0}) == count:
            heights = [self._height(z) for z in stated]
        elif not ambiguous.are_levels:
            return self._split(reader.field(quantity, Source(ambiguous)), sources[0], group, beside)
        elif is_plain_array(given) and np.shape(given) == (count,):
            self._applied.add(group)
            heights = [self._height(height) for height in given]
        elif given is None and len(partners := self._partners(beside)) == count:
            reader.assume(
                f"{', '.join(ambiguous.names)} are taken to be at the heights of the "
                f"{beside[0].field.quantity}: if not, give heights={{{group!r}: [...]}}."
            )
            pairs = zip(sources, partners, strict=True)
            return [x._replace(field=reader.field(quantity, source)) for source, x in pairs]
        else:
            reader.problem(
                f"{quantity} has the levels {', '.join(ambiguous.names)}, numbered from the top. "
                "Give their heights in that order, or choose one with "
                f"inputs={{{quantity!r}: {ambiguous.names[0]!r}}}.",
                heights={**self._given, group: [...] * count},
            )
            heights = [Field.constant("height", np.nan) for _ in sources]
        fields = [reader.field(quantity, source) for source in sources]
        return [level_at(*pair) for pair in zip(fields, heights, strict=True)]

    def _partners(self, beside: Sequence[Level]) -> Sequence[Level]:
        """`beside` as the data lists it, before it was sorted and chosen from."""
        if beside and beside[0].field.quantity in self._read:
            return self._read[beside[0].field.quantity][1]
        return beside

    def _stated(self, source: Source, group: str, beside: Sequence[Level]) -> Any:
        """The user's height, else the convention's. A hygrometer moves with its thermometer."""
        if group in self._given:
            self._applied.add(group)
            return self._given[group]
        partner = self._read.get(beside[0].field.quantity) if beside else None
        is_moved = group == "humidity" and "temperature" in self._given
        if is_moved and partner is not None and partner[0].height == source.height:
            return None
        return source.height

    def _split(
        self, field: Field, source: Source, group: str, beside: Sequence[Level]
    ) -> list[Level]:
        dim, stated = level_dimension(field.array), self._stated(source, group, beside)
        if dim is None and self._implied_axis in field.array.dims:
            dim = self._implied_axis
        self._axes |= {dim} - {None}
        count = 1 if dim is None else field.array.sizes[dim]
        if dim is not None and is_plain_array(stated) and np.shape(stated) == (count,):
            stated = along(stated, {dim: count})
        if stated is None:
            height = self._own_height(field, group, beside)
        else:
            height = self._height(stated)
            if is_elevation(height.array):
                self.reader.assume(
                    f"{height.origin!r} is labelled as a height above sea level, but serves as "
                    "that above the surface. Over land, subtract the ground's elevation."
                )
        partners = self._partners(beside)
        if height is None and count in (len(partners), len(beside)):
            self.reader.assume(
                f"{field.quantity} is at the height of the {beside[0].field.quantity}.",
                warning=False,
            )
            partners = partners if len(partners) == count else beside
            return [x._replace(field=field.at(dim, i)) for i, x in enumerate(partners)]
        if height is None and count == 1 and not self.needs_heights:
            return [Level(field.at(dim, 0), Field.constant("height", 0.0), UNKNOWN_HEIGHT)]
        fix = {**self._given, group: ... if count == 1 else [...] * count}
        if height is None:
            if not np.isnan(field.number or 0.0):  # a stand-in's fault is already noted
                self.reader.problem(
                    f"The height of {field.origin!r} ({field.quantity}) is not known. Give it in "
                    "metres above ground.",
                    heights=fix,
                )
            height = Field.constant("height", np.nan)
            return [Level(field.at(dim, i), height, float("nan")) for i in range(count)]
        if count > 1 and dim not in height.array.dims:
            self.reader.problem(
                f"{field.origin!r} has {count} levels along {dim!r}, but {group} is given one "
                "height. Give one for each level, or, if the data has its heights, choose among "
                "them with use_heights= in place of heights=.",
                heights=fix,
            )
            return [level_at(field.at(dim, 0), height)]
        if dim is None:
            return [level_at(field, height)]
        labels = self._labels(field.array, dim)
        return [level_at(field.at(dim, i), height.at(dim, i), labels[i], i) for i in range(count)]

    def _labels(self, array: xr.DataArray, dim: Any) -> list[Any]:
        """The nominal heights on a level axis, in metres, which name levels that move."""
        axis = array.coords.variables.get(dim)
        if axis is None or not is_height(dim, axis) or axis.dtype.kind not in "fiu":
            return [None] * array.sizes[dim]
        scale = self._height(array[dim]).unit.scale
        return [height_key(z, scale) for z in axis.values]

    def _height(self, value: Any) -> Field:
        """Two arrays may share a name, so each gets its own origin: levels are keyed by it."""
        if type(value) in (int, float) and self.reader.unit_given("height") is None:
            return Field.constant("height", value)
        source = value if isinstance(value, Source) else Source(value)
        field = self.reader.field("height", source)
        if field.number is not None:
            return field
        found = self.reader.lookup(source.value)
        identity = found.variable._data if isinstance(found, xr.DataArray) else found
        namesakes = self._identities.setdefault(field.origin, [])
        number = next((i for i, each in enumerate(namesakes) if each is identity), len(namesakes))
        namesakes[number : number + 1] = [identity]
        return replace(field, origin=f"{field.origin} ({number + 1})") if number else field

    def _own_height(self, field: Field, group: str, beside: Sequence[Level]) -> Field | None:
        """What the variable itself says. None also if it is to share the heights `beside` it."""
        stated = field.height
        has_levels = level_dimension(field.array) is not None and height_names(field.array)
        if stated is None or has_levels:
            return self._coordinate(field, group, bool(beside))
        # A vane goes with its anemometer, and a hygrometer moves with its thermometer.
        if beside and (group == "wind" or _is_same_number(stated, beside[0].field.height)):
            return None
        return self._height(stated)

    def _coordinate(self, field: Field, group: str, has_partner: bool) -> Field | None:
        """The height that a variable's own coordinates, or one named `height`, give it."""
        array, names = field.array, height_names(field.array)
        is_scalar = bool(names) and array.coords.variables[names[0]].ndim == 0
        partner_group = "temperature" if group == "humidity" else group
        if has_partner and is_scalar and (partner_group in self._given or len(names) > 1):
            return None
        if len(names) > 1:
            self.reader.problem(
                f"{field.origin!r} has the heights {names}. Choose one.",
                heights={**self._given, group: _height_in_name(field, names) or ...},
            )
        if names:
            height = self._height(array[names[0]])
            if is_scalar:
                self._from_scalar[group] = height
            return height
        if has_common_height(self.reader):
            height = self._height("height")
            if "height" in self.reader.dataset.coords and not height.array.ndim:
                self._from_scalar[group] = height
            return height
        return None


def has_common_height(reader: Reader) -> bool:
    """Whether the data has a variable named `height` that can be that of all its sensors."""
    if "height" not in reader.names or "height" in reader.dataset.dims:
        return False
    value = reader.lookup("height")
    return not isinstance(value, xr.DataArray) or is_height("height", value)


def _is_same_number(first: xr.DataArray, second: xr.DataArray | None) -> bool:
    return second is not None and not first.ndim and not second.ndim and first.equals(second)


def _height_in_name(field: Field, names: Sequence[Hashable]) -> Hashable | None:
    """The scalar coordinate that a name such as `x_wind_10m` points to."""
    match = re.search(r"(\d+)m$", field.origin)
    coords = field.array.coords.variables
    scalars = [name for name in names if not coords[name].ndim and coords[name].chunks is None]
    return next((x for x in scalars if match and float(coords[x].values) == float(match[1])), None)


def refuse_axis(reader: Reader, fields: Sequence[Field], axis: str | None = None) -> None:
    """What belongs to the whole mast has no levels, nor the `axis` that the job's result gets."""
    if reader.problems:  # which may say the same, more exactly
        return
    for field in fields:
        dim = axis if axis in field.array.dims else level_dimension(field.array)
        if dim is not None and (dim == axis or field.array.sizes[dim] > 1):
            reader.problem(_varies_by_level(field, dim))


def _varies_by_level(field: Field, dim: Hashable) -> str:
    return (
        f"{field.origin!r} ({field.quantity}) varies along {dim!r}, but it must be one value for "
        f"the whole mast. Give one level of it, as with .isel({dim}=0)."
    )
