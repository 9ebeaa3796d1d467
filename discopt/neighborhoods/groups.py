"""Moves of items between groups."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from discopt._capabilities.forms import constrained_form
from discopt._capabilities.pricing import Pricing
from discopt._support.arrays import Point
from discopt._support.trust import trusted_method
from discopt.errors import UnsupportedObjectiveError
from discopt.moves import Exchange, Trade
from discopt.neighborhoods._groups.exchanges import Exchanges, NearExchanges
from discopt.neighborhoods._groups.nearness import Nearness
from discopt.neighborhoods._groups.trades import NearTrades, Trades
from discopt.neighborhoods._within import within
from discopt.protocols import Neighborhood, Objective

if TYPE_CHECKING:
    from discopt._support.gradual import SomeDomain

__all__ = ["GroupNeighborhood"]


@attrs.frozen
class GroupNeighborhood(Neighborhood):
    """Change one or two of the `Groups`: by an `Exchange` if they are ordered, or else a `Trade`.

    On a `SumOverGroups`, stock searches favour the moves that bring an item to one of its
    nearest, by the value that a group of just those two has.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse a domain that is no `Groups`."""
        if not hasattr(objective.domain, "as_groups"):
            raise UnsupportedObjectiveError(
                f"GroupNeighborhood needs Groups, and the domain is {objective.domain}; use one of "
                "the domain's neighborhoods()"
            )

    def moves(self, domain: SomeDomain, x: Point, /) -> Iterator[Exchange | Trade]:
        """Yield the moves of each variable in turn."""
        yield from _for(domain).moves(domain, x)

    def moves_at(self, domain: SomeDomain, x: Point, index: int, /) -> Iterator[Exchange | Trade]:
        """Yield the moves that begin with one variable's item."""
        yield from _for(domain).moves_at(domain, x, index)

    def random_move(
        self, domain: SomeDomain, x: Point, rng: np.random.Generator, /
    ) -> Exchange | Trade | None:
        """Draw one of the moves."""
        return _for(domain).random_move(domain, x, rng)

    def fitted_to(self, objective: Objective, /) -> Neighborhood:
        """Return the moves of this domain, led by nearness if the objective can tell that."""
        domain, model = objective.domain, constrained_form(objective)
        if trusted_method(domain, "as_groups", "__contains__") is None:
            return within(_for(domain))
        pricing = Pricing(objective if model is None else model.unconstrained)
        if domain.items == 1 or not _keeps_group_state(pricing.owner):
            return _for(domain)
        return (NearExchanges if domain.ordered else NearTrades)(
            Nearness(pricing.owner, pricing.sign)
        )


def _for(domain: SomeDomain) -> Exchanges | Trades:
    return Exchanges() if domain.ordered else Trades()


def _keeps_group_state(objective: Any) -> bool:
    """A subclass with a value or a state of its own loses the deltas, and so this too."""
    delta = trusted_method(objective, "delta_trade", "__call__", "make_state")
    return delta is not None and hasattr(objective, "group_value")
