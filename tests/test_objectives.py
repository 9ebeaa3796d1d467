"""Boxes and POP_I objectives: their values, and the input that they refuse."""

import math
import pickle

import numpy as np
import pytest
from oracle import small
from scipy import sparse

import discopt as do
from discopt._support import univariate

BOX = do.IntegerBox([0, 0], [3, 3])
EYE = np.eye(2)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([0, 2], [1, 1], r"empty: lower\[1\]"),
        ([], [], "at least one variable"),
        ([0], [1, 2], "lower has 1"),
        ([0.5], [1], r"lower\[0\] must be an integer"),
        ([0], [math.inf], r"upper\[0\]"),
        ([0], [math.nan], r"upper\[0\]"),
        ([0], [2**63], "upper must lie within"),
        ([[0]], [[1]], "flat"),
        (["0"], [1], "lower"),
    ],
)
def test_bad_boxes(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        do.IntegerBox(lower, upper)


def test_a_box_is_a_value():
    box = do.IntegerBox([-2, 5.0, 2**60 + 1], [2, 5, 2**60 + 2])
    assert box.lower.tolist() == [-2, 5, 2**60 + 1]
    assert (box.size(100), box.size(7)) == (10, 7)
    assert {box} == {pickle.loads(pickle.dumps(box))}
    assert box.lower in box
    assert [0, 6, 2**60 + 1] not in box


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3), [0, 0]), r"A must have shape \(2, 2\)"),
        (([1, 2], [0, 0]), "A must be a matrix"),
        (([[1, 2], [3]], [0, 0]), "A must be a regular array"),
        ((EYE * 1j, [0, 0]), "A must be a regular array of real"),
        ((EYE * math.nan, [0, 0]), "A must be finite"),
        ((sparse.csr_array([[math.inf, 0], [0, 0]]), [0, 0]), "A must be finite"),
        ((EYE, [0]), "a must have shape"),
        ((EYE, [0, math.inf]), "a must be finite"),
        ((EYE, [0, 2**53 + 1]), "a holds 9007199254740993"),
        ((EYE, [0.5, 2**53 + 1]), "a holds 9007199254740993"),
        ((EYE, [0, 0], {2: [1, 1]}), "power in b must be at least 3"),
        ((EYE, [0, 0], {3: [1]}), r"b\[3\] must have shape"),
        ((EYE, [0, 0], {900: [1, 1]}), "past the limit"),
    ],
)
def test_bad_coefficients(arguments, message):
    with pytest.raises(ValueError, match=message):
        do.POPIObjective(*arguments, domain=BOX)


@pytest.mark.parametrize("scale", [1, 0.1, 1e-9, 1e15])
def test_values_and_deltas_match_the_formula(scale):
    for seed in range(40):
        problem, rng = small(seed, scale=scale), np.random.default_rng(seed)
        x, y = (problem.f.domain.random_point(rng) for _ in range(2))
        close = {"rel": 1e-11, "abs": 1e-13 * scale}
        assert problem.f(x) == pytest.approx(float(problem.exact(x)), **close)
        assert problem.f.negated()(x) == -problem.f(x)
        change = problem.f.delta(x, do.Move(tuple(range(problem.n)), tuple(y)))
        assert change == pytest.approx(float(problem.exact(y) - problem.exact(x)), **close)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_every_entry_of_a_triangular_matrix_counts_once(kind):
    matrix = kind(np.array([[2, 100], [0, 4]], dtype=np.int8))
    f = do.POPIObjective(matrix, [0, 0], domain=BOX)
    assert f([1, 2]) == (2 + 100 * 2 + 4 * 4) / 2
    assert f.A.toarray().tolist() == [[2, 50], [50, 4]]
    assert do.qubo(matrix)([1, 1]) == 106
    assert do.max_cut(matrix)([0, 1]) == do.max_cut(matrix + matrix.T)([1, 0]) == 100


def test_the_callers_arrays_stay_the_callers():
    A, a = np.array([[1.0, 2.0], [0.0, 1.0]]), np.ones(2)
    f = do.POPIObjective(A, a, domain=BOX)
    assert A.tolist() == [[1, 2], [0, 1]]
    A[:], a[:] = 0, 0
    assert f([1, 1]) == 4


def test_products_do_not_wrap_and_fractions_are_not_truncated():
    box = do.IntegerBox([0, 0], [2**32, 2**32])
    assert do.POPIObjective([[0, 2], [0, 0]], [0, 0], domain=box)([2**32, 2**32]) == 2.0**64
    result = do.minimize(do.POPIObjective(0 * EYE, [-0.25, 0.5], domain=BOX))
    assert (result.x.tolist(), result.fun) == ([3, 0], -0.75)


def test_values_past_float64_give_a_warning():
    f = do.POPIObjective([[2]], [-2 * 987_654_321], domain=do.IntegerBox([0], [10**9]))
    with pytest.warns(do.PrecisionWarning, match="128 apart"):
        result = do.minimize(f, seed=0)
    assert (result.x.tolist(), result.proven) == ([987_654_321], True)
    with pytest.raises(ValueError, match="2\\*\\*53"):
        do.POPIObjective([[0]], [1], domain=do.IntegerBox([0], [2**53 + 1]))


def test_a_sparse_problem_is_never_densified():
    n = 200_000
    f = do.max_cut(sparse.diags_array(np.ones(n - 1), offsets=1, shape=(n, n)))
    assert do.maximize(f, max_evaluations=3 * 10**8, seed=0).fun > 0.8 * n


def test_turning_points_hold_the_largest_minimiser():
    rng = np.random.default_rng(0)
    for _ in range(300):
        roots = rng.integers(-40, 40, rng.integers(1, 7))
        polynomial = [int(c) for c in np.poly(roots)[::-1] * rng.choice([-1, 1])]
        low, high = sorted(rng.integers(-60, 60, 2).tolist())

        def rank(w, polynomial=polynomial):
            return sum(c * w**k for k, c in enumerate(polynomial)), -w

        assert min(range(low, high + 1), key=rank) in univariate.turning_points(
            polynomial, low, high
        )
