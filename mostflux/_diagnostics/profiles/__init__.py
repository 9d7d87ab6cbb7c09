"""The job `profiles`."""

import inspect
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mostflux._diagnostics.profiles import power_law, shear, similarity
from mostflux._diagnostics.profiles.request import ProfileRequest
from mostflux._diagnostics.scales import KNOWN_FLUXES
from mostflux._engine.limits import check_levels
from mostflux._engine.plan import execute
from mostflux._errors import InputError, choose
from mostflux._fluxes import KEYWORDS, flux_options
from mostflux._fluxes.methods import METHODS as FLUX_METHODS
from mostflux._fluxes.options import SensorErrors as SensorErrors
from mostflux._inputs import units as unit_table
from mostflux._inputs.data import Data
from mostflux._inputs.data import Heights as Heights
from mostflux._inputs.data import Inputs as Inputs
from mostflux._inputs.data import UseHeights as UseHeights
from mostflux._inputs.data import Value as Value
from mostflux._inputs.observed.surface import SiteOptions as SiteOptions
from mostflux._physics.families import Family as Family
from mostflux._physics.gustiness import Gustiness as Gustiness
from mostflux._physics.length_models import LengthModel as LengthModel
from mostflux._physics.schemes import Scheme as Scheme

# Each turns a `ProfileRequest` into a plan, and leaves the faults of the data in its reader.
METHODS = {
    **dict.fromkeys(("auto", *FLUX_METHODS, KNOWN_FLUXES), similarity.plan),
    "shear": shear.plan,
    "power_law": power_law.plan,
}


def profiles(
    data: Data,
    at: ArrayLike,
    method: str = "auto",
    *,
    exponent: "Value | None" = None,
    **keywords: Any,
) -> xr.Dataset:
    """Wind, temperature, humidity and turbulence at any heights, such as a turbine's hub.

    It takes the original data and the keywords of `fluxes`, which describes them. Only `tiles`
    is refused, as a mixed cell has no single profile.

    Parameters
    ----------
    data
        A Dataset, a DataFrame, or a mapping from quantity names to numbers or arrays in SI units.
    at
        Metres above ground: one height, or several.
    method
        A method of `fluxes`, or `"known_fluxes"`, which lays the profiles of measured or modelled
        fluxes through the wind, and through the temperature and humidity if their heights are
        known. `obukhov_length` can stand in for the heat flux, and then `z0m` or a second wind for
        u*. `"auto"` takes known fluxes if `inputs` names them or `fluxes` could not run.
        Two methods give the wind alone, from a mast's anemometers: `"shear"` carries each
        record's shear on from the top of the mast, and `"power_law"` applies an exponent.
    exponent
        For `"power_law"`: a value, or how it is fitted. `"mean"`, the default, is one for the
        whole series. `"sector"` is one for each 30° of direction, `"month_hour"` one for each
        hour of the day in each calendar month, and `"record"` one for each record.
    outputs
        `"core"` is the wind, temperatures, humidity and diffusivities. `"all"` adds neutral
        equivalents, power-law exponents, Prandtl and Richardson numbers, σw and more.

    Returns
    -------
    xarray.Dataset
        Along `height`, `flux_status` included. CF-compliant, and lazy where the input is. There is
        no value below the displacement plus z0m.

    Examples
    --------
    >>> import mostflux
    >>> mast = {"wind_speed": 7, "friction_velocity": 0.4, "obukhov_length": 500}
    >>> hub = mostflux.profiles(mast, at=[10, 100], heights=10)
    >>> hub.wind_speed.values.round(1).tolist()
    [7.0, 10.2]
    """
    # The outputs are not those of `fluxes`, whose plan would read further inputs for "all".
    outputs = keywords.pop("outputs", "core")
    options = flux_options("profiles", **keywords)
    plan_of = choose("method", method, METHODS)
    if exponent is not None and plan_of is not power_law.plan:
        raise InputError("exponent= is for method='power_law'. Give that, or leave it out.")
    heights = tuple(_targets(at).tolist())
    plan, reader = plan_of(ProfileRequest(data, heights, method, options, exponent))
    return execute(plan, reader, outputs)


def _with_keywords(signature: inspect.Signature) -> inspect.Signature:
    own = [x for x in signature.parameters.values() if x.kind is not x.VAR_KEYWORD]
    return signature.replace(parameters=[*own, *KEYWORDS])


# Editors, help() and the command then show every keyword, from the one place that lists them.
profiles.__signature__ = _with_keywords(inspect.signature(profiles))  # type: ignore[attr-defined]


def _targets(at: Any) -> np.ndarray[Any, Any]:
    stated = at.attrs.get("units", "m") if isinstance(at, xr.DataArray) else "m"
    unit = None if hasattr(at, "magnitude") else unit_table.parse(stated, "length")
    try:
        heights = np.array(at, float, ndmin=1) * unit.scale if unit else np.empty(0)
    except (TypeError, ValueError):
        heights = np.empty(0)
    if heights.ndim > 1 or not heights.size or not np.all(np.isfinite(heights) & (heights > 0.0)):
        raise InputError(
            f"at= must be one or more positive heights in metres, such as [2, 10], not {at!r}."
        )
    check_levels(heights.size, "at=")
    steps = np.diff(heights)
    # CF wants a monotonic coordinate.
    return heights if np.all(steps > 0.0) or np.all(steps < 0.0) else np.unique(heights)
