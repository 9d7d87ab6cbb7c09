"""What a convention gives the reader, and the pieces from which conventions build it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from mostflux._inputs import units
from mostflux._inputs.deferred import elementwise
from mostflux._inputs.fields import Derived, Source
from mostflux._inputs.units import Unit
from mostflux._physics.length_models import LengthModel
from mostflux._physics.surfaces import SurfaceClass

Candidate = tuple[str, Source]
DOWNWARD = Unit("positive downward", -1.0)
UPWARD = Unit("positive upward", -1.0)  # for a stress or a ground heat flux, which we count down
FROM_GEOPOTENTIAL = Unit("from geopotential", 1 / 9.80665)
# For a surface's own temperature, which must not outrank one that the user names.
SURFACE_TEMPERATURES = ("surface_temperature", "upwelling_longwave")


class ProducerSite(NamedTuple):
    """What a producer says of the surface. Arguments of the job come first."""

    surface_class: SurfaceClass | None = None  # where no mask says
    displacement: Source | None = None  # over land
    # The model's own over land, as `z0h=` takes it. Its skin temperature belongs with it.
    z0h: str | Derived | LengthModel | None = None
    needs_own_z0h: bool = False  # under every scheme, because any other is far off


class Interpretation(NamedTuple):
    """A Dataset as its convention reads it."""

    dataset: xr.Dataset
    candidates: list[Candidate]  # the best first. Those whose variables are absent are passed over
    method: str | None = None
    units: Mapping[str, str] = {}  # of variables that state none
    surface_doubt: str | None = None  # to warn of, if land is taken for want of any mask
    column: Sequence[Candidate] = ()  # for jobs that want all of a model's levels
    site: ProducerSite = ProducerSite()


def named(height: Any = None, **quantities: str) -> list[Candidate]:
    """Offers of plain variables. Several names, with spaces between, are alternatives."""
    return [
        (quantity, Source(name, height=height))
        for quantity, names in quantities.items()
        for name in names.split()
    ]


def converted(conversion: Unit, **quantities: str) -> list[Candidate]:
    """As `named`, for variables whose sign or zero is not that of the quantity."""
    return [(quantity, x._replace(conversion=conversion)) for quantity, x in named(**quantities)]


def formula(function: Callable[..., Any], *names: str, unit: str | None = None) -> Derived:
    """A numpy function of variables. It goes into dask's graph, so it must pickle.

    It has the attributes of the first variable, unless it is something else, in a `unit`.
    """

    def build(*variables: xr.Variable) -> xr.Variable:
        result = elementwise(function, *variables)
        if unit is not None:
            result.attrs = {"units": unit}
        return result

    return Derived(names, build)


def blend(origin: str, function: Callable[..., Any], *names: str, unit: str) -> Source:
    """A `formula` that is not what a user means by naming its first variable."""
    return Source(formula(function, *names, unit=unit), origin=origin, is_blend=True)


def count(dataset: xr.Dataset, names: Iterable[str]) -> int:
    return sum(name in dataset.variables for name in names)


def has(dataset: xr.Dataset, *names: str) -> bool:
    return all(name in dataset.variables for name in names)


def attribute(dataset: xr.Dataset, name: str, key: str) -> Any:
    """None if the variable or its attribute is absent."""
    return dataset.variables[name].attrs.get(key) if name in dataset.variables else None


def unit_of(dataset: xr.Dataset, name: str, kind: str) -> Unit:
    """For a formula that needs a variable's SI value. Without a known unit, it is SI."""
    return units.parse(attribute(dataset, name, "units"), kind) or units.si_unit(kind)


def without_single_levels(dataset: xr.Dataset, prefixes: tuple[str, ...]) -> xr.Dataset:
    """Some producers give each sensor's height a dimension of its own, with one entry."""
    dims = [dim for dim, size in dataset.sizes.items() if size == 1]
    return dataset.squeeze([dim for dim in dims if str(dim).startswith(prefixes)], drop=True)


def under_aliases(
    interpret: Callable[[xr.Dataset], Interpretation],
    dataset: xr.Dataset,
    usual: Mapping[str, str],
) -> Interpretation:
    """Read data whose variables have other names than their `usual` ones, and keep those names."""
    actual = {short: name for name, short in usual.items() if short not in dataset.variables}
    if not actual:
        return interpret(dataset)
    found = interpret(dataset.rename_vars({name: short for short, name in actual.items()}))

    def restored(value: Any) -> Any:
        if isinstance(value, Derived):
            return replace(value, names=tuple(map(restored, value.names)))
        return actual.get(value, value) if isinstance(value, str) else value

    return found._replace(
        dataset=found.dataset.rename_vars(actual),
        candidates=[(key, x._replace(value=restored(x.value))) for key, x in found.candidates],
        units={restored(name): unit for name, unit in found.units.items()},
        site=found.site._replace(z0h=restored(found.site.z0h)),
    )
