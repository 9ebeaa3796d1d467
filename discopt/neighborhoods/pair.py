"""Diagonal steps."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.neighborhoods._by_variable import ByVariable, below, pick, unit_steps


@attrs.frozen
class PairNeighborhood(ByVariable):
    """Move one or two variables by ±1 each, which follows valleys that run between the axes."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterator[Move]:
        """Yield this variable's steps, alone and then with each later variable."""
        for other in range(index, len(x)):
            yield from _steps(domain, x, index, other)

    def _draw(self, domain: IntegerBox, x: Point, rng: np.random.Generator) -> Move | None:
        return pick(_steps(domain, x, *sorted(below(len(x), rng) for _ in range(2))), rng)


def _steps(domain: IntegerBox, x: Point, i: int, j: int) -> list[Move]:
    if i == j:
        return [Move((i,), (value,)) for value in unit_steps(domain, x, i)]
    return [
        Move((i, j), (v, w)) for v in unit_steps(domain, x, i) for w in unit_steps(domain, x, j)
    ]
