"""Several searches as one."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from discopt._support.validation import check_real, checked_parts
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run


def _searches(given: Iterable[LocalSearch]) -> tuple[LocalSearch, ...]:
    return checked_parts("searches", given, "search")


def _shares(given: Iterable[float] | None) -> tuple[float, ...] | None:
    return None if given is None else tuple(check_real("shares", share) for share in given)


@attrs.frozen
class Portfolio(LocalSearch):
    """Hand each start to the search that has had the least of its share of the run's evaluations.

    Attributes:
        searches: A tie goes to the earlier one, so the first runs first.
        shares: A positive weight for each search. None makes them equal.
    """

    searches: tuple[LocalSearch, ...] = attrs.field(converter=_searches)
    shares: tuple[float, ...] | None = attrs.field(default=None, converter=_shares)

    @shares.validator
    def _check_shares(self, _: object, shares: tuple[float, ...] | None) -> None:
        if shares is not None and (len(shares) != len(self.searches) or min(shares) <= 0):
            raise ValueError(f"shares must be {len(self.searches)} positive numbers, got {shares}")

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the searches refuses."""
        for search in self.searches:
            validate(search, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run one of the searches."""
        spent = run.state(self, objective, lambda: [0.0] * len(self.searches))
        turn, before = spent.index(min(spent)), run.own_nfev
        end = self.searches[turn].search(objective, start, run)
        share = 1.0 if self.shares is None else self.shares[turn]
        # A turn is never free, or a search that only meets cached points would keep it.
        spent[turn] += (run.own_nfev - before + len(start)) / share
        return end
