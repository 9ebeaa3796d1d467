"""How `EscapePortfolio` divides a run's effort."""

import collections
import itertools

import attrs
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import discopt as do
from discopt.testing import check_escape

LINE = do.POPIObjective([[0]], [-1], domain=do.IntegerBox([0], [10**6]))
OUT_OF_REACH = do.ConstrainedObjective(LINE, LinearConstraint([[1]], 10**7, np.inf))


@attrs.frozen
class Steps:
    """Proposes x + step, which is an improvement if the step is above 0."""

    label: str
    step: int = 0
    attempts: int | None = None

    def proposals(self, objective, x, run):
        for _ in itertools.islice(itertools.count(), self.attempts):
            yield do.Proposal(objective, x + self.step, self.label)


def turns(escape, count, objective=LINE, seconds=None):
    """The labels of proposals taken as the driver takes them. Searching one costs `seconds`."""
    run, x, labels = do.Run(objective), np.array([0]), []
    run.evaluate(objective, x)
    proposals = escape.proposals(objective, x, run)
    while len(labels) < count and (proposal := next(proposals, None)) is not None:
        labels.append(proposal.label)
        run.afford((seconds or {}).get(proposal.label, 1.0))
        run.evaluate(objective, proposal.start)
        if proposal.start[0] > x[0]:
            x = proposal.start
            proposals = escape.proposals(objective, x, run)
    return labels


def test_effort_follows_the_shares_and_counts_the_search_of_each_proposal():
    escape = do.EscapePortfolio([Steps("a"), Steps("b")], [3, 1])
    counts = collections.Counter(turns(escape, 140, seconds={"a": 0.5}))
    assert counts["a"] == pytest.approx(120, abs=2)


@pytest.mark.parametrize("objective", [LINE, OUT_OF_REACH], ids=["value", "violation"])
def test_shares_shift_to_what_improves_down_to_the_floor(objective):
    escape = do.EscapePortfolio([Steps("idle"), Steps("useful", 1)], floor=0.2)
    assert turns(escape, 300, objective)[100:].count("idle") == pytest.approx(20, abs=3)


def test_the_first_escape_has_its_head_start_and_owes_nothing_for_it():
    escape = do.EscapePortfolio([Steps("a"), Steps("b")], head_start=4.5)
    labels = turns(escape, 15)
    assert labels[:5] == ["a"] * 5
    assert labels[5:].count("a") == 5


def test_it_ends_when_all_have_run_out():
    escape = do.EscapePortfolio([Steps("a", attempts=1), Steps("b", attempts=3)], head_start=99)
    assert turns(escape, 10) == ["a", "b", "b", "b"]


def test_conformance():
    escape = do.EscapePortfolio([do.KickEscape(), do.RestartEscape(), do.FrEscape()])
    check_escape(escape, do.qubo(np.random.default_rng(0).integers(-9, 10, (6, 6))))


@pytest.mark.parametrize("setting", [{"shares": [1, 2]}, {"floor": 0}, {"head_start": -1}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        do.EscapePortfolio([do.KickEscape()], **setting)
