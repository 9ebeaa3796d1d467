"""Dear black boxes."""

import math
import statistics
import time

import numpy as np
import pytest
from oracle import Counted
from scipy.optimize import LinearConstraint, approx_fprime

import discopt as do
from discopt.searches._surrogate.gaussian_process import GaussianProcess

BOUNDS = [(-1000, 1000)] * 3


def bowl(x):
    return float((x[0] - 321) ** 2 + 3 * (x[1] + x[0]) ** 2 + (x[2] - 50) ** 2)


class Marked(do.LocalSearch):
    calls = 0

    def search(self, objective, start, run):
        self.calls += 1
        return start


def test_the_gradient_of_the_fit_matches_differences():
    rng = np.random.default_rng(0)
    model = GaussianProcess(rng.random((15, 3)), rng.normal(size=15), None)
    settings = model.settings + rng.normal(size=5) / 2
    differences = approx_fprime(settings, lambda s: model._misfit(s)[0], 1e-6)
    assert model._misfit(settings)[1] == pytest.approx(differences, rel=1e-3, abs=1e-3)


def test_a_small_budget_is_spent_far_better_than_by_the_plain_search():
    f = do.FunctionObjective(bowl, do.IntegerBox.from_bounds(BOUNDS))
    modelled = do.presets.default_driver(f)
    plain = do.GlobalDriver(modelled.local_search.otherwise, escape=modelled.escape)
    ours, theirs = (
        statistics.median(driver.minimize(f, max_evaluations=50, seed=s).fun for s in range(3))
        for driver in (modelled, plain)
    )
    assert ours < theirs / 10


def test_calls_are_new_inside_and_repeatable():
    runs = Counted(bowl), Counted(bowl)
    for counted in runs:
        do.minimize(counted, bounds=BOUNDS, max_evaluations=30, seed=1)
    assert np.array_equal(runs[0].points, runs[1].points)
    assert len(np.unique(runs[0].points, axis=0)) == len(runs[0].points) == 30
    assert np.abs(runs[0].points).max() <= 1000


@pytest.mark.parametrize(
    "func",
    [
        lambda x: 7,
        lambda x: math.nan,
        lambda x: math.inf if x[0] > 0 else bowl(x),
        lambda x: -math.inf if x[0] > 900 else bowl(x),
        lambda x: 1e308 * math.sin(x[0]),
        lambda x: 1e-300 * bowl(x),
    ],
)
def test_awkward_values(func):
    counted = Counted(func)
    result = do.minimize(counted, bounds=BOUNDS, max_evaluations=25, seed=0)
    assert result.fun == min(math.inf if math.isnan(v) else v for v in counted.values)


def test_the_widest_ranges():
    counted = Counted(lambda x: abs(float(x[0]) - 1e17))
    do.minimize(counted, bounds=[(-(2**61), 2**61), (5, 5)], max_evaluations=30, seed=0)
    assert min(counted.values) < 1e16


def test_f_is_not_called_where_a_row_is_broken():
    counted = Counted(bowl)
    row = LinearConstraint([[1, 1, 1]], 500, np.inf)
    assert do.minimize(counted, bounds=BOUNDS, constraints=row, max_evaluations=30, seed=0).feasible
    assert np.sum(counted.points, axis=1).min() >= 500


@pytest.mark.parametrize(
    ("pause", "limits", "is_modelled"),
    [
        (0, {"max_evaluations": 12}, True),
        (0, {"max_evaluations": 500}, False),
        (0, {}, False),
        (0.06, {"time_limit": 0.4}, True),
    ],
)
def test_when_the_model_is_used(pause, limits, is_modelled):
    f = do.FunctionObjective(
        lambda x: time.sleep(pause) or bowl(x), do.IntegerBox.from_bounds(BOUNDS)
    )
    other = Marked()
    do.GlobalDriver(do.SurrogateSearch(otherwise=other)).minimize(f, seed=0, **limits)
    assert other.calls == (not is_modelled)
