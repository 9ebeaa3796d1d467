"""The smallest steps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.moves import Move
from discopt.neighborhoods._by_variable import ByVariable, unit_steps

if TYPE_CHECKING:
    from discopt.box import IntegerBox


@compiled
@attrs.frozen
class UnitNeighborhood(ByVariable):
    """Move one variable up or down by 1. On binary variables, that is a flip."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> list[Move]:
        """Return the one or two steps of this variable."""
        return [Move((index,), (value,)) for value in unit_steps(domain, x, index)]

    def _draw(
        self, domain: IntegerBox, x: Point, index: int, rng: np.random.Generator
    ) -> Move | None:
        here = int(x[index])
        can_rise, can_fall = here < domain.upper[index], here > domain.lower[index]
        if not (can_rise or can_fall):
            return None
        rises = can_rise and (not can_fall or rng.random() < 0.5)
        return Move((index,), (here + 1 if rises else here - 1,))
