"""Splitting each quantity into levels, one for each sensor. No height is ever assumed."""

from collections.abc import Hashable, Mapping, Sequence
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
from mostflux._inputs.fields import Ambiguous, Field, Level, Source, level_at
from mostflux._inputs.height_sources import HeightSources, has_common_height
from mostflux._inputs.observed.other_winds import WINDS, other_winds
from mostflux._inputs.reader import Reader
from mostflux._inputs.selection import GROUPS, selections
from mostflux._inputs.whole_mast import varies_by_level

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
        self._heights = HeightSources(reader, heights)
        self.needs_heights = True  # if not, a lone sensor may go without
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
            heights = self._heights.given.get(group, array[own[0]] if own else common)
            return implied_axis(array, reader.lookup(heights))
        return None

    def refuse_levels(self, fields: Sequence[Field]) -> None:
        """What belongs to the whole mast would otherwise give one result for each level."""
        for field in fields:
            for dim in (dim for dim in self._axes if field.array.sizes.get(dim, 1) > 1):
                self.reader.problem(varies_by_level(field, dim))

    def has_height(self, quantity: str) -> bool:
        """Whether anything says how high a thermometer is."""
        source = self.reader.source(quantity)
        if source is None:
            return False
        if "temperature" in self._heights.given or source.height is not None:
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
        self._heights.add_group(gas)
        levels = self.of(gas, gas)
        self._selections[gas].finish()
        self._heights.doubt_unused()
        return levels

    def _chosen(self, quantity: str, group: str, beside: Sequence[Level]) -> list[Level]:
        source = self.reader.source(quantity)
        assert source is not None
        value = self.reader.lookup(source.value)
        if isinstance(value, Mapping):
            levels = [self._column(quantity, source, *item) for item in value.items()]
            self._heights.note_keys(group, levels)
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
        has_height = group in self._heights.given or self.reader.usual_names(quantity)
        if has_height or any(is_height(*each) for each in dataset.variables.items()):
            self.reader.missing(quantity, purpose)
        else:
            self.reader.missing(quantity, purpose, heights={**self._heights.given, group: ...})

    def finish(self) -> None:
        """Report what only shows once all quantities are read."""
        self._heights.doubt_shared_coordinate()
        for group in GROUPS:
            self._selections[group].finish()
        for height, inputs in other_winds(self.reader).items():
            if self._selections["wind"].lacks(height):
                self.reader.problem(f"The wind at {height:g} m must be named.", inputs=inputs)
        self._heights.doubt_unused()

    def _column(self, quantity: str, whole: Source, height: Any, value: Any) -> Level:
        """One entry of `{height: value}`."""

        def read(each: Any) -> Field:
            source = self.reader.described(quantity, each)
            unit = source.implied_unit or whole.implied_unit
            return self.reader.field(quantity, source._replace(implied_unit=unit))

        has_booms = quantity == "wind_speed" and isinstance(value, Mapping) and value
        field = along_booms({x: read(value[x]) for x in value}) if has_booms else read(value)
        return level_at(field, self._heights.field(height))

    def _rivals(
        self, quantity: str, ambiguous: Ambiguous, group: str, beside: Sequence[Level]
    ) -> list[Level]:
        """Several variables are levels if each has a height of its own, or is given one."""
        reader, count = self.reader, len(ambiguous.names)
        sources = [reader.described(quantity, name) for name in ambiguous.names]
        given: Any = self._heights.given.get(group)
        arrays = [reader.lookup(name) for name in ambiguous.names]
        own = [height_names(array) for array in arrays]
        stated = [height_in_attributes(array.attrs) for array in arrays]
        if given is None and len({x[0] for x in own if len(x) == 1}) == count:
            heights = [self._heights.field(x[name]) for x, (name,) in zip(arrays, own, strict=True)]
        elif given is None and len({z for z in stated if z and z > 0}) == count:
            heights = [self._heights.field(z) for z in stated]
        elif not ambiguous.are_levels:
            return self._split(reader.field(quantity, Source(ambiguous)), sources[0], group, beside)
        elif is_plain_array(given) and np.shape(given) == (count,):
            heights = [self._heights.field(z) for z in self._heights.use_given(group)]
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
                heights={**self._heights.given, group: [...] * count},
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
        if group in self._heights.given:
            return self._heights.use_given(group)
        partner = self._read.get(beside[0].field.quantity) if beside else None
        is_moved = group == "humidity" and "temperature" in self._heights.given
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
            height = self._heights.of_variable(field, group, beside)
        else:
            height = self._heights.field(stated)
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
        fix = {**self._heights.given, group: ... if count == 1 else [...] * count}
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
        labels = self._heights.labels(field.array, dim)
        return [level_at(field.at(dim, i), height.at(dim, i), labels[i], i) for i in range(count)]
