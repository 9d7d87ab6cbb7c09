"""Whether `outputs="all"` can take further inputs without changing the rest of a result."""

from collections.abc import Iterable, Sequence

from mostflux._inputs.diagnosis import complaints, is_in_memory
from mostflux._inputs.fields import Field
from mostflux._inputs.reader import Reader
from mostflux._inputs.time_axis import dimensions
from mostflux._variables import QUANTITIES


def can_add(reader: Reader, quantities: Iterable[str], fields: Sequence[Field]) -> bool:
    """Whether the data has these, and they add to `fields` no error, warning, dimension or width.

    The reader is left as it was.
    """
    sources = {name: reader.source(name) for name in quantities if name not in reader.used}
    if None in sources.values():
        return False
    attempt = reader.attempt(
        lambda: [reader.field(name, x) for name, x in sources.items() if x is not None]
    )
    if attempt.problems or attempt.warnings:
        return False
    extras = attempt.result
    is_wider = _widest(extras) > _widest(fields) > 0
    has_new_dimension = not set(dimensions(extras)) <= set(dimensions(fields))
    return not (is_wider or has_new_dimension or complaints(list(filter(is_in_memory, extras))))


def _widest(fields: Sequence[Field]) -> int:
    """The bytes of the widest measured float, which sets a result's precision."""
    arrays = [x.array for x in fields if not QUANTITIES[x.quantity].is_setting]
    return max((x.dtype.itemsize for x in arrays if x.ndim and x.dtype.kind == "f"), default=0)
