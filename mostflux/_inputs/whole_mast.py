"""Refusing levels in an input that belongs to the whole mast, such as a roughness length."""

from collections.abc import Hashable, Sequence

from mostflux._inputs.axes import level_dimension
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader


def refuse_axis(reader: Reader, fields: Sequence[Field], axis: str | None = None) -> None:
    """What belongs to the whole mast has no levels, nor the `axis` that the job's result gets."""
    if reader.problems:  # which may say the same, more exactly
        return
    for field in fields:
        dim = axis if axis in field.array.dims else level_dimension(field.array)
        if dim is not None and (dim == axis or field.array.sizes[dim] > 1):
            reader.problem(varies_by_level(field, dim))


def varies_by_level(field: Field, dim: Hashable) -> str:
    return (
        f"{field.origin!r} ({field.quantity}) varies along {dim!r}, but it must be one value for "
        f"the whole mast. Give one level of it, as with .isel({dim}=0)."
    )
