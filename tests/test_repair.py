"""Searching under constraints."""

import collections
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import row_soundness
from scipy.optimize import LinearConstraint, NonlinearConstraint, linear_sum_assignment
from soundness import StandStill

import discopt as do


def assignment(n, seed=0):
    cost = np.random.default_rng(seed).integers(1, 100, (n, n))
    x = do.binaries("x", (n, n))
    f = (cost * x).sum().objective(constraints=[x.sum(axis=0) == 1, x.sum(axis=1) == 1])
    return f, cost[linear_sum_assignment(cost)].sum()


def chains_alone():
    return do.GlobalDriver(do.RepairAnnealing(), escape=do.RestartEscape())


def test_no_claim_about_small_models_is_false():
    tally = sum(map(row_soundness.audit, range(60)), collections.Counter())
    assert min(tally["proving proofs"], tally["chains refutations"], tally["chains optima"]) >= 5


def test_chains_solve_an_assignment():
    f, optimum = assignment(12)
    assert chains_alone().minimize(f, seed=0, target=optimum, max_evaluations=10**7).fun == optimum


@pytest.mark.parametrize("degree", [2, 3])
def test_chains_agree_with_enumeration_under_curved_rows(degree):
    rng, x = np.random.default_rng(degree), do.integers("x", 6, -2, 2)
    a, b, c = rng.integers(-5, 6, (3, 6))
    grid = np.array(list(itertools.product(range(-2, 3), repeat=6)))
    allowed = grid[((grid**2).sum(axis=1) <= 9) & (grid @ a == 3)]
    optimum = ((allowed @ b) ** degree + allowed @ c).max()
    f = ((b @ x) ** degree + c @ x).objective(constraints=[x @ x <= 9, a @ x == 3])
    assert chains_alone().maximize(f, seed=0, target=optimum, max_evaluations=10**6).fun == optimum


@pytest.mark.parametrize("seed", range(5))
def test_lattice_walks_alone_reach_the_optimum_on_an_equation(seed):
    rng, x = np.random.default_rng(seed), do.integers("x", 4, 0, 40)
    prices, start, wanted = rng.integers(20, 99, 4), rng.integers(5, 35, 4), rng.integers(0, 40, 4)
    grid = np.indices((41,) * 4, np.int16).reshape(4, -1).T
    allowed = grid[(grid @ prices == start @ prices) & (grid[:, 0] <= start[0] + 3)]
    rows = [prices @ x == start @ prices, x[0] <= start[0] + 3]
    f = ((x - wanted) ** 2).sum().objective(constraints=rows)
    result = do.GlobalDriver(StandStill(), escape=do.LatticeEscape()).minimize(f, start)
    assert result.fun == ((allowed - wanted) ** 2).sum(axis=1).min() < f(start)


def test_lattice_walks_refuse_a_model_with_no_equation():
    x = do.integers("x", 3, 0, 99)
    f = (x @ x).objective(constraints=x.sum() >= 50)
    with pytest.raises(do.UnsupportedObjectiveError, match="LatticeEscape needs"):
        do.GlobalDriver(StandStill(), escape=do.LatticeEscape()).minimize(f)


def test_a_seed_and_an_evaluation_limit_repeat_a_run():
    f, _ = assignment(15)
    first, second = (do.minimize(f, seed=3, max_evaluations=50_000) for _ in range(2))
    assert first.nfev == second.nfev <= 50_000
    assert first.x.tolist() == second.x.tolist()


@pytest.mark.parametrize("pool", ["workers", "executor"])
def test_workers_keep_to_the_rows(pool):
    f, optimum = assignment(8)
    with ThreadPoolExecutor(2) as executor:
        options = {"workers": 2} | ({"executor": executor} if pool == "executor" else {})
        result = do.minimize(f, seed=0, target=optimum, time_limit=60, **options)
    assert result.fun == optimum


def test_a_black_box_is_only_called_on_its_equation():
    wanted, sums = np.array([5, 90, 20, 0, 61, 33, 12, 79]), set()

    def distance(x):
        sums.add(x.sum())
        return ((x - wanted - 3) ** 2).sum()

    row = LinearConstraint(np.ones(8), 300, 300)
    limits = {"seed": 0, "target": 8 * 9, "max_evaluations": 20_000}
    result = do.minimize(distance, bounds=[(0, 1000)] * 8, constraints=row, **limits)
    assert result.x.tolist() == wanted.tolist()
    assert sums == {300}


def test_a_search_that_finds_nothing_claims_nothing():
    never = NonlinearConstraint(lambda x: (x[0] - 17) ** 2 + (x[1] - 5) ** 2, -np.inf, -1)
    result = do.minimize(sum, bounds=[(0, 999)] * 2, constraints=never, seed=0)
    assert not result.feasible
    assert result.stop_reason != "infeasible"
    assert (result.x.tolist(), result.violation) == ([17, 5], 1)


def test_a_proof_does_not_rest_on_the_reach_of_an_unbounded_search():
    f = do.FunctionObjective(lambda x: x[0], do.IntegerBox([0], [5]))
    beyond, within = LinearConstraint([1], 7, np.inf), LinearConstraint([1], -np.inf, 3)
    for row in (beyond, within):
        result = do.minimize(do.ConstrainedObjective(f, row, is_unbounded=True), seed=0)
        assert (result.proven, result.bound) == (False, None)
        assert result.stop_reason != "infeasible"
    assert do.minimize(do.ConstrainedObjective(f, beyond)).stop_reason == "infeasible"


@pytest.mark.parametrize("certificate", [do.SC1Certificate(), do.CycleCuts(), do.LineEnumeration()])
def test_certificates_of_a_box_refuse_rows(certificate):
    with pytest.raises(do.UnsupportedObjectiveError):
        do.GlobalDriver(do.RepairAnnealing(), certificate).minimize(assignment(3)[0])


def test_chains_refuse_a_black_box():
    f = do.FunctionObjective(sum, do.IntegerBox([0, 0], [5, 5]))
    with pytest.raises(do.UnsupportedObjectiveError, match="RepairNeighborhood"):
        chains_alone().minimize(do.ConstrainedObjective(f, LinearConstraint([1, 1], 3, 3)))
