"""What every method of `profiles` is given, and the plan that it returns."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import xarray as xr

from mostflux._diagnostics.profiles.outputs import CORE
from mostflux._engine import blocks
from mostflux._engine.plan import Plan
from mostflux._fluxes.options import FluxOptions
from mostflux._inputs.data import Data
from mostflux._inputs.heights import Levels
from mostflux._inputs.reader import Reader
from mostflux._inputs.whole_mast import refuse_axis
from mostflux._variables import STATUS, Output

_FOR_ANY_METHOD = (
    "inputs",
    "units",
    "heights",
    "use_heights",
    "displacement",
    "convention",
    "precision",
)


class ProfileRequest(NamedTuple):
    data: Data
    heights: tuple[float, ...]  # at which the profiles are wanted, above ground
    method: str
    options: FluxOptions
    exponent: Any

    def levels(self, situation: str, keywords: Collection[str] = ()) -> Levels:
        """Open the data for a method that takes these `keywords`, besides those that all take."""
        options = self.options
        reader = Reader(self.data, options.inputs, options.units, options.convention)
        for name in options.changed:
            if name not in _FOR_ANY_METHOD and name not in keywords:
                reader.problem(f"{name}= has no use {situation}: leave it out.")
        return Levels(reader, options.heights, options.use_heights)

    def plan(
        self,
        reader: Reader,
        solver: Callable[..., Mapping[str, Any]],
        arguments: tuple[Any, ...],
        available: Mapping[str, Output],
        title: str,
        settings: Mapping[str, Any],
    ) -> Plan:
        """A plan whose outputs all lie along `height`."""
        refuse_axis(reader, blocks.fields_in(arguments), "height")
        axis = xr.Variable("height", list(self.heights), {"long_name": "Height above ground"})
        return Plan(
            solver,
            arguments,
            available,
            CORE,
            title,
            {**settings, "job": "profiles"},
            extra_dims=dict.fromkeys([*available, STATUS.name], "height"),
            new_coords={"height": axis},
            precision=self.options.precision,
        )
