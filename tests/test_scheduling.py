"""The scheduler and the pacer, on clocks that the tests move by hand."""

import collections
import math
from types import SimpleNamespace

import pytest

import discopt as do
from discopt._scheduling.pacer import Pacer
from discopt._scheduling.scheduler import Scheduler


def spending(scheduler, costs, turns=3000, ready=None):
    spent = collections.Counter()
    for _ in range(turns):
        part = scheduler.next(ready)
        scheduler.charge(part, costs[part])
        spent[part] += costs[part]
    return [spent[part] / spent.total() for part in range(len(costs))]


def test_parts_get_their_shares_whatever_a_turn_costs():
    assert spending(Scheduler(3, [1, 2, 5]), [7, 1, 3]) == pytest.approx(
        [1 / 8, 2 / 8, 5 / 8], 0.01
    )


def test_favour_moves_all_but_the_floor_and_fades_again():
    scheduler = Scheduler(2, None, floor=0.4)
    scheduler.reward(1)
    assert spending(scheduler, [1, 1]) == pytest.approx([0.2, 0.8], 0.01)
    scheduler.fade()
    assert spending(scheduler, [1, 1]) == pytest.approx([0.5, 0.5], 0.01)


def test_a_part_that_was_not_ready_has_saved_up_no_time():
    scheduler = Scheduler(2, None)
    spending(scheduler, [1, 1], ready=[0])
    assert spending(scheduler, [1, 1], turns=10) == pytest.approx([0.5, 0.5], abs=0.11)


@pytest.mark.parametrize("keyword", ["solo_evaluations", "head_start"])
def test_a_portfolios_first_search_has_its_evaluations_to_itself(keyword):
    began = {}

    def search(name):
        def note(objective, start, run):
            began.setdefault(name, run.nfev)
            run.spend(100)
            return start

        return SimpleNamespace(search=note)

    portfolio = do.Portfolio([search("first"), search("second")], **{keyword: 1000})
    driver = do.GlobalDriver(portfolio, escape=do.RestartEscape())
    driver.minimize(do.qubo([[1, 2], [0, 1]]), max_evaluations=3000, seed=0)
    assert 1000 <= began["second"] < 1200


def anneal(steps, seconds, estimate, true_seconds):
    """The progress after each step, and the time that they took."""
    clock, ends, spent = SimpleNamespace(seconds_left=2 * seconds), [], 0.0
    for stage in Pacer(clock, estimate).stages(steps, seconds, lambda: 7):
        ends += stage.ends.tolist()
        spent += stage.steps * true_seconds
        clock.seconds_left = 2 * seconds - spent
    return ends, spent


@pytest.mark.parametrize("seconds", [math.inf, 50])
def test_with_time_enough_every_step_is_taken_evenly(seconds):
    ends, _ = anneal(100, seconds, 0.01, 0.02)
    assert ends == pytest.approx([step / 100 for step in range(1, 101)])


@pytest.mark.parametrize("estimate", [0, 1e-6, 0.01, 0.05])
def test_short_of_time_it_ends_cold_at_the_limit_whatever_the_estimate(estimate):
    ends, spent = anneal(10**9, 2, estimate, 0.01)
    assert ends == sorted(ends)
    assert ends[-1] == pytest.approx(1)
    assert spent == pytest.approx(2, abs=0.02)
