"""Plain functions: the default's frugality, the cache, and batches."""

import numpy as np
import pytest
from blackbox_cases import CASES, disguised
from oracle import Counted
from scipy import optimize

import discopt as do


@pytest.mark.parametrize("name", [name for name in CASES if name != "labs-20"])
def test_the_default_solves_disguised_classics(name):
    def solves(seed):
        func, bounds = disguised(CASES[name], seed)
        target = CASES[name].target
        result = do.minimize(func, bounds=bounds, target=target, max_evaluations=50_000, seed=seed)
        return func(result.x) <= target

    assert solves(0) or solves(1)


def test_a_slanted_valley_needs_more_than_coordinate_moves():
    def valley(x):
        return float(1000 * (x[0] - 3 * x[1]) ** 2 + (x[0] + x[1] - 4000) ** 2)

    f = do.FunctionObjective(valley, do.IntegerBox([-9000] * 2, [9000] * 2))
    for search, solved in ((do.FirstImprovement(), False), (do.CovarianceSearch(), True)):
        result = do.GlobalDriver(search).minimize(f, [0, 0], seed=0)
        assert (result.x.tolist() == [3000, 1000]) == solved


def test_the_widest_box_far_from_zero():
    center = np.array([2**61 + 12345, -(2**60) - 7])
    result = do.minimize(
        lambda x: sum(abs(int(v) - int(c)) for v, c in zip(x, center, strict=True)),
        bounds=[(-(2**62) + 1, 2**62 - 1)] * 2,
        target=0,
        max_evaluations=30_000,
        seed=0,
    )
    assert result.x.tolist() == center.tolist()


@pytest.mark.parametrize(("cache_size", "repeats"), [(0, True), (10, True), (10_000, False)])
def test_the_cache_spares_repeats_up_to_its_size(cache_size, repeats):
    func = Counted(lambda x: float(x @ x))
    f = do.FunctionObjective(func, do.IntegerBox([-9] * 4, [9] * 4), cache_size=cache_size)
    assert do.minimize(f, max_evaluations=2000, seed=0).nfev == len(func.points) == 2000
    assert (len({tuple(x) for x in func.points}) < 2000) == repeats


def test_a_search_that_only_meets_cached_points_ends():
    f = do.FunctionObjective(lambda x: float(x.sum()), do.IntegerBox.binary(3))
    driver = do.GlobalDriver(do.SteepestDescent(), escape=do.RestartEscape())
    result = driver.minimize(f, max_evaluations=100, seed=0)
    assert (result.fun, result.nfev, result.stop_reason) == (0, 8, "stalled")


def test_a_tiny_box_is_simply_enumerated():
    result = do.maximize(lambda x: float(np.sin(x @ [1, 7, 49])), bounds=[(0, 6)] * 3)
    assert (result.fun, result.proven, result.nfev) == (np.sin(np.arange(343)).max(), True, 343)


@pytest.mark.parametrize("solve", [do.minimize, do.maximize])
def test_a_vectorised_function_gets_batches_within_the_budget(solve):
    func = Counted(lambda points: np.where(points[:, 0] > 0, (points**2).sum(axis=1), np.nan))
    result = solve(func, bounds=[(-40, 40)] * 6, vectorized=True, max_evaluations=3001, seed=0)
    assert sum(map(len, func.points)) == result.nfev == 3001 > 3 * len(func.points)
    assert result.fun == (1 if solve is do.minimize else 9600)


def test_a_vectorised_function_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match="one value for each row"):
        do.minimize(np.sum, bounds=[(0, 9)] * 2, vectorized=True)


def test_scipy_bounds_are_bounds():
    for bounds in (optimize.Bounds([1, 1], [4, 4]), optimize.Bounds(1, 4)):
        assert do.maximize(sum, [1, 1], bounds=bounds).x.tolist() == [4, 4]
    with pytest.raises(ValueError, match=r"bounds\[0\] must be an integer"):
        do.minimize(sum, bounds=optimize.Bounds([0], [np.inf]))


def test_a_portfolio_keeps_to_its_shares():
    class Burn:
        def __init__(self):
            self.turns = 0

        def search(self, objective, start, run):
            self.turns += 1
            run.spend(10)
            return start

    first, second = Burn(), Burn()
    driver = do.GlobalDriver(do.Portfolio([first, second], shares=(1, 3)), escape=do.KickEscape())
    driver.minimize(do.qubo(np.eye(9)), max_evaluations=1100, seed=0)
    assert second.turns == pytest.approx(3 * first.turns, abs=3)


def test_recombination_joins_the_good_halves_of_two_points():
    f = do.FunctionObjective(lambda x: -float(x[:3].all()) - x[3:].all(), do.IntegerBox.binary(6))

    class Other:
        def proposals(self, objective, x, run):
            yield do.Proposal(objective, 1 - x)

    class Stay:
        def search(self, objective, start, run):
            return start

    for escapes, best in (([Other()], -1), ([Other(), do.RecombinationEscape(attempts=600)], -2)):
        driver = do.GlobalDriver(Stay(), escape=do.EscapeChain(escapes), patience=None)
        assert driver.minimize(f, [1, 1, 1, 0, 0, 0], seed=0).fun == best
