"""The language of formulas, which run as vectorised machine code or on numpy.

A formula is an ordinary function of numbers, written with the operators and the functions below.
Called on numbers or arrays it just computes. `run` calls it once on values that record each
operation as a vector instruction, and compiles and caches the result. So a formula is written
once, serves float32 and float64, and always vectorises.

Python's own `if` may test options, but not values: use `where` and `iterate` for those.
"""

from mostflux._formula.arguments import Uniform, with_coefficients_as
from mostflux._formula.backends import Recording, as_ufunc, flagged, grouped, recorded, run
from mostflux._formula.dual import Dual, chain, slopes_of, value_of
from mostflux._formula.dual_arrays import DualArray, slopes_in
from mostflux._formula.implicit import differentiating, root_of
from mostflux._formula.loops import iterate, when
from mostflux._formula.maths import (
    Mask,
    Real,
    atan,
    cbrt,
    clip,
    exp,
    flag,
    isnan,
    log,
    maximum,
    minimum,
    power,
    rint,
    sqrt,
    where,
)
from mostflux._formula.precision import in_single, is_double, is_smooth, smoothly, takes_short_cuts
from mostflux._formula.sequential import (
    PACK,
    Bound,
    bind,
    call,
    compile_function,
    run_on_frames,
    unbound,
)
from mostflux._formula.tables import Table

__all__ = [
    "PACK",
    "Bound",
    "Dual",
    "DualArray",
    "Mask",
    "Real",
    "Recording",
    "Table",
    "Uniform",
    "as_ufunc",
    "atan",
    "bind",
    "call",
    "cbrt",
    "chain",
    "clip",
    "compile_function",
    "differentiating",
    "exp",
    "flag",
    "flagged",
    "grouped",
    "in_single",
    "is_double",
    "is_smooth",
    "isnan",
    "iterate",
    "log",
    "maximum",
    "minimum",
    "power",
    "recorded",
    "rint",
    "root_of",
    "run",
    "run_on_frames",
    "slopes_in",
    "slopes_of",
    "smoothly",
    "sqrt",
    "takes_short_cuts",
    "unbound",
    "value_of",
    "when",
    "where",
    "with_coefficients_as",
]
