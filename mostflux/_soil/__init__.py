"""`soil`: heat and water in a column of bare soil under every point of the data.

A call reads its `boundaries`, its time axis (`clock`), its layers (`ground`) and its first state
(`start` or `restart`). `execution` turns these into arrays and labels the result, `graph` runs
them at once or through dask, and `column` holds the compiled loop over time.
"""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import xarray as xr

from mostflux._engine import blocks
from mostflux._errors import InputError
from mostflux._inputs.data import Data, Heights, Inputs, Value
from mostflux._inputs.heights import Levels
from mostflux._inputs.observed.surface import SiteOptions, scheme_for
from mostflux._inputs.reader import Reader
from mostflux._physics.length_models import LengthModel
from mostflux._physics.schemes import Scheme
from mostflux._soil.boundaries import Boundaries, read_boundaries
from mostflux._soil.clock import TimeAxis, read_time_axis
from mostflux._soil.execution import SoilPlan, execute
from mostflux._soil.ground import SoilLayers, read_layers
from mostflux._soil.properties import Soil
from mostflux._soil.restart import read_restart
from mostflux._soil.start import (
    InitialProfile,
    in_si,
    read_profile,
    refuse_above_saturation,
    stacked,
)

Texture: TypeAlias = "str | Soil | xr.DataArray"
_MOST_CYCLES = 10_000


def soil(
    data: Data,
    at: float | Sequence[float] | None = None,
    *,
    top: str = "auto",
    texture: "Texture | Mapping[float, Texture]" = "loam",
    layers: int | Sequence[float] = 20,
    initial_temperature: "Value | Mapping[float, Value] | None" = None,
    initial_moisture: "Value | Mapping[float, Value] | None" = None,
    water: bool = True,
    bottom_temperature: Value = "no_flux",
    bottom_moisture: Value = "free_drainage",
    spin_up: int = 0,
    restart: xr.Dataset | None = None,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    surface: str | None = None,
    z0m: "Value | LengthModel | None" = None,
    z0h: "Value | LengthModel | None" = None,
    displacement: "Value | LengthModel | None" = None,
    scheme: str | Scheme = "default",
    convention: str = "auto",
    outputs: str | Sequence[str] = "core",
) -> xr.Dataset:
    """Soil temperature, soil moisture and ground heat flux through time.

    Every point of the data is one column of bare soil. A *value* below is a number in SI units,
    a variable's name, or a DataArray. Depths are metres below the ground.

    Parameters
    ----------
    data
        A Dataset, a DataFrame, or a mapping from quantity names and `"time"` to arrays. Times
        increase, evenly or not. `precipitation` and `evaporation` are mean rates since the record
        before, and the rest varies linearly between records.
    at
        The depths of the results. By default, the centres of the layers.
    top
        What drives the top: `"surface_temperature"`, `"ground_heat_flux"`, or `"energy_balance"`
        for radiation, wind, air temperature and humidity. `"auto"` takes the one that `inputs`
        names, else the only one that the data allows.
    texture
        One of twelve names such as `"sandy_loam"`, a `models.Soil`, or a DataArray of either (or
        its name) for a soil that varies by site. `{depth: texture}` gives each horizon's top.
    layers
        The number of layers down to 2 m, thin at the top, or the depths of their boundaries.
        At most 2000.
    initial_temperature, initial_moisture
        The first record's soil: a value, one along `depth`, or `{depth: value}`. Of a value that
        varies in time the first is taken. The defaults, which warn, are the first surface or air
        temperature and the field capacity.
    water
        Whether water flows. If not, the moisture stays as it was given.
    bottom_temperature
        `"no_flux"`, or a value at which the bottom is held.
    bottom_moisture
        `"free_drainage"`, `"no_flux"`, or a value at which the bottom is held.
    spin_up
        How many times the whole forcing is run through before the run that is returned.
    restart
        An earlier result that has the output `"state"`, to go on from exactly. It takes the
        place of the initial profiles and the spin-up.
    inputs, units, convention
        As for `fluxes`.
    heights, surface, z0m, z0h, displacement, scheme
        As for `fluxes`, and for the energy balance. Unless a `surface` is given, there is no soil
        where the data's land fraction is below a half.
    outputs
        `"core"`, `"all"`, or a list of names, which may include `"core"` and `"state"`.

    Returns
    -------
    xarray.Dataset
        CF-compliant, and lazy where the input is. A record with missing or impossible forcing is
        NaN, and the column crosses the gap when the forcing returns: see `flux_status`.

    Raises
    ------
    InputError
        Before any computation, for unsorted or repeated times, an unknown texture, moisture
        above saturation, or a quantity, unit or height that is missing or ambiguous.

    Examples
    --------
    >>> import mostflux
    >>> heating = {"time": [0, 21600], "ground_heat_flux": 100}
    >>> result = mostflux.soil(
    ...     heating, at=[0, 0.1], initial_temperature=290, initial_moisture=0.25, water=False
    ... )
    >>> result.soil_temperature[-1].round().values
    array([301., 295.])
    """
    if (
        not isinstance(spin_up, Integral)
        or isinstance(spin_up, bool)
        or not 0 <= int(spin_up) <= _MOST_CYCLES
    ):
        raise InputError(
            f"spin_up= must be a whole number of cycles, 0 to {_MOST_CYCLES}, not {spin_up!r}."
        )
    reader = Reader(data, inputs, units, convention)
    site = SiteOptions(surface, z0m, z0h, None, displacement)
    resolved = scheme_for(reader, site, scheme)
    boundaries = read_boundaries(
        Levels(reader, heights), top, water, bottom_temperature, bottom_moisture, site, resolved
    )
    times = read_time_axis(reader, blocks.fields_in(boundaries.forcing))
    land = reader.find("land_fraction") if site.surface_type is None else None
    ground = read_layers(reader, texture, layers, land and land.at(times.dim, 0))
    if ground.edges[0] > 0.0 and boundaries.top == "energy_balance":
        reader.problem("The energy balance is that of the surface, so layers= must begin at 0.")
    start: Any
    if restart is None:
        start = _read_initial_profiles(
            reader, initial_temperature, initial_moisture, boundaries, ground, times
        )
    else:
        start, spin_up = read_restart(restart, boundaries, ground, times.dim), 0
        times = times._replace(previous_time=start.time, previous_interval=start.usual_interval)
    _check_moisture(reader, None if restart is not None else start[1], boundaries, ground)
    reader.judge_values(seeks_fills=True)
    reader.check()
    plan = SoilPlan(boundaries, ground, times, start, int(spin_up), resolved)
    return execute(plan, reader, at, outputs)


def _read_initial_profiles(
    reader: Reader,
    temperature: Any,
    moisture: Any,
    boundaries: Boundaries,
    ground: SoilLayers,
    times: TimeAxis,
) -> tuple[InitialProfile | None, InitialProfile | None]:
    if temperature is None and boundaries.top == "ground_heat_flux":
        reader.problem("A heat flux does not say how warm the soil is: give initial_temperature=.")
    elif temperature is None:
        source = "air" if boundaries.top == "energy_balance" else "surface"
        reader.assume(
            f"The soil starts at the first {source} temperature at all depths: give "
            "initial_temperature=."
        )
    if moisture is None:
        reader.assume("The soil starts at field capacity: give initial_moisture=.")
    return (
        read_profile(reader, "soil_temperature", temperature, times.dim, ground),
        read_profile(reader, "soil_moisture", moisture, times.dim, ground),
    )


def _check_moisture(
    reader: Reader, initial: InitialProfile | None, boundaries: Boundaries, ground: SoilLayers
) -> None:
    bottom = boundaries.forcing.bottom_moisture
    blocks.check_aligned([*ground.codes, *(initial.fields if initial else [])])
    codes = stacked([field.array.variable for field in ground.codes])
    if initial is not None:
        refuse_above_saturation(reader, "initial_moisture", initial.values, codes, ground)
    if bottom is not None and bottom.number is not None:
        refuse_above_saturation(reader, "bottom_moisture", in_si(bottom), codes, ground)
