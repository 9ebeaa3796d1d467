"""Users' own searches, operators and certificates, beside the stock parts."""

import collections
import itertools

import attrs
import numpy as np
import pytest
from own_classes import is_machine_code
from own_groups import Seating, at_most
from plain_classes import interpreted
from scipy.optimize import LinearConstraint
from tour import random_instance

import discopt as do
from discopt import testing
from discopt._compiler.marks import changing
from discopt._compiler.program import MachineCode
from discopt.searches._walking.randomness import MachineGenerator

TOUR = random_instance(8, seed=0)
LENGTHS = {order: TOUR(np.array([0, *order])) for order in itertools.permutations(range(1, 8))}
SHORTEST = min(LENGTHS.values())
BOX = do.IntegerBox([0] * 4, [3] * 4)


def restarting(search):
    return do.GlobalDriver(search, escape=do.RestartEscape())


@attrs.frozen
class Drift(do.LocalSearch):
    moves: do.Neighborhood = attrs.field(factory=do.ReverseNeighborhood)

    def search(self, objective, start, run):
        walk = do.Walk(objective, start, run)
        for _ in range(200):
            move = self.moves.random_move(objective.domain, walk.x, run.rng)
            if move is not None:
                trial = walk.score(move)
                if trial.change <= 0:
                    walk.take(trial)
        return walk.x


@do.compiled
class FastDrift(Drift):
    pass


def test_a_users_search_runs_as_machine_code():
    driver = restarting(FastDrift())
    result = driver.minimize(TOUR, max_evaluations=20_000, seed=0)
    assert (result.fun, result.nfev, is_machine_code(result)) == (SHORTEST, 20_000, True)
    assert driver.maximize(TOUR, max_evaluations=20_000, seed=0).fun == max(LENGTHS.values())
    testing.check_local_search(FastDrift(), TOUR)


def test_a_users_search_meets_constraints_and_takes_swaps():
    second_is_7 = LinearConstraint(np.eye(8)[:2], [0, 7], [0, 7])
    best = min(length for order, length in LENGTHS.items() if order[0] == 7)
    driver = restarting(FastDrift(do.SwapNeighborhood()))
    result = driver.minimize(TOUR, constraints=second_is_7, target=best, time_limit=60, seed=0)
    assert (result.fun, is_machine_code(result)) == (best, True)


def test_a_users_search_may_evaluate_points_and_scan_moves():
    @do.compiled
    class Sampler(do.LocalSearch):
        def search(self, objective, start, run):
            for _ in range(1000):
                run.evaluate(objective, run.rng.permutation(start))
            walk = do.Walk(objective, start, run)
            for trial in walk.score_all(do.ReverseNeighborhood().moves(objective.domain, start)):
                if trial.change < 0:
                    walk.take(trial)
                    break
            return walk.x

    result = restarting(Sampler()).minimize(TOUR, target=SHORTEST, time_limit=60, seed=0)
    assert (result.fun, is_machine_code(result)) == (SHORTEST, True)


def test_a_compiled_search_runs_in_python_where_it_must():
    @do.compiled
    class Remembering(Drift):
        def search(self, objective, start, run):
            run.state(self, objective, dict)
            return start

    assert restarting(FastDrift()).minimize(interpreted(TOUR), seed=0).fun == SHORTEST
    with pytest.warns(do.InterpretedWarning, match="does not compile"):
        assert do.GlobalDriver(Remembering()).minimize(TOUR, range(8)).x.tolist() == list(range(8))


def test_an_interpreted_search_of_a_compiled_class_says_so():
    with pytest.warns(do.InterpretedWarning, match="Walk of Tour runs in Python"):
        restarting(Drift()).minimize(TOUR, max_evaluations=100)
    search = do.LargeNeighborhoodSearch([lambda x, rng: x], [lambda x, rng: rng.permutation(x)])
    with pytest.warns(do.InterpretedWarning, match="<lambda> is not compiled"):
        restarting(search).minimize(TOUR, max_evaluations=100)


@do.compiled
def any_three(x, rng):
    return x, rng.choice(len(x), 3, replace=False)


@do.compiled
class Operators:
    def stretch(self, x, rng):
        return x, (rng.integers(len(x)) + np.arange(4)) % len(x)

    def shuffle(self, partial, rng):
        x, places = partial
        x[places] = rng.permutation(x[places])
        return x


def test_operators_run_as_machine_code():
    search = do.LargeNeighborhoodSearch([any_three, Operators().stretch], [Operators().shuffle])
    result = restarting(search).minimize(TOUR, max_evaluations=50_000, seed=0)
    assert (result.fun, is_machine_code(result)) == (SHORTEST, True)
    testing.check_local_search(search, TOUR)
    assert restarting(search).minimize(interpreted(TOUR), seed=0).fun == SHORTEST


def test_a_compiled_neighbourhood_may_call_a_stock_ones_method():
    @do.compiled
    class Forwards(do.ReverseNeighborhood):
        def random_move(self, domain, x, rng):
            return do.ReverseNeighborhood.random_move(self, domain, x, rng)

    result = restarting(do.Annealing(Forwards())).minimize(TOUR, seed=0)
    assert (result.fun, is_machine_code(result)) == (SHORTEST, True)


def test_the_compiled_generator_draws_evenly():
    @changing
    class Draws:
        def __init__(self):
            self.rng, self.rows = (
                MachineGenerator(np.random.default_rng(0)),
                np.zeros((6000, 10), int),
            )

        def run(self):
            for row in self.rows:
                row[:3] = self.rng.permutation(3)
                row[3:6] = np.arange(3)
                self.rng.shuffle(row[3:6])
                row[6:8] = self.rng.choice(np.array([4, 5, 6]), 2, replace=False)
                row[8] = self.rng.choice(6)
                row[9] = self.rng.choice(3, p=np.array([0.5, 0, 0.5]))

    MachineCode(draws := Draws(), (), "draws")()
    for columns, outcomes in (
        (slice(3), 6),
        (slice(3, 6), 6),
        (slice(6, 8), 6),
        ([8], 6),
        ([9], 2),
    ):
        counts = collections.Counter(map(tuple, draws.rows[:, columns]))
        assert len(counts) == outcomes
        assert all(abs(count * outcomes / 6000 - 1) < 0.12 for count in counts.values())
    assert set(draws.rows[:, 9]) == {0, 2}


class Hesitant(Seating):
    """Its delta declines the first variable, and its state is the variable that costs most."""

    def make_state(self, x):
        return np.array([np.argmax(np.array([self.table[i, x[i]] for i in range(len(x))]))])

    def delta(self, x, move, state):
        index, value = move.indices[0], move.values[0]
        if index in (0, len(x) - 1):
            return None
        return self.table[index, value] - self.table[index, x[index]]


@do.compiled
class FastHesitant(Hesitant):
    pass


@do.compiled
class OfTheWorst(do.Neighborhood):
    def __init__(self, f):
        self.f = f

    def moves(self, domain, x):
        return do.CoordinateNeighborhood().moves(domain, x)

    def moves_given(self, domain, x, state):
        if state[0] != self.f.make_state(x)[0]:
            raise ValueError("the state is stale")
        for index in range(len(x)):
            for value in range(4):
                if value != x[index]:
                    yield do.Move((index,), (value,))

    def random_move_given(self, domain, x, state, rng):
        if state[0] != self.f.make_state(x)[0]:
            raise ValueError("the state is stale")
        index = state[0] if rng.random() < 0.5 else rng.integers(len(x))
        return do.Move((index,), ((x[index] + rng.integers(1, 4)) % 4,))


@pytest.mark.parametrize("kind", [Hesitant, FastHesitant])
@pytest.mark.parametrize("search", [do.Annealing, do.TabuSearch])
def test_a_neighbourhood_sees_the_state_and_a_delta_may_decline(kind, search):
    f = kind(BOX, 0)
    result = restarting(search(OfTheWorst(f))).minimize(f, max_evaluations=3000, seed=0)
    assert (result.fun, is_machine_code(result)) == (
        min(map(f, BOX.points())),
        kind is FastHesitant,
    )


def test_the_state_reaches_a_neighbourhood_though_there_is_no_delta():
    class Unpriced(Hesitant):
        delta = None

    class Counting(OfTheWorst):
        def random_move_given(self, domain, x, state, rng):
            next(draws)
            return super().random_move_given(domain, x, state, rng)

    f, draws = Unpriced(BOX, 0), itertools.count()
    do.GlobalDriver(do.Annealing(Counting(f), sweeps=50)).maximize(f, seed=0)
    assert next(draws) > 100


def test_a_declined_move_is_evaluated_by_every_part():
    f = Hesitant(BOX, 1)
    testing.check_objective(f)
    values = sorted(map(f, BOX.points()))
    assert restarting(Drift(do.UnitNeighborhood())).maximize(f, seed=0).fun == values[-1]
    kept = restarting(do.Annealing()).minimize(f, keep=2, seed=0)
    assert [each.fun for each in kept.solutions] == values[:2]


def test_a_delta_for_swaps_on_a_box_is_used():
    class Swappable(Seating):
        def delta_swap(self, x, move):
            next(calls)
            move.apply_in_place(y := x.copy())
            return self(y) - self(x)

    f, calls = Swappable(do.IntegerBox([0] * 12, [3] * 11 + [1]), 0), itertools.count()
    ends = min(
        abs(3 * a - 2 * b) + f.table[0, a] + f.table[-1, b] for a in range(4) for b in range(2)
    )
    assert do.minimize(f, seed=0).fun == ends + f.table[1:-1, :4].min(axis=1).sum()
    assert next(calls) > 100


class Endless(do.OptimalityCertificate):
    def check(self, objective, x, run):
        while run.afford(1e-4):
            run.spend(10, work=0.0)
        return do.Verdict(unfinished=True)


def test_a_certificate_leaves_the_search_its_share():
    class Counted(Seating):
        def __call__(self, x):
            next(calls)
            return super().__call__(x)

    calls, driver = (
        itertools.count(),
        do.GlobalDriver(do.Annealing(), Endless(), do.RestartEscape()),
    )
    driver.minimize(Counted(BOX, 0), max_evaluations=60_000, seed=0)
    assert next(calls) > 20_000


def test_a_certificate_has_all_the_effort_once_the_escape_has_run_out():
    f = Seating(do.IntegerBox([0] * 7, [3] * 7), 0)
    driver = do.GlobalDriver(do.SteepestDescent(), do.Enumeration(), do.RestartEscape(attempts=1))
    assert driver.minimize(f, max_evaluations=100_000, seed=0).proven


def test_a_driver_with_no_escape_says_why_it_ended_early(caplog):
    f = Seating(BOX, 0)
    do.GlobalDriver(do.Annealing()).minimize(f)
    restarting(do.Annealing()).minimize(f, max_evaluations=999)
    assert not caplog.text
    assert do.GlobalDriver(do.Annealing()).minimize(f, time_limit=500).stop_reason == "exhausted"
    assert "add escape=RestartEscape()" in caplog.text


def test_a_driver_takes_comparisons():
    w, h = do.integer("w", 1, 20), do.integer("h", 1, 20)
    result = restarting(do.Annealing()).maximize(
        (w * h).objective(), constraints=w + h <= 8, seed=0
    )
    assert result.named == {"h": 4, "w": 4}


@pytest.mark.parametrize(("solve", "sign"), [(do.minimize, 1), (do.maximize, -1)])
def test_minimize_takes_parts_which_can_reach_the_original(solve, sign):
    seen = collections.defaultdict(set)

    class Part:
        def search(self, objective, start, run):
            seen["search"].add(do.unwrap(objective))
            return start

        def check(self, objective, x, run):
            seen["check"].add(do.unwrap(objective))
            return do.Verdict()

        def proposals(self, objective, x, run):
            seen["proposals"].add(do.unwrap(objective))
            return []

    f, part = Seating(BOX, 0), Part()
    solve(f, constraints=at_most(np.sum, 99), local_search=part, certificate=part, escape=part)
    assert seen == {name: {(f, sign)} for name in ("search", "check", "proposals")}
    with pytest.raises(TypeError, match="certificate must have a `check`"):
        solve(f, certificate=do.Annealing())
