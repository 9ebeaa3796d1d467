"""Deltas by kind, incremental state, and the decisions of stock searches that can be changed."""

import itertools

import attrs
import numpy as np
import pytest
import tour
from oracle import spin_glass
from own_classes import Loads, Transfer, plain

import discopt as do
from discopt import testing

SEARCHES = [do.SteepestDescent, do.FirstImprovement, do.Annealing, do.TabuSearch]
TOUR = plain(tour.random_instance(8, seed=1))
SHORTEST = min(TOUR(np.array([0, *rest])) for rest in itertools.permutations(range(1, 8)))


def changed(objective, **methods):
    """The objective with some methods replaced, in a class that keeps the others."""
    copy = plain(objective)
    for name, method in methods.items():
        setattr(type(copy), name, method)
    return copy


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("sense", [min, max])
def test_state_follows_the_moves(search, sense):
    f = plain(Loads(seed=2))
    driver = do.GlobalDriver(search(), escape=do.RestartEscape())
    result = (driver.minimize if sense is min else driver.maximize)(f, seed=0, max_evaluations=9000)
    assert result.fun == sense(map(f, f.domain.points()))


def test_a_walk_keeps_state_too():
    f = plain(Loads(seed=0))
    walk = do.Walk(f, np.array([7, 0, 0, 0, 0]), do.Run(f))
    for taker in (1, 2, 2, 4):
        walk.take(trial := walk.score(Transfer(0, taker)))
        assert trial.value == walk.value == f(walk.x)


def test_known_kinds_are_priced_and_the_rest_evaluated():
    calls = []
    f = changed(TOUR, __call__=lambda self, x: (calls.append(1), TOUR(x))[1])
    shares = []
    for neighborhood in (do.ReverseNeighborhood(), do.SwapNeighborhood()):
        calls.clear()
        result = do.GlobalDriver(do.Annealing(neighborhood, 2000)).minimize(f, seed=0)
        assert result.fun == SHORTEST
        shares.append(len(calls) / result.nfev)
    assert shares[0] < 0.01 < 0.9 < shares[1]
    assert do.presets.default_driver(f).local_search == do.Annealing(do.ReverseNeighborhood())


BROKEN = {
    "too high": (changed(TOUR, delta_reverse=lambda self, x, move: 5000.0), "delta_reverse gave"),
    "seldom wrong": (
        changed(TOUR, delta_reverse=lambda s, x, m: TOUR.delta_reverse(x, m) - 900 * (m == (2, 5))),
        r"delta_reverse gave .*Reverse\(first=2, last=5\)",
    ),
    "stale": (changed(Loads(seed=0), update_transfer=lambda self, x, move, state: None), "stale"),
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("case", BROKEN)
def test_a_wrong_delta_or_a_stale_state_is_caught(search, case):
    f, cause = BROKEN[case]
    with pytest.raises(do.ContractError, match=cause):
        do.GlobalDriver(search(), escape=do.RestartEscape()).minimize(f, seed=0)


@pytest.mark.parametrize(
    "acceptance",
    [do.Metropolis(), do.ThresholdAcceptance(), do.LateAcceptance(), do.LateAcceptance(30)],
)
@pytest.mark.parametrize("cooling", [do.GeometricCooling(), do.LinearCooling()])
def test_every_rule_anneals(acceptance, cooling):
    search = do.Annealing(sweeps=600, acceptance=acceptance, cooling=cooling)
    driver, problem = do.GlobalDriver(search, escape=do.RestartEscape(3)), spin_glass(10)
    for f, least in ((TOUR, SHORTEST), (problem.f, problem.minimum)):
        assert driver.minimize(f, seed=0, target=least).fun == least


def test_a_rule_is_told_the_truth():
    offers = []

    class Watching(do.LateAcceptance):
        def accepts(self, offer, rng):
            offers.append((attrs.evolve(offer), accepted := super().accepts(offer, rng)))
            return accepted

    search = do.Annealing(sweeps=30, temperatures=(8, 2), acceptance=Watching(3))
    do.GlobalDriver(search).minimize(TOUR, seed=0)
    values = [offer.current for offer, _ in offers]
    assert values[1:] == [o.current + o.change * accepted for o, accepted in offers[:-1]]
    assert [offer.earlier for offer, _ in offers[3:]] == values[1:-2]
    assert [offer.best for offer, _ in offers] == np.minimum.accumulate(values).tolist()
    assert offers[0][0].temperature == pytest.approx(8)
    assert 2 <= offers[-1][0].temperature < 3


@pytest.mark.parametrize("f", [TOUR, spin_glass(12).f], ids=["moves", "replicas"])
def test_a_subclass_changes_one_decision(f):
    ends = set()

    class Short(do.Annealing):
        def choose_sweeps(self, suggested, run):
            return 200

        def choose_temperatures(self, hot, cold, run):
            return 7.0, 5.0

    class Noting(do.Cooling):
        def temperature(self, progress, hot, cold):
            ends.add((hot, cold))
            return hot

    long = do.GlobalDriver(Short(cooling=Noting())).minimize(f, seed=0)
    assert ends == {(7.0, 5.0)}
    assert long.nfev > 3 * do.GlobalDriver(do.Annealing()).minimize(f, seed=0).nfev


@pytest.mark.parametrize(
    ("attribute", "path"),
    [(do.TabuVariables(), [(1, 0), (1, 1)]), (do.TabuValues(), [(1, 0), (2, 0)])],
)
def test_the_attribute_decides_what_is_tabu(attribute, path):
    visited = []

    class Steps(do.UnitNeighborhood):
        def moves(self, domain, x):
            visited.append(tuple(x.tolist()))
            return super().moves(domain, x)

    f = do.FunctionObjective(lambda x: float(x[0] + 9 * x[1]), do.IntegerBox([0, 0], [5, 5]))
    do.GlobalDriver(do.TabuSearch(Steps(), 3, tenure=1, attribute=attribute)).minimize(f, [0, 0])
    assert visited[-2:] == path


def remove_some(x, rng):
    gone = rng.choice(x, 3, replace=False).tolist()
    return [city for city in x.tolist() if city not in gone], gone


def insert_greedily(partial, rng):
    order, gone = partial
    for city in gone:
        detours = [
            TOUR.d[a, city] + TOUR.d[city, b] - TOUR.d[a, b]
            for a, b in zip(np.roll(order, 1), order, strict=True)
        ]
        order.insert(int(np.argmin(detours)), city)
    return np.array(order)


def test_large_neighbourhood_search_favours_what_pays():
    uses = []

    def useless(partial, rng):
        uses.append(1)
        return np.array([0, 4, 1, 5, 2, 6, 3, 7])

    search = do.LargeNeighborhoodSearch(
        [remove_some], [useless, insert_greedily], steps=600, temperatures=(100, 30)
    )
    assert do.GlobalDriver(search).minimize(TOUR, seed=0).fun == SHORTEST
    assert 0 < len(uses) < 250
    default = do.LargeNeighborhoodSearch([remove_some], [insert_greedily])
    testing.check_local_search(default, TOUR)
    assert do.GlobalDriver(attrs.evolve(default, steps=99)).minimize(TOUR, seed=1).fun == SHORTEST


def test_a_repair_outside_the_domain_never_reaches_the_objective():
    search = do.LargeNeighborhoodSearch([remove_some], [lambda partial, rng: np.zeros(8, int)])
    with pytest.raises(do.ContractError, match="the repaired point"):
        do.GlobalDriver(search).minimize(TOUR)
