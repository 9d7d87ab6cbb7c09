"""The job `fluxes`. Its signature is the only list of its keywords."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from mostflux._engine.plan import Plan, execute
from mostflux._fluxes.choice import plan_fluxes
from mostflux._fluxes.options import FluxOptions, SensorErrors
from mostflux._inputs.data import Data, Heights, Inputs, UseHeights, Value
from mostflux._inputs.reader import Reader
from mostflux._physics.families import Family
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import LengthModel
from mostflux._physics.schemes import Scheme


def fluxes(
    data: Data,
    method: str = "auto",
    *,
    inputs: "Inputs | None" = None,
    units: Mapping[str, str] | None = None,
    heights: "Heights | None" = None,
    use_heights: "UseHeights | None" = None,
    surface: str | None = None,
    z0m: "Value | LengthModel | None" = None,
    z0h: "Value | LengthModel | None" = None,
    z0q: "Value | LengthModel | None" = None,
    displacement: "Value | LengthModel | None" = None,
    calibration: "xr.Dataset | str | None" = None,
    family: str | Family | None = None,
    gustiness: bool | Gustiness | None = None,
    cool_skin: bool | None = None,
    warm_layer: bool = False,
    tiles: bool = False,
    sensor_errors: "SensorErrors | None" = None,
    robust: bool = False,
    moist_buoyancy: bool = True,
    iteration: str = "exact",
    gradient_height: str = "geometric",
    residual_latent_heat: bool = False,
    derivatives: Sequence[str] | None = None,
    scheme: str | Scheme = "default",
    convention: str = "auto",
    precision: str | None = None,
    outputs: str | Sequence[str] = "core",
) -> xr.Dataset:
    """Turbulent scales, Obukhov length and surface fluxes from mean values.

    A *value* below is a number in SI units, a variable's name, or a DataArray.

    Parameters
    ----------
    data
        A Dataset, a DataFrame, or a mapping from quantity names to numbers or arrays in SI units.
    method
        `"bulk"` uses the surface and one level, and `"profile"` fits two or more levels of each
        variable. `"auto"` takes the convention's choice, else the only one of these two that the
        data allows. The others are `"gradient"` (two shared levels, by the Richardson number),
        `"louis"` (bulk without iteration), `"heat_flux"` (H is measured and u* is sought),
        `"energy_balance"` (the surface temperature is sought) and `"bowen_ratio"` (the available
        energy is shared by the differences between two levels). Over land there are also
        `"equilibrium"` (H and LE from one level, humidity and radiation), `"combined"` (its mean
        with bulk) and `"routine"` (from one level, and the cloud or the sunshine). `"known_fluxes"`
        takes measured u*, H and LE, and gives the conductances and all else that follows.
    inputs
        Quantity → value, or → `{height: value}`. It overrides what was detected, and None as a
        value means "do not use it".
    units
        Quantity or variable name → unit, for data that states none or a wrong one.
    heights
        Metres above ground: one value for all, or a mapping with the keys `"wind"`,
        `"temperature"` and `"humidity"`. Humidity is otherwise at the temperature's height. A gas
        has its name as its key.
    use_heights
        The levels to use: a list or a `slice` of heights, or a mapping of those with the keys of
        `heights`.
    surface
        `"land"`, `"sea"` or `"ice"`; an IGBP cover such as `"ENF"` or `"grassland"`, whose z0m and
        displacement follow from the `canopy_height`; or a type such as `"short_grass"`, which sets
        those. By default the data's land and ice fractions choose, point by point.
    z0m, z0h, z0q, displacement
        A value, or a model from `mostflux.models`. A given `z0h` serves for `z0q` too.
    calibration
        A result of `roughness` for this site, or its file. It sets z0m, and corrects z0h and the
        surface temperature, as measured fluxes have shown.
    family
        The universal functions, by name or as a `Family`.
    gustiness
        False, or a `models.Gustiness`. Only methods that start from the surface use it.
    cool_skin
        Whether a `sea_water_temperature` is cooled to that of the skin. The COARE schemes do so
        unless told not to. A skin `surface_temperature` is never corrected.
    warm_layer
        Whether the sun's warming of the top metres is carried through the day, and added to a
        `sea_water_temperature` from below it. It needs times, radiation and the sensor's depth.
    tiles
        Whether a cell that is part land, water and ice is solved once for each, and averaged.
    sensor_errors
        Standard deviations in SI units of any input, such as `"surface_temperature"` or `"z0m"`,
        which give each output its `_standard_error`. Each is one number, a list with one for each
        level in the data's order, or `{height: number}`. `"profile"` weights its fit by those of
        `"wind"` (0.1 m/s by default), `"temperature"` (0.05 K) and `"humidity"` (5e-5 kg/kg). A
        gas has its name as its key, and its error is a mole fraction.
    robust
        For `"profile"`: whether to find faulty sensors, record by record, and fit without them.
        The output `faulty_sensors` says which they were.
    moist_buoyancy
        False leaves humidity out of the Obukhov length, so that a poor hygrometer cannot spoil
        u* and H. It is for the methods that do not start from the surface.
    iteration
        For `"profile"` on two levels: `"exact"` finds the root, and `"textbook"` stops at the
        logarithmic profile if |z/L| < 0.01, and else once L changes by 1 % or less.
    gradient_height
        For `"gradient"`, where the differences apply: `"geometric"` is √(z1 z2), and
        `"logarithmic"` is Δz / ln(z2/z1), which is exact in neutral air.
    residual_latent_heat
        Whether the latent heat flux is what the sensible heat flux leaves of the available energy.
    derivatives
        Inputs with respect to which each output is differentiated, exactly and in SI units.
        `["surface_temperature"]` gives `d_sensible_heat_flux_d_surface_temperature`, and so on.
    scheme
        The defaults for all of the above and the constants, by name or as a `Scheme`. `"default"`
        is `"mostflux2"` if the call names a cover, a `canopy_height` or a method that needs it,
        and else `"mostflux1"`. For the sea there are also `"coare3.0"`, `"coare3.5"`, `"coare3.6"`,
        `"ncar"` and `"ecmwf"`.
    convention
        How the file names and lays out its variables. `"auto"` detects it.
    precision
        `"float32"` or `"float64"`, for the solution and the result. By default it is that of the
        data. Packed data opens as float64, but holds no more than the faster float32 does.
        Naming `"float64"` also makes the sea algorithms smooth enough for finite differences.
    outputs
        `"core"`, `"all"`, or a list of names, which may include `"core"`.

    Returns
    -------
    xarray.Dataset
        CF-compliant, and lazy where the input is. Heat fluxes are positive upward. A point with
        no value is NaN, and `flux_status` says why: see `Status`.

    Raises
    ------
    InputError
        Before any computation, if a quantity, unit or height is missing or ambiguous.

    Examples
    --------
    >>> import mostflux
    >>> air = {"wind_speed": 5, "air_temperature": 290, "surface_air_pressure": 1e5}
    >>> result = mostflux.fluxes({**air, "surface_temperature": 293}, heights=10, z0m=0.03)
    >>> round(float(result.sensible_heat_flux))
    72
    """
    keywords = {name: value for name, value in locals().items() if name in _DEFAULTS}
    plan, reader = prepare(data, method, **keywords)
    return execute(plan, reader, outputs)


KEYWORDS = [x for x in inspect.signature(fluxes).parameters.values() if x.kind is x.KEYWORD_ONLY]
_DEFAULTS = {keyword.name: keyword.default for keyword in KEYWORDS}


def flux_options(job: str = "fluxes", /, **keywords: Any) -> FluxOptions:
    """The keywords of `fluxes`, as they were given to `job`. A misspelt one is a TypeError."""
    return FluxOptions(_DEFAULTS, keywords, job)


def prepare(data: Data, method: str = "auto", **keywords: Any) -> tuple[Plan, Reader]:
    """What `fluxes` would execute. Faults in the data are left in the reader."""
    options = flux_options(**keywords)
    plan, reader = plan_fluxes(data, method, options)
    return plan.for_engine()._replace(precision=options.precision), reader
