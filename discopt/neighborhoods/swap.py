"""Exchanges."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.neighborhoods._by_variable import ByVariable, below


@attrs.frozen
class SwapNeighborhood(ByVariable):
    """Exchange the values of two variables. A permutation stays one, and so does a choice of k."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterator[Move]:
        """Yield this variable's swaps with later ones."""
        for other in range(index + 1, len(x)):
            if (move := _swap(domain, x, index, other)) is not None:
                yield move

    def _draw(self, domain: IntegerBox, x: Point, rng: np.random.Generator) -> Move | None:
        return _swap(domain, x, *sorted(below(len(x), rng) for _ in range(2)))


def _swap(domain: IntegerBox, x: Point, i: int, j: int) -> Move | None:
    v, w, low, high = x.item(i), x.item(j), domain.lower.item, domain.upper.item
    fits = v != w and low(i) <= w <= high(i) and low(j) <= v <= high(j)
    return Move((i, j), (w, v)) if fits else None
