"""Steps of every scale."""

from __future__ import annotations

import attrs

from discopt.box import IntegerBox, Move, Point
from discopt.neighborhoods._by_variable import ByVariable


@attrs.frozen
class DoublingNeighborhood(ByVariable):
    """Move one variable by ±1, ±2, ±4 and so on, which crosses a wide range in few evaluations."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> list[Move]:
        """Return this variable's steps that stay in the box."""
        here, indices = x.item(index), (index,)
        sides = (1, domain.upper.item(index) - here), (-1, here - domain.lower.item(index))
        return [
            Move(indices, (here + (sign << power),))
            for sign, room in sides
            for power in range(room.bit_length())
        ]
