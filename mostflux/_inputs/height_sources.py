"""Where a sensor's height comes from: `heights=`, or the variable's attributes and coordinates."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mostflux._inputs.axes import height_names, is_height, level_dimension
from mostflux._inputs.data import Heights
from mostflux._inputs.fields import Field, Level, Source, height_key
from mostflux._inputs.reader import Reader
from mostflux._inputs.selection import GROUPS, check_groups


class HeightSources:
    """Gives heights as fields, and remembers which sources served, to warn of doubtful ones."""

    def __init__(self, reader: Reader, heights: "Heights | None") -> None:
        self.reader = reader
        given = dict(heights) if isinstance(heights, Mapping) else dict.fromkeys(GROUPS, heights)
        check_groups("heights", given)
        self.given: dict[str, Any] = {key: x for key, x in given.items() if x is not None}
        self._is_by_group = isinstance(heights, Mapping)
        self._for_all = None if self._is_by_group else heights
        self._applied: set[str] = set()  # the groups whose given height was used
        self._keyed: dict[str, list[float | str]] = {}  # those whose heights are a mapping's keys
        self._from_scalar: dict[str, Field] = {}
        self._identities: dict[str, list[Any]] = {}

    def add_group(self, group: str) -> None:
        """A height that was given for all sensors holds for these too."""
        if self._for_all is not None:
            self.given[group] = self._for_all

    def use_given(self, group: str) -> Any:
        """What `heights=` says of a group, which then counts as used."""
        self._applied.add(group)
        return self.given[group]

    def note_keys(self, group: str, levels: Sequence[Level]) -> None:
        """These levels have their heights from the keys of `{height: value}`."""
        self._keyed[group] = [level.key for level in levels]

    def doubt_shared_coordinate(self) -> None:
        wind, temperature = (self._from_scalar.get(group) for group in ("wind", "temperature"))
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

    def doubt_unused(self) -> None:
        """The keys of `{height: value}` outrank `heights=`, which must not vanish unnoticed."""
        if self._applied and not self._is_by_group:
            return
        for group, keys in self._keyed.items():
            given = self.given.get(group)
            if given is None or group in self._applied:
                continue
            is_numbers = isinstance(given, int | float | list | tuple)
            if not is_numbers or set(np.ravel(given).tolist()) != set(keys):
                self.reader.assume(
                    f"heights= is not used for the {group}, whose heights are the keys of its "
                    f"levels, {keys}. If those only number the sensors, put the heights in "
                    "their place."
                )

    def labels(self, array: xr.DataArray, dim: Any) -> list[Any]:
        """The nominal heights on a level axis, in metres, which name levels that move."""
        axis = array.coords.variables.get(dim)
        if axis is None or not is_height(dim, axis) or axis.dtype.kind not in "fiu":
            return [None] * array.sizes[dim]
        scale = self.field(array[dim]).unit.scale
        return [height_key(z, scale) for z in axis.values]

    def field(self, value: Any) -> Field:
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

    def of_variable(self, field: Field, group: str, beside: Sequence[Level]) -> Field | None:
        """What the variable itself says. None also if it is to share the heights `beside` it."""
        stated = field.height
        has_levels = level_dimension(field.array) is not None and height_names(field.array)
        if stated is None or has_levels:
            return self._coordinate(field, group, bool(beside))
        # A vane goes with its anemometer, and a hygrometer moves with its thermometer.
        if beside and (group == "wind" or _is_same_number(stated, beside[0].field.height)):
            return None
        return self.field(stated)

    def _coordinate(self, field: Field, group: str, has_partner: bool) -> Field | None:
        """The height that a variable's own coordinates, or one named `height`, give it."""
        array, names = field.array, height_names(field.array)
        is_scalar = bool(names) and array.coords.variables[names[0]].ndim == 0
        partner_group = "temperature" if group == "humidity" else group
        if has_partner and is_scalar and (partner_group in self.given or len(names) > 1):
            return None
        if len(names) > 1:
            self.reader.problem(
                f"{field.origin!r} has the heights {names}. Choose one.",
                heights={**self.given, group: _height_in_name(field, names) or ...},
            )
        if names:
            height = self.field(array[names[0]])
            if is_scalar:
                self._from_scalar[group] = height
            return height
        if has_common_height(self.reader):
            height = self.field("height")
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
