"""Several searches as one."""

from __future__ import annotations

import attrs

from discopt._validation import check_methods
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run


@attrs.frozen(init=False)
class Portfolio(LocalSearch):
    """Hand each start to the search that has used the fewest evaluations in this run.

    A tie goes to the earlier one. List a search twice to give it twice the share.
    """

    searches: tuple[LocalSearch, ...]

    def __init__(self, *searches: LocalSearch) -> None:
        if not searches:
            raise ValueError("a Portfolio needs at least one search")
        for search in searches:
            check_methods("each search", search, "search")
        self.__attrs_init__(searches)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the searches refuses."""
        for search in self.searches:
            validate(search, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run one of the searches."""
        spent = run.state(self, objective, lambda: [0] * len(self.searches))
        turn, before = spent.index(min(spent)), run._own_nfev
        end = self.searches[turn].search(objective, start, run)
        # A turn is never free, or a search that only meets cached points would keep it.
        spent[turn] += run._own_nfev - before + len(start)
        return end
