"""Steps along linear equations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._capabilities.forms import constrained_form
from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.capabilities import require_box
from discopt.moves import RepairedMove
from discopt.neighborhoods._draws import below, one_of
from discopt.neighborhoods.unit import UnitNeighborhood
from discopt.protocols import Neighborhood, Objective

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from discopt.box import IntegerBox

__all__ = ["BalancedNeighborhood"]

# More draws put off listing every move. That matters only where few fit the bounds.
_DRAWS = 1000


@attrs.frozen
class BalancedNeighborhood(Neighborhood):
    """Move one variable of a linear equation by ±1, and another by what best makes up for that.

    It is a `RepairNeighborhood` of just one repair, which runs in machine code. Stock searches
    supply the equations. With none, it gives unit steps.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse a domain that is no box."""
        require_box(objective, "BalancedNeighborhood", "one of the domain's neighborhoods()")

    def moves(self, domain: IntegerBox, x: Point, /) -> Iterator[RepairedMove]:
        """Yield the unit steps."""
        return (RepairedMove(*move) for move in UnitNeighborhood().moves(domain, x))

    def fitted_to(self, objective: Objective, /) -> Neighborhood:
        """Return the moves along the objective's equations of two variables or more."""
        if (model := constrained_form(objective)) is None:
            return UnitNeighborhood()
        rows = model.rows
        equations = rows.matrix[(rows.lower == rows.upper) & (rows.degrees == 1)]
        equations = equations[np.diff(equations.indptr) > 1]
        return _AlongEquations(equations) if equations.nnz else UnitNeighborhood()


@compiled
class _AlongEquations(Neighborhood):
    def __init__(self, equations: csr_array) -> None:
        self.starts, self.coefficients = equations.indptr.astype(np.int64), equations.data
        self.variables = equations.indices.astype(np.int64)

    def moves(self, domain: IntegerBox, x: Point, /) -> Iterator[RepairedMove]:
        for row in range(len(self.starts) - 1):
            for entry in range(self.starts[row], self.starts[row + 1]):
                for other in range(self.starts[row], self.starts[row + 1]):
                    for step in (-1, 1):
                        move = self._move(x, entry, other, step)
                        if _fits(move, domain, x):
                            yield move

    def random_move(
        self, domain: IntegerBox, x: Point, rng: np.random.Generator, /
    ) -> RepairedMove | None:
        for _ in range(_DRAWS):
            row = below(len(self.starts) - 1, rng)
            first, length = self.starts[row], self.starts[row + 1] - self.starts[row]
            entry, other = first + below(length, rng), first + below(length, rng)
            move = self._move(x, entry, other, 2 * below(2, rng) - 1)
            if _fits(move, domain, x):
                return move
        return one_of(self.moves(domain, x), rng)

    def _move(self, x: Point, entry: int, other: int, step: int) -> RepairedMove:
        i, j = int(self.variables[entry]), int(self.variables[other])
        ratio = min(max(self.coefficients[entry] / self.coefficients[other], -1e15), 1e15)
        return RepairedMove((i, j), (int(x[i]) + step, int(x[j]) - step * round(ratio)))


def _fits(move: RepairedMove, domain: IntegerBox, x: Point) -> bool:
    (i, j), (v, w), low, high = move.indices, move.values, domain.lower, domain.upper
    return bool(i != j and w != x[j] and low[i] <= v <= high[i] and low[j] <= w <= high[j])
