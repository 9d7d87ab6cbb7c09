"""Iteration and skipped work inside a formula."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mostflux._formula import trees
from mostflux._formula.maths import Mask, where
from mostflux._formula.operands import TRACE, Traced

_State = TypeVar("_State")


def iterate(step: Callable[[_State], tuple[_State, Mask]], state: _State, steps: int) -> _State:
    """Apply `step`, which returns the next state and where that is final, `steps` times.

    The state is a value or nested tuples of values. `step` must depend on nothing else that
    changes: a point that has finished repeats its last step from the same state, and so gets the
    same result whatever its neighbours need. Steps that no point in the register needs are skipped.
    """

    def advance(state: Any) -> tuple[Any, Any, Mask]:
        following, final = step(state)
        return trees.mapped(partial(where, final), state, following), following, final

    if steps < 1:
        return state
    if (trace := TRACE.get(None)) is not None:
        return trace.repeat(advance, state, steps)
    for _ in range(steps):
        state, following, final = advance(trees.mapped(_as_numpy, state))
        if np.all(final):
            break
    return trees.mapped(_as_numpy, trees.mapped(partial(where, final), following, state))


def when(needed: Mask, formula: Callable[[], _State]) -> _State:
    """`formula()`, whose value counts only where it is `needed`. Elsewhere it may be zeros."""
    return TRACE.get().skip_unless(needed, formula) if isinstance(needed, Traced) else formula()


def _as_numpy(x: Any) -> Any:
    """Python's own False inverts to -1, and its 0.0 raises as a divisor."""
    return np.array(x)[()] if isinstance(x, bool | float) else x
