"""Several searches as one."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from discopt._validation import check_methods, check_real
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run


@attrs.frozen(init=False)
class Portfolio(LocalSearch):
    """Hand each start to the search that has had the least of its share of the run's evaluations.

    Args:
        searches: A tie goes to the earlier one, so the first runs first.
        shares: A positive weight for each search. None makes them equal.
    """

    searches: tuple[LocalSearch, ...]
    shares: tuple[float, ...]

    def __init__(self, *searches: LocalSearch, shares: Sequence[float] | None = None) -> None:
        if not searches:
            raise ValueError("a Portfolio needs at least one search")
        for search in searches:
            check_methods("each search", search, "search")
        shares = (1,) * len(searches) if shares is None else tuple(shares)
        if len(shares) != len(searches) or min(check_real("shares", s) for s in shares) <= 0:
            raise ValueError(f"shares must be {len(searches)} positive numbers, got {shares}")
        self.__attrs_init__(searches, shares)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the searches refuses."""
        for search in self.searches:
            validate(search, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run one of the searches."""
        spent = run.state(self, objective, lambda: [0.0] * len(self.searches))
        turn, before = spent.index(min(spent)), run._own_nfev
        end = self.searches[turn].search(objective, start, run)
        # A turn is never free, or a search that only meets cached points would keep it.
        spent[turn] += (run._own_nfev - before + len(start)) / self.shares[turn]
        return end
