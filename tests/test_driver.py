"""Composing parts, users' own included."""

import attrs
import numpy as np
import pytest
from oracle import spin_glass

import discopt as do

BOX = do.IntegerBox([0] * 4, [5] * 4)
SEARCHES = [do.SteepestDescent, do.Annealing, do.TabuSearch]


class Bowl:
    """Matches the shape of an Objective with deltas, and inherits nothing."""

    domain = BOX

    def __init__(self):
        self.calls = self.deltas = 0

    def __call__(self, x):
        self.calls += 1
        return float(((x - 2) ** 2).sum())

    def delta(self, x, move):
        self.deltas += 1
        return sum((v - 2) ** 2 - (x[i] - 2) ** 2 for i, v in zip(*move, strict=True))


@attrs.frozen
class Says:
    verdict: do.Verdict

    def check(self, objective, x, run):
        return self.verdict


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("sense", "best"), [("minimize", 0), ("maximize", 36)])
def test_every_search_uses_a_users_deltas(search, sense, best):
    f = Bowl()
    driver = do.GlobalDriver(search(), escape=do.RestartEscape())
    assert getattr(driver, sense)(f, max_evaluations=3000, seed=0).fun == best
    assert f.deltas > 2 * f.calls


@pytest.mark.parametrize("search", SEARCHES)
def test_a_wrong_delta_is_noticed(search):
    class Wrong(Bowl):
        def delta(self, x, move):
            return super().delta(x, move) - 1

    with pytest.raises(do.ContractError, match=r"Wrong\.delta gave"):
        do.GlobalDriver(search()).minimize(Wrong(), seed=0)


class Shifted(do.POPIObjective):
    def __call__(self, x):
        return super().__call__(x) + 1000 * float(x[0] == 0)


@pytest.mark.parametrize("search", SEARCHES)
def test_an_override_of_call_is_never_bypassed(search):
    f = Shifted(np.eye(4), np.ones(4), domain=BOX)
    result = do.GlobalDriver(search(), escape=do.KickEscape()).minimize(f, seed=0, target=1.5)
    assert result.x.tolist() == [1, 0, 0, 0]
    assert do.maximize(f, seed=0).x.tolist() == [0, 5, 5, 5]


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_never_leaves_the_users_neighbourhood(search):
    class SparesTheFirst(do.CoordinateNeighborhood):
        def moves(self, domain, x):
            return (move for move in super().moves(domain, x) if move.indices != (0,))

    f = do.POPIObjective(np.eye(4), np.ones(4), domain=BOX)
    driver = do.GlobalDriver(search(SparesTheFirst()), escape=do.KickEscape(SparesTheFirst()))
    assert driver.minimize(f, [5] * 4, seed=0, max_evaluations=3000).x.tolist() == [5, 0, 0, 0]


@pytest.mark.parametrize(
    ("driver", "advice"),
    [
        (do.GlobalDriver(do.NC1Descent()), "use SteepestDescent"),
        (do.GlobalDriver(do.Annealing(), do.TimeShare(do.SC1Certificate())), "use Enumeration"),
    ],
)
def test_a_part_refuses_an_objective_before_any_evaluation(driver, advice):
    f = Bowl()
    with pytest.raises(do.UnsupportedObjectiveError, match=advice):
        driver.minimize(f)
    assert f.calls == 0


def test_the_escape_search_is_checked_against_the_escapes_landscape():
    with pytest.raises(do.UnsupportedObjectiveError, match="SteepestDescent"):
        do.GlobalDriver(do.NC1Descent(), escape=do.FrEscape()).validate(spin_glass(4).f)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: do.GlobalDriver(do.Annealing), "brackets"),
        (lambda: do.GlobalDriver(do.Annealing(), do.KickEscape()), "certificate must have"),
        (lambda: do.Annealing(sweeps=0), "sweeps"),
        (lambda: do.Annealing(temperatures=(1, 2)), "temperatures"),
        (lambda: do.EscapeChain(do.KickEscape()), "escapes must be a list"),
        (lambda: do.Portfolio([do.Annealing()], [1, 2]), "shares"),
        (lambda: do.FrEscape(shrink=1), "shrink"),
        (lambda: do.TimeShare(do.SC1Certificate(), 1.5), "share"),
    ],
)
def test_settings_are_validated(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "verdict",
    [
        do.Verdict(bound=1.0),
        do.Verdict(bound=float("nan")),
        do.Verdict("refuted", better=np.full(4, 5)),
        do.Verdict("refuted", better=np.full(4, 9)),
    ],
)
def test_a_plainly_false_verdict_is_an_error(verdict):
    with pytest.raises(do.ContractError):
        do.GlobalDriver(do.SteepestDescent(), Says(verdict)).minimize(Bowl())


def test_a_bound_alone_is_reported_but_proves_nothing():
    result = do.GlobalDriver(do.SteepestDescent(), Says(do.Verdict(bound=-40))).maximize(Bowl())
    assert (result.fun, result.bound, result.gap, result.proven) == (36, 40, 4, False)
    assert "bound    40" in result.summary()


def test_a_move_outside_the_box_never_reaches_the_objective():
    class Leaps:
        def moves(self, domain, x):
            yield do.Move((0,), (6,))

    for f in (Bowl(), do.FunctionObjective(lambda x: range(6)[x[0]], BOX)):
        with pytest.raises(do.ContractError, match="left the box"):
            do.GlobalDriver(do.SteepestDescent(Leaps())).minimize(f)


def test_a_users_landscape_is_counted():
    f = Bowl()

    class Tilt(do.EscapeFunction):
        def proposals(self, objective, x, run):
            while True:
                yield do.Proposal(do.FunctionObjective(lambda y: plain(y) + y[0], BOX), x)

    plain = do.FunctionObjective(f, BOX)
    result = do.GlobalDriver(do.SteepestDescent(), escape=Tilt()).minimize(
        plain, max_evaluations=500
    )
    assert f.calls == result.nfev == 500


@pytest.mark.parametrize("parent", [do.SwapNeighborhood, do.PairNeighborhood, do.UnitNeighborhood])
def test_random_moves_follow_an_override_of_moves_at(parent):
    class SparesTheFirst(parent):
        def moves_at(self, domain, x, index):
            return super().moves_at(domain, x, index) if index else []

    rng, x = np.random.default_rng(0), np.arange(4)
    assert all(0 not in SparesTheFirst().random_move(BOX, x, rng).indices for _ in range(99))


@pytest.mark.parametrize("search", [do.SteepestDescent(), do.Annealing(sweeps=1)])
@pytest.mark.parametrize(("sense", "bound"), [("minimize", 0), ("maximize", -36)])
def test_a_bound_that_the_best_value_reaches_is_a_proof(search, sense, bound):
    driver = do.GlobalDriver(search, Says(do.Verdict(bound=bound)), do.KickEscape(), patience=None)
    result = getattr(driver, sense)(Bowl(), seed=0, max_evaluations=10**5)
    assert (result.fun, result.proven, result.stop_reason) == (-bound, True, "proven")


def test_a_value_that_reaches_the_bound_only_by_rounding_is_no_proof():
    f = do.POPIObjective([[0]], [1e-30], domain=do.IntegerBox.binary(1), constant=1.0)

    class Stay:
        def search(self, objective, start, run):
            return start

    driver = do.GlobalDriver(Stay(), Says(do.Verdict(bound=1.0)))
    assert [driver.minimize(f, [x]).proven for x in (0, 1)] == [True, False]
