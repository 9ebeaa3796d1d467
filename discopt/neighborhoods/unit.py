"""The smallest steps."""

from __future__ import annotations

import attrs

from discopt.box import IntegerBox, Move, Point
from discopt.neighborhoods._by_variable import ByVariable, unit_steps


@attrs.frozen
class UnitNeighborhood(ByVariable):
    """Move one variable up or down by 1. On binary variables, that is a flip."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> list[Move]:
        """Return the one or two steps of this variable."""
        return [Move((index,), (value,)) for value in unit_steps(domain, x, index)]
