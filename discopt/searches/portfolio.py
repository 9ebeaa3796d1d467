"""Several searches as one."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from discopt._support.validation import checked_parts, checked_weights, count, weights_for
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run


def checked_searches(given: Iterable[LocalSearch]) -> tuple[LocalSearch, ...]:
    """A converter, whose signature makes type checkers look at each part."""
    return checked_parts("searches", given, "search")


@attrs.frozen
class Portfolio(LocalSearch):
    """Hand each start to the search that has had the least of its share of the run's evaluations.

    Attributes:
        searches: A tie goes to the earlier one, so the first runs first.
        shares: A positive weight for each search. None makes them equal.
        head_start: Evaluations that the first search has to itself, before any are shared.
    """

    searches: tuple[LocalSearch, ...] = attrs.field(converter=checked_searches)
    shares: tuple[float, ...] | None = attrs.field(
        default=None, converter=checked_weights, validator=weights_for("searches")
    )
    head_start: int = attrs.field(default=0, validator=count(0), kw_only=True)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the searches refuses."""
        for search in self.searches:
            validate(search, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run one of the searches."""
        spent = run.state(self, objective, self._nothing_spent)
        turn, before = spent.index(min(spent)), run.own_nfev
        end = self.searches[turn].search(objective, start, run)
        share = 1.0 if self.shares is None else self.shares[turn]
        # A turn is never free, or a search that only meets cached points would keep it.
        spent[turn] += (run.own_nfev - before + len(start)) / share
        return end

    def _nothing_spent(self) -> list[float]:
        first_share = 1.0 if self.shares is None else self.shares[0]
        return [-self.head_start / first_share] + [0.0] * (len(self.searches) - 1)
