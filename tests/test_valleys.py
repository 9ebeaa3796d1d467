"""Wide integers that must move several at a time."""

import itertools

import numpy as np
import pytest
from penalties import Folded

import discopt as do
from discopt._kernels.lattices import reduced_basis


@pytest.mark.parametrize("n", [6, 25])
def test_a_reduced_basis_is_a_basis_and_finds_planted_short_vectors(n):
    rng, mixed = np.random.default_rng(n), np.eye(n, dtype=np.int64)
    for i, j in (rng.permutation(n)[:2] for _ in range(5 * n)):
        mixed[i] += mixed[j]
    run = do.Run(do.qubo([[1]]))
    basis = reduced_basis(mixed * 1.0, np.eye(n, dtype=np.int64), run.compiling)
    assert round(abs(np.linalg.det(basis))) == 1
    assert np.abs(basis @ mixed.T).sum(axis=1).tolist() == [1] * n


@pytest.mark.parametrize("factor", [1, 50])
def test_shares_reach_the_proven_optimum(factor):
    f = Folded.make("shares-20-1", factor).objective()
    assert do.minimize(f, seed=0, target=-3697.69).fun < -3697.69


def test_a_valley_with_no_whole_row_is_followed_to_its_planted_zero():
    rng = np.random.default_rng(0)
    H, planted = rng.normal(size=(12, 12)), rng.integers(0, 500, 12)
    H[:2] *= 1000
    f = do.least_squares(H, H @ planted, do.IntegerBox([0] * 12, [500] * 12))
    driver = do.GlobalDriver(do.SteepestDescent(), escape=do.LatticeEscape())
    assert (driver.minimize(f, seed=0).x == planted).all()


def test_the_default_factors_a_number():
    p, q = do.integer("p", 2, 3000), do.integer("q", 2, 3000)
    result = do.minimize((1009 * 2003 - p * q) ** 2, seed=0)
    assert (sorted(result.x), result.proven) == ([1009, 2003], True)


@pytest.mark.parametrize("solve", ["minimize", "maximize"])
@pytest.mark.parametrize("seed", range(8))
def test_lines_against_enumeration(seed, solve):
    rng = np.random.default_rng(seed)
    keys = [tuple(sorted(rng.integers(3, size=rng.integers(1, 5)).tolist())) for _ in range(6)]
    terms = dict(zip(keys, rng.integers(-9, 10, 6).tolist(), strict=True))
    f = do.PolynomialObjective(terms, do.IntegerBox([-3, -40, 1], [2, 50, 4]))
    points = itertools.product(range(-3, 3), range(-40, 51), range(1, 5))
    values = [sum(c * np.prod([x[i] for i in key]) for key, c in terms.items()) for x in points]
    driver = do.GlobalDriver(do.FirstImprovement(do.UnitNeighborhood()), do.LineEnumeration())
    result = getattr(driver, solve)(f, seed=0)
    assert (result.fun, result.proven) == (
        min(values) if solve == "minimize" else max(values),
        True,
    )


def test_lines_refuse_a_black_box_and_too_many_lines():
    driver = do.GlobalDriver(do.SteepestDescent(), do.LineEnumeration(max_lines=3))
    for f in (do.FunctionObjective(sum, do.IntegerBox.binary(2)), do.qubo(np.eye(3))):
        with pytest.raises(do.UnsupportedObjectiveError, match="up to 3 lines"):
            driver.minimize(f)
