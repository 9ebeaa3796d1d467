"""Diagonal steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.moves import Move
from discopt.neighborhoods._by_variable import ByVariable, unit_steps
from discopt.neighborhoods._draws import below, one_of
from discopt.neighborhoods.unit import UnitNeighborhood
from discopt.protocols import Neighborhood

if TYPE_CHECKING:
    from discopt.box import IntegerBox


@attrs.frozen
class PairNeighborhood(ByVariable):
    """Move one or two variables by ±1 each, which follows valleys that run between the axes."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterator[Move]:
        """Yield this variable's steps, alone and then with each later variable."""
        yield from _ALONE.moves_at(domain, x, index)
        yield from _TOGETHER.moves_at(domain, x, index)

    def _draw(
        self, domain: IntegerBox, x: Point, index: int, rng: np.random.Generator
    ) -> Move | None:
        together = _TOGETHER._draw(domain, x, index, rng) if below(len(x), rng) else None
        return together or _ALONE._draw(domain, x, index, rng)

    def _kinds(self, n: int) -> list[tuple[Neighborhood, float]]:
        return [(_ALONE, 1), (_TOGETHER, n - 1)] if n > 1 else [(_ALONE, 1)]


@compiled
class _Diagonals(ByVariable):
    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterator[Move]:
        for other in range(index + 1, len(x)):
            for move in _steps(domain, x, index, other):  # noqa: UP028
                yield move

    def _draw(
        self, domain: IntegerBox, x: Point, index: int, rng: np.random.Generator
    ) -> Move | None:
        first = below(len(x), rng)
        for step in range(len(x)):
            other = (first + step) % len(x)
            if other != index and domain.lower[other] < domain.upper[other]:
                return one_of(_steps(domain, x, min(index, other), max(index, other)), rng)
        return None


def _steps(domain: IntegerBox, x: Point, i: int, j: int) -> list[Move]:
    return [
        Move((i, j), (v, w)) for v in unit_steps(domain, x, i) for w in unit_steps(domain, x, j)
    ]


_ALONE, _TOGETHER = UnitNeighborhood(), _Diagonals()
