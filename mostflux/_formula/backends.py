"""Running a formula over flat arrays: compiled if possible, and else on numpy."""

import os
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mostflux._errors import choose
from mostflux._formula import arrays, implicit
from mostflux._formula.llvm import kernel
from mostflux._formula.llvm.machine import CompileError
from mostflux._formula.llvm.recording import Recording
from mostflux._formula.placeholders import RECORDING, Placeholder

__all__ = ["Recording", "as_ufunc", "compiled_or_plain", "flagged", "grouped", "recorded", "run"]

_Result = TypeVar("_Result")
_COMPILES = {"llvm": True, "numpy": False}
_failures: list[CompileError] = []
_failing = threading.Lock()


def run(
    formula: Callable[..., Any],
    *given: Any,
    precision: DTypeLike = np.float64,
    storage: DTypeLike | None = None,
    at: NDArray[np.intp] | None = None,
    into: Any = None,
    wide: bool = False,
    mostly_single: bool = False,
) -> Any:
    """Return `formula(*given)`, computed in `precision` or better.

    `formula` is a module-level function, and `arguments` says what it may be given. It returns
    values, or tuples or dicts of them; each becomes a flat array (of one point, if no argument
    varies) of the type `storage`, by default `precision`. With `into`, an earlier result, the
    values are written there: only `at` those points, which must be distinct and in range.
    `wide` packs suit a formula that is one long chain of results, such as an iteration. One that is
    `mostly_single` gets packs twice as wide in float64, as `in_single` fills half the registers.
    """
    if implicit.DIFFERENTIATING.get():
        return implicit.run(formula, given, at, into)
    stored = np.dtype(precision if storage is None else storage)
    return compiled_or_plain(
        lambda: kernel.run(
            formula, given, np.dtype(precision), stored, at, into, wide, mostly_single
        ),
        lambda: arrays.run(formula, given, stored, at, into),
    )


def grouped(keys: NDArray[np.int32], grades: int, groups: int) -> list[NDArray[np.int64]]:
    """The points of each group, ordered so that neighbours take as many steps as each other.

    A key is group × `grades` + grade. The key `groups` × `grades` leaves a point out.
    """
    if isinstance(keys, Placeholder):
        return RECORDING.get().grouped(keys, grades, groups)
    return compiled_or_plain(
        lambda: kernel.grouped(keys, grades, groups), lambda: arrays.grouped(keys, grades, groups)
    )


def flagged(status: NDArray[np.int32], bits: int) -> NDArray[np.intp]:
    """The points with any of these bits, which should be few.

    A solver that is being recorded is told of none. Its replay names them instead, so that the
    solver can be called again on just those.
    """
    if isinstance(status, Placeholder):
        return RECORDING.get().flagged(status, int(bits))
    return np.flatnonzero(status & int(bits) != 0)


def recorded(solver: Callable[..., Any], inputs: Sequence[NDArray[Any]]) -> Recording | None:
    """`solver(*inputs)` ready to be replayed, or None if it must be called: see `placeholders`."""
    if not _is_compiling() or all(x.size == 1 for x in inputs):
        return None
    try:
        return Recording(solver, inputs)
    except (TypeError, AttributeError, ValueError, IndexError, CompileError):
        return None  # if the fault is the solver's own, the call on arrays raises it again


def as_ufunc(
    formula: Callable[..., Any], inputs: int, *fixed: Any, name: str, doc: str
) -> np.ufunc:
    """`formula(*numbers, *fixed)` as a ufunc of so many numbers, which numba can call too.

    It is always compiled, and computes in float64.
    """
    from mostflux._formula.llvm import numba_ufuncs, ufunc

    elementwise = ufunc.Elementwise(formula, inputs, fixed)
    built = elementwise.ufunc(name, doc)
    numba_ufuncs.register(built, elementwise)
    return built


def compiled_or_plain(compiled: Callable[[], _Result], plain: Callable[[], _Result]) -> _Result:
    """Call one of the two. After one failure to compile, the process stays with numpy."""
    if _is_compiling():
        try:
            return compiled()
        except CompileError as error:
            with _failing:
                _failures.append(error)
            if _failures[0] is error:
                warnings.warn(
                    f"mostflux could not compile its formulas ({error}), and runs them on numpy, "
                    "which is slower. Set MOSTFLUX_BACKEND=numpy to choose that without a warning.",
                    RuntimeWarning,
                    stacklevel=2,
                )
    return plain()


def _is_compiling() -> bool:
    if _failures or os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return False
    name = os.environ.get("MOSTFLUX_BACKEND") or "llvm"
    return _COMPILES[name] if name in _COMPILES else choose("MOSTFLUX_BACKEND", name, _COMPILES)
