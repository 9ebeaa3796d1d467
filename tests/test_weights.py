"""Users' classes under hard constraints, interpreted and in machine code."""

import itertools

import numba
import numpy as np
import pytest
from own_classes import is_machine_code
from own_groups import Seating, at_most
from scipy.optimize import LinearConstraint, NonlinearConstraint
from time_windows import TimedTour

import discopt as do
from discopt import testing
from discopt.constraints.rows import PolynomialRows

BOX = do.IntegerBox([0] * 5, [4] * 5)
POINTS = np.array(list(itertools.product(range(5), repeat=5)))
SEARCHES = [do.Annealing(), do.TabuSearch(), do.FirstImprovement(), do.SteepestDescent()]


class Plan(Seating):
    def spread(self, x):
        return np.array([x[0] - x[1], x[2] * x[3]])


class Total(do.Objective):
    """A sum with a delta and a state."""

    domain = BOX

    def __init__(self, scale=1.0):
        self.scale = scale

    def __call__(self, x):
        return self.scale * x.sum()

    def make_state(self, x):
        return x.copy()

    def delta(self, x, move, state):
        change = 0
        for k, index in enumerate(move.indices):
            change += move.values[k] - state[index]
        return self.scale * change

    def update(self, x, move, state):
        move.apply_in_place(state)


@do.compiled
class FastPlan(Plan):
    pass


@do.compiled
class FastTotal(Total):
    pass


@numba.njit
def ends(x):
    return x[0] + x[4]


def every_kind(f, total):
    return [
        NonlinearConstraint(total, 9, 11),
        NonlinearConstraint(f.spread, [-1, 2], [2, np.inf]),
        NonlinearConstraint(ends, 3, 6),
        LinearConstraint([[0.1, 0.2, 0, 0, 0.3]], 0.3, 1.2),
        PolynomialRows.from_terms(5, [{(1, 1, 2): 1, (3,): -1}], -np.inf, 9),
    ]


def meets_every_kind(x):
    a, b, c, d, e = x.tolist()
    is_near = 9 <= x.sum() <= 11 and -1 <= a - b <= 2 and 3 <= a + e <= 6
    return is_near and c * d >= 2 and 3 <= a + 2 * b + 3 * e <= 12 and b * b * c - d <= 9


def restarting(search):
    return do.GlobalDriver(search, escape=do.RestartEscape())


@pytest.mark.parametrize("search", SEARCHES, ids=lambda search: type(search).__name__)
@pytest.mark.parametrize("is_compiled", [False, True])
def test_every_kind_of_constraint_gives_the_best_feasible_point(search, is_compiled):
    for seed in range(4):
        f, total = (FastPlan(BOX, seed), FastTotal()) if is_compiled else (Plan(BOX, seed), Total())
        driver = restarting(search)
        solve, best = (driver.maximize, max) if seed % 2 else (driver.minimize, min)
        optimum = best(f(x) for x in POINTS if meets_every_kind(x))
        result = solve(
            f, constraints=every_kind(f, total), target=optimum, time_limit=60, seed=seed
        )
        assert (result.fun, is_machine_code(result)) == (optimum, is_compiled)
        assert meets_every_kind(result.x)


@pytest.mark.parametrize("search", SEARCHES, ids=lambda search: type(search).__name__)
def test_a_weighted_search_keeps_its_protocol(search):
    f = FastPlan(BOX, 0)
    testing.check_local_search(search, do.ConstrainedObjective(f, every_kind(f, FastTotal())))


def test_tight_windows_need_no_weight():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 50, (31, 2))
    times = np.linalg.norm(places[:, None] - places, axis=2)
    due = np.cumsum([0, *times.diagonal(1)])
    windows = np.stack([due - 15, due + 15], axis=1).clip(0)
    windows[0, 1] = np.inf
    tour = TimedTour(times, windows)
    result = do.minimize(tour, constraints=at_most(tour.lateness), max_evaluations=500_000, seed=0)
    clock = 0.0
    for here, there in itertools.pairwise([0, *result.x + 1]):
        clock = max(clock + times[here, there], windows[there, 0])
        assert clock <= windows[there, 1]
    assert result.fun <= tour(np.arange(30))


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_the_scale_of_a_constraint_does_not_matter(scale):
    f = Plan(BOX, 0)
    optimum = min(f(x) for x in POINTS if x.sum() == 17)
    exactly = NonlinearConstraint(Total(scale), 17 * scale, 17 * scale)
    result = restarting(do.Annealing()).minimize(
        f, constraints=exactly, max_evaluations=20_000, seed=0
    )
    assert (result.fun, result.x.sum()) == (optimum, 17)


def test_with_no_feasible_point_the_least_violating_one_is_reported():
    beyond = NonlinearConstraint(Total(), 22, np.inf)
    result = restarting(do.Annealing()).minimize(
        Plan(BOX, 0), constraints=beyond, max_evaluations=3000, seed=0
    )
    assert (result.feasible, result.violation, result.broken) == (False, 2, ("constraints[0]",))
    assert result.stop_reason == "max_evaluations"


def test_a_constraint_that_gives_nan_is_violated():
    class Partial(Plan):
        def margin(self, x):
            return np.nan if x[0] < 3 else x[1] - 1.0

    f = Partial(BOX, 0)
    result = restarting(do.Annealing()).minimize(
        f, constraints=at_most(f.margin), max_evaluations=9000, seed=0
    )
    assert result.fun == min(f(x) for x in POINTS if x[0] >= 3 and x[1] <= 1)


def test_a_constraints_wrong_delta_is_named():
    class Careless(Total):
        def delta(self, x, move, state):
            return 0.5

    with pytest.raises(do.ContractError, match=r"Careless\.delta gave 0\.5"):
        do.minimize(Plan(BOX, 0), constraints=at_most(Careless(), 5), seed=0)


class Watched(Plan):
    def __call__(self, x):
        self.sums.append(x.sum())
        return super().__call__(x)


@pytest.mark.parametrize(
    ("constraint", "crosses"),
    [
        (at_most(Total(), 6), True),
        (NonlinearConstraint(Total(), -np.inf, 6, keep_feasible=True), False),
        (at_most(np.sum, 6), False),
        (LinearConstraint(np.ones(5), 0, 6), False),
    ],
)
def test_where_an_interpreted_class_is_computed(constraint, crosses):
    f = Watched(BOX, 0)
    f.sums = []
    do.minimize(f, constraints=constraint, max_evaluations=500, seed=0)
    assert (max(f.sums) > 6) == crosses


def test_a_plain_function_is_never_called_at_an_infeasible_point():
    sums = []
    do.minimize(
        lambda x: sums.append(x.sum()) or 0, bounds=BOX, constraints=at_most(Total(), 6), seed=0
    )
    assert max(sums) <= 6


@pytest.mark.parametrize("least_failing", [7, 13])
def test_a_class_that_its_constraint_guards_still_works(least_failing, caplog):
    class Guarded(Plan):
        def __call__(self, x):
            if x.sum() >= least_failing:
                raise ZeroDivisionError
            return -x.sum() - x[0] / 10

    result = restarting(do.Annealing()).minimize(
        Guarded(BOX, 0), [0] * 5, constraints=at_most(Total(), 6), max_evaluations=5000, seed=0
    )
    assert result.fun == -6.4
    assert "raised ZeroDivisionError() at an infeasible point" in caplog.text


def test_an_error_that_no_constraint_explains_passes():
    class Flaky(Plan):
        calls = itertools.count()

        def __call__(self, x):
            if next(self.calls) == 200:
                raise KeyError
            return super().__call__(x)

    with pytest.raises(KeyError):
        do.minimize(Flaky(BOX, 0), constraints=at_most(Total(), 6), seed=0)


def test_a_constraint_that_is_not_compiled_is_named():
    f = FastPlan(BOX, 0)
    with pytest.warns(do.InterpretedWarning, match=r"constraints\[1\] is not compiled"):
        result = do.minimize(f, constraints=[at_most(ends, 5), at_most(np.sum, 6)], seed=0)
    assert result.fun == min(f(x) for x in POINTS if x.sum() <= 6 and x[0] + x[4] <= 5)


def test_a_jitted_function_under_an_equation_is_annealed_without_a_word(caplog):
    exactly = LinearConstraint(np.ones(5), 17, 17)
    result = do.minimize(ends, bounds=BOX, constraints=exactly, max_evaluations=200_000, seed=0)
    assert (result.fun, result.x.sum()) == (5, 17)
    assert do.minimize(0, bounds=BOX, constraints=at_most(np.sum, 1), seed=0).feasible
    assert not caplog.text


def test_any_feasible_point_of_compiled_functions_is_found_in_machine_code():
    @do.compiled
    def clashes(x):
        count = 0
        for i in range(len(x)):
            for j in range(i):
                count += int(x[i] == x[j] or abs(x[i] - x[j]) == i - j)
        return count

    result = do.minimize(
        0, bounds=[(0, 19)] * 20, constraints=at_most(clashes), time_limit=60, seed=0
    )
    assert is_machine_code(result)
    assert all(len(set(result.x + slope * np.arange(20))) == 20 for slope in (-1, 0, 1))


def test_an_assignment_under_equations_is_solved_in_machine_code():
    f, n = FastPlan(do.IntegerBox.binary(36), 0), 6
    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.tile(np.eye(n), n)])
    best = min(f(np.ravel(rows)) for rows in itertools.permutations(np.eye(n, dtype=int)))
    model = do.ConstrainedObjective(f, LinearConstraint(sums, 1, 1))
    testing.check_neighborhood(do.BalancedNeighborhood(), model)
    result = do.minimize(model, target=best, time_limit=60, seed=0)
    assert (result.fun, is_machine_code(result)) == (best, True)
