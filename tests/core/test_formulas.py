"""A formula that works on numpy works compiled, or raises an error that says what to write."""

import math

import numpy as np
import pytest

from mostflux._formula import Dual, Table, flag, iterate, log, rint, run, when, where
from mostflux._formula.llvm import kernel, machine

VALUES = [-3.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 7.3, np.inf, np.nan]
X, Y = (each.ravel() for each in np.meshgrid(VALUES, VALUES))


@pytest.fixture(params=["llvm", "numpy"])
def backend(request, monkeypatch):
    monkeypatch.setenv("MOSTFLUX_BACKEND", request.param)


def _operators(x, y):
    count = where(x > 0.0, 3, -2)
    return {
        **{f"x ** {n}": x**n for n in (0, 1, 2.0, 0.5, -0.5, 1.5, -1, -2, 0.3, -0.25, 25)},
        "x ** y": x**y,
        "2 ** x": 2**x,
        "numpy scalars": np.float64(2) ** x - np.float32(3) / +x + (np.float64(1) < x),
        "masks as numbers": (x > 0.0) * y + (y > 0.0) / 2,
        "masks with masks": 1 * ((x > 0.0) ^ (y > 0.0)) + 2 * ((x > 0.0) == (y > 0.0)),
        "a sum of masks": 1.0 * ((x > 0.0) + (y > 0.0)),
        "flags as numbers": count * 0.5 + count / 4 + abs(count) - -count + count**2 + (count >> 1),
        "flags or floats": where(y > 0.0, count, 1.5) + where(count & 1, 1, x),
    }


def test_operators_mean_what_they_do_in_numpy(backend):
    with np.errstate(all="ignore"):
        expected = _operators(X, Y)
    for name, values in run(_operators, X, Y).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-13, err_msg=name)


def _slopes(x):
    dual = Dual(x, {0: 1.0})
    skipped = when(x > 0.0, lambda: dual * dual)
    results = (dual**0.5, dual**-1, 2**dual, dual**dual, abs(1.0 - dual), x * dual, skipped)
    return (*(each.slopes[0] for each in results), flag(dual == 2.0, 1))


def test_slopes_of_powers_and_of_abs(backend):
    x = np.array([0.3, 2.0, 5.0])
    powers = (0.5 / np.sqrt(x), -1 / x**2, np.log(2) * 2**x, x**x * (np.log(x) + 1))
    expected = (*powers, [-1, 1, 1], x, 2 * x, [0, 1, 0])
    np.testing.assert_allclose(run(_slopes, x), expected, rtol=1e-13)


def _in_place(x, offset):
    kept = total = where(offset > 0.0, offset, 0.0)
    total += x
    x *= 2.0
    return kept, total, x


def test_an_augmented_assignment_changes_nothing_else(backend):
    x = np.array([1.0, 2.0])
    np.testing.assert_array_equal(run(_in_place, x, 5.0), [[5, 5], [6, 7], [2, 4]])
    np.testing.assert_array_equal(x, [1, 2])


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        (lambda x: np.log(x), r"Write log\("),
        (lambda x: np.arctan(Dual(x, {0: 1.0})), r"Write atan\("),
        (lambda x: np.maximum(0.0, x), r"Write maximum\("),
        (lambda x: np.where(x > 0.0, x, 0.0), r"Write where\("),
        (lambda x: np.tanh(x), "Write it with"),
        (lambda x: math.log(x), r"Write log\(x\) for math.log"),
        (lambda x: x if x > 0.0 else -x, r"where\(condition"),
        (lambda x: 1.0 if Dual(x, {}) else 0.0, r"where\(condition"),
        (lambda x: max(x, 0.0), r"maximum\(x, y\)"),
        (lambda x: x % 360.0, r"where\(condition"),
        (lambda x: x & 1, "masks and flags"),
        (lambda x: x * np.ones(3), "Pass arrays as arguments"),
        (lambda x: flag((x > 0.0) | ~int(True), 1), "`not option`"),
        (lambda x: where(~int(True), x, 0.0), "`not option`"),
        (lambda x: x > 0.0, r"flag\(mask"),
        (lambda x: iterate(lambda n: (n + x, n > 3), 0, 5), "0.0 to start a number"),
    ],
)
def test_what_cannot_be_compiled_says_what_to_write(formula, advice, monkeypatch):
    monkeypatch.setenv("MOSTFLUX_BACKEND", "llvm")
    with pytest.raises(TypeError, match=advice):
        run(formula, X)


def _sum_of_logarithms(x, terms):
    return sum(log(x + n) * x for n in range(terms))


def test_a_long_formula_is_optimised_only_when_that_pays_and_keeps_its_numbers(monkeypatch):
    monkeypatch.setenv("MOSTFLUX_BACKEND", "llvm")
    monkeypatch.setattr(kernel, "_LONG", 50)
    monkeypatch.setattr(kernel, "_TOO_LONG", 1000)
    x = np.linspace(1, 9, 50_000)
    run(_sum_of_logarithms, x[:2], 1)
    asked, address_of = [], machine.address_of
    monkeypatch.setattr(machine, "address_of", lambda *x: asked.append(x[-1]) or address_of(*x))

    few = run(_sum_of_logarithms, x[:100], 20)
    assert asked == [False]
    many = run(_sum_of_logarithms, x, 20)
    assert asked == [False, True]
    np.testing.assert_array_equal(few, many[:100])
    np.testing.assert_allclose(many, _sum_of_logarithms(x, 20), rtol=1e-14)

    np.testing.assert_allclose(run(_sum_of_logarithms, x[:9], 400), _sum_of_logarithms(x[:9], 400))
    assert len(asked) == 2


def _looked_up(table, x, y):
    return tuple(table.weighted_sum(rint(x), [1.0, y, y * y]))


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_table_gives_the_weighted_rows_of_each_points_own_cell(backend, precision):
    generator = np.random.default_rng(0)
    values = generator.uniform(1, 2, (50, 3, 4))
    x, y = generator.uniform(-0.49, 49.49, 1000), generator.uniform(0, 1, 1000)
    cells = np.rint(x).astype(int)
    x[:5], cells[:5] = [np.nan, -1, 50, 1e30, -np.inf], 0  # these must not be read as addresses
    found = run(_looked_up, Table.of(values), x, y, precision=precision)
    expected = np.einsum("pij,ip->jp", values[cells], [np.ones_like(y), y, y * y])
    np.testing.assert_allclose(found, expected, 1e-6)


def _halvings(x):
    def step(state):
        half, count = 0.5 * state[0], state[1] + 1
        return (half, count), half < 1.0

    return iterate(step, (x, 0), 6)


def test_a_point_that_finishes_early_keeps_its_last_state(backend):
    x = np.tile([1.0, 3.0, 7.0, 40.0, 1000.0], 20)
    halves, counts = run(_halvings, x)
    np.testing.assert_array_equal(counts, np.tile([1, 2, 3, 6, 6], 20))
    np.testing.assert_array_equal(halves, x / 2.0**counts)
