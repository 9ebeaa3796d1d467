"""Several searches as one, with most of the time for the one that is winning."""

from __future__ import annotations

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.validation import between, checked_weights, weights_for
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches.portfolio import checked_searches

__all__ = ["AdaptivePortfolio"]


@attrs.frozen
class AdaptivePortfolio(LocalSearch):
    """Share the run's effort between searches, and favour the last one to improve the best value.

    A search that evaluates nothing in its turn is taken to have nothing to offer yet. The next
    search gets that start, and the idle one is asked again when the effort has doubled.

    Attributes:
        searches: The first runs first.
        shares: A positive weight for each search. None makes them equal.
        lead: The part of the effort that goes to the favourite, before the rest is shared.
        head_start: The second search joins after this many seconds of searching, the third
            after twice as many, and so on.
    """

    searches: tuple[LocalSearch, ...] = attrs.field(converter=checked_searches)
    shares: tuple[float, ...] | None = attrs.field(
        default=None, converter=checked_weights, validator=weights_for("searches")
    )
    lead: float = attrs.field(default=0.5, validator=between(0, 1), kw_only=True)
    head_start: float = attrs.field(default=0.0, validator=attrs.validators.ge(0), kw_only=True)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the searches refuses."""
        for search in self.searches:
            validate(search, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run a search that has had no turn, or else the one furthest behind its share."""
        accounts = run.state(self, objective, lambda: _Accounts(self))
        for turn in accounts.queue():
            began, evaluations, best = run.effort, run.own_nfev, run.best_value
            end = self.searches[turn].search(objective, start, run)
            if run.own_nfev > evaluations:
                accounts.settle(turn, run.effort - began, has_improved=run.best_value < best)
                return end
            accounts.rest(turn)
        return start


class _Accounts:
    """The effort that each search is owed."""

    def __init__(self, settings: AdaptivePortfolio) -> None:
        weights = np.array(settings.shares or [1.0] * len(settings.searches), np.float64)
        self._shares, self._lead, self._favourite = weights / weights.sum(), settings.lead, 0
        self._owed, self._effort = np.zeros(len(weights)), 0.0
        self._idle_until = np.append(0.0, settings.head_start * 2.0 ** np.arange(len(weights) - 1))
        self._is_idle, self._has_run = np.zeros((2, len(weights)), bool)

    def queue(self) -> list[int]:
        """The searches in the order in which to ask them."""
        self._is_idle = self._effort < self._idle_until
        order: list[int] = np.lexsort((-self._owed, self._has_run, self._is_idle)).tolist()
        return order

    def rest(self, turn: int) -> None:
        self._idle_until[turn], self._is_idle[turn] = 2 * self._effort, True

    def settle(self, turn: int, seconds: float, *, has_improved: bool) -> None:
        self._effort += seconds
        if has_improved:
            self._favourite = turn
        if not self._has_run[turn]:
            # A first turn is mostly set-up.
            self._has_run[turn] = True
            return
        shares = np.where(self._is_idle, 0.0, (1 - self._lead) * self._shares)
        shares[self._favourite] += self._lead
        # A turn is never free, or a search that costs nothing would keep it.
        spent = seconds + costs.PYTHON_STEP
        self._owed += spent * shares / shares.sum()
        self._owed[turn] -= spent
