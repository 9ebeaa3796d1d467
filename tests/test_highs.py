"""The escapes that use HiGHS, against enumeration."""

import _thread
import itertools
import math
import subprocess
import sys
import threading

import attrs
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import discopt as do
from discopt._solvers.highs import Ending, solve_in_integers
from discopt.constraints.rows import PolynomialRows
from discopt.escapes._highs.model import model_of
from discopt.escapes._highs.subproblem import Subproblem
from discopt.escapes._highs.suitability import is_worth_highs
from discopt.testing import check_escape

ESCAPES = [do.RelaxationEscape(seconds=0.002), do.SubproblemEscape(seconds=0.01)]
each_escape = pytest.mark.parametrize("escape", ESCAPES, ids=lambda e: type(e).__name__)


class Stay:
    """A search that leaves all the work to the escape."""

    def search(self, objective, start, run):
        return start


def solve(escape, objective, **options):
    return do.GlobalDriver(Stay(), escape=escape).minimize(objective, seed=0, **options)


def small_model(seed, *, curved, low=0, high=1, n=7, scale=1.0):
    """Three rows, one of them an equation, that some point of the box satisfies."""
    rng = np.random.default_rng(seed)
    box = do.IntegerBox([low] * n, [high] * n)
    A, cubes = rng.integers(-5, 6, (n, n)) * curved, rng.integers(-2, 3, n) * curved
    f = do.POPIObjective(A, rng.integers(-9, 10, n), {3: cubes}, domain=box)
    monomials = [(0, 1), (2, 2), (1, 3)] if curved else []
    matrix = rng.integers(-4, 5, (3, n + len(monomials)))
    inside = PolynomialRows(matrix, 0, 0, monomials).columns_at(box.random_point(rng))
    sides = matrix @ inside
    lower, upper = sides - [0, 2, np.inf], sides + np.array([0, 3, 1])
    rows = PolynomialRows(scale * matrix, scale * lower, scale * upper, monomials)
    return do.ConstrainedObjective(f, rows)


def knapsack(n, m, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (m, n))
    profits = weights.sum(axis=0) // m + rng.integers(500, size=n)
    rows = LinearConstraint(weights, -np.inf, weights.sum(axis=1) // 4)
    return do.ConstrainedObjective(do.qubo(np.diag(-profits)), rows)


def path_model(side, seed=0):
    """The cheapest way across a grid, with a cost for each pair of edges."""
    nodes = np.arange(side**2).reshape(side, side)
    tails = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    heads = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    unit = np.eye(side**2)
    supplies = unit[0] - unit[-1]
    rows = LinearConstraint(unit[:, tails] - unit[:, heads], supplies, supplies)
    pairs = np.random.default_rng(seed).integers(1, 10, (len(tails),) * 2)
    return do.ConstrainedObjective(do.qubo(pairs), rows)


def least(objective):
    return min(objective(x) for x in objective.domain.points())


@pytest.mark.parametrize("scale", [1.0, 1e-9, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_small_linear_model_is_solved_whole_and_nothing_is_claimed(seed, scale):
    objective = small_model(seed, curved=False, low=-1, high=2, n=5, scale=scale)
    result = solve(do.SubproblemEscape(), objective)
    assert result.fun == least(objective)
    assert (result.stop_reason, result.proven, result.bound) == ("exhausted", False, None)


@pytest.mark.parametrize("seed", range(6))
def test_products_of_binaries_are_stated_exactly(seed):
    objective = small_model(seed, curved=True)
    assert solve(do.SubproblemEscape(), objective).fun == least(objective)


@pytest.mark.parametrize("seed", range(20))
def test_a_subproblem_of_curved_integers_has_the_optimum_of_its_points(seed):
    objective = small_model(seed, curved=True, low=-2, high=2)
    run = do.Run(objective, seed=seed)
    points = (objective.domain.random_point(run.rng) for _ in itertools.count())
    x = next(point for point in points if objective(point) < math.inf)
    free = run.rng.permutation(7)[:5]
    part = Subproblem(model_of(objective, "", run), x, free, run.rng, is_elastic=False)
    found = []
    assert solve_in_integers(part.program, part.start, 1, run, found.append) is Ending.SOLVED
    choices = [part.point(np.array(steps)) for steps in itertools.product([0.0, 1.0], repeat=5)]
    assert any((x == choice).all() for choice in choices)
    assert objective(part.point(found[-1])) == min(map(objective, choices))


def test_without_a_feasible_point_the_violation_falls_and_nothing_is_claimed():
    rows = LinearConstraint(np.ones((1, 6)), 8, 9)
    objective = do.ConstrainedObjective(do.qubo(np.eye(6)), rows)
    result = solve(do.EscapePortfolio(ESCAPES), objective, x0=[0] * 6)
    assert (result.feasible, result.violation, result.stop_reason) == (False, 2, "exhausted")


def test_subproblems_repair_a_partition_too_large_to_be_tried_whole():
    rng = np.random.default_rng(0)
    sets = np.hstack([rng.random((30, 1200)) < 0.15, np.eye(30)])
    objective = do.ConstrainedObjective(
        do.qubo(np.diag(rng.integers(1, 50, 1230))), LinearConstraint(sets, 1, 1)
    )
    assert solve(ESCAPES[1], objective, target=1e9, max_evaluations=500).feasible


def test_tangents_find_the_cheapest_path():
    objective = path_model(3)
    assert solve(ESCAPES[0], objective).fun == least(objective)


def test_a_dive_fills_a_knapsack_nearly_as_well_as_can_be():
    objective = knapsack(40, 2)
    best = solve(do.SubproblemEscape(), objective).fun
    assert solve(do.RelaxationEscape(attempts=1), objective).fun <= 0.97 * best


@each_escape
@pytest.mark.parametrize("curved", [False, True])
def test_conformance(escape, curved):
    check_escape(attrs.evolve(escape, attempts=2), small_model(0, curved=curved, high=2, n=4))


@each_escape
def test_one_seed_gives_one_result_without_a_time_limit(escape):
    first, second = (solve(escape, knapsack(60, 5), max_evaluations=30) for _ in range(2))
    assert (first.x.tolist(), first.steps) == (second.x.tolist(), second.steps)


@each_escape
def test_no_rows_fixed_variables_and_wide_ranges(escape):
    box = do.IntegerBox([3, -(10**15), 0], [3, 10**15, 1])
    f = do.POPIObjective(np.zeros((3, 3)), [1, 0, -1], domain=box)
    assert solve(escape, do.ConstrainedObjective(f, [])).fun == 2


@each_escape
def test_what_cannot_be_stated_is_refused(escape):
    f, row = do.qubo(np.eye(3)), LinearConstraint(np.ones((1, 3)), 1, 1)
    for objective in (
        f,
        do.ConstrainedObjective(do.FunctionObjective(sum, f.domain), row),
        do.ConstrainedObjective(f, NonlinearConstraint(sum, 1, 1)),
        do.ConstrainedObjective(f, PolynomialRows([[0, 0, 0, 1]], 0, 0, [(0, 1, 2)])),
    ):
        assert not is_worth_highs(objective)
        with pytest.raises(do.UnsupportedObjectiveError, match=type(escape).__name__):
            solve(escape, objective)


def test_linear_models_and_flows_suit_and_dense_selections_do_not():
    selection = do.ConstrainedObjective(
        do.qubo(np.ones((20, 20))), LinearConstraint(np.ones((1, 20)), 5, 5)
    )
    assert [is_worth_highs(each) for each in (knapsack(20, 2), path_model(4), selection)] == [
        1,
        1,
        0,
    ]


def test_workers_solve_at_once_in_silence_beside_the_users_own_highs(capfd):
    import highspy

    def own_solve():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run()

    objective = small_model(0, curved=False)
    assert own_solve() == highspy.HighsStatus.kOk
    for workers in (1, 3):
        assert solve(do.EscapePortfolio(ESCAPES), objective, workers=workers).fun == least(
            objective
        )
    assert own_solve() == highspy.HighsStatus.kOk
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("reason", ["observer", "interrupted"])
def test_a_long_solve_ends_with_its_run_and_its_points_are_kept(reason):
    def stop(event):
        if event.progress.fun < 0 and reason == "interrupted":
            _thread.interrupt_main()
        return event.progress.fun < 0 and reason == "observer"

    # Left alone, HiGHS would work on this for hours.
    escape, objective = do.SubproblemEscape(seconds=1e5), knapsack(150, 30)
    result = solve(escape, objective, x0=[0] * 150, observers=[stop])
    assert (result.stop_reason, result.feasible) == (reason, True)
    for thread in threading.enumerate():
        if thread.name == "discopt-highs":
            thread.join()


def test_highs_is_not_loaded_before_it_is_needed():
    code = "import sys, discopt as do; do.SubproblemEscape(); assert 'highspy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
