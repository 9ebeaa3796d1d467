"""The paper's neighbourhood."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.capabilities import SupportsLineCandidates, capability
from discopt.protocols import Neighborhood, Objective


@attrs.frozen
class CoordinateNeighborhood(Neighborhood):
    """Change one coordinate by any amount. Ties go to the lowest coordinate, then largest value."""

    def moves(self, domain: IntegerBox, x: Point, /) -> Iterator[Move]:
        """Yield every other value of every coordinate."""
        for index in range(domain.n):
            yield from _moves_to(_whole_line(domain, index), x, index)

    def line_moves(self, objective: Objective, x: Point, index: int, /) -> Iterator[Move]:
        """Yield the moves of one coordinate, less any that `objective` rules out as the best."""
        informed = capability(objective, SupportsLineCandidates)
        if informed is None:
            return _moves_to(_whole_line(objective.domain, index), x, index)
        return _moves_to(sorted(set(informed.line_candidates(x, index)), reverse=True), x, index)

    def random_move(self, domain: IntegerBox, x: Point, rng: np.random.Generator, /) -> Move | None:
        """Draw a free coordinate, then another value for it."""
        index = random_free_index(domain, rng)
        if index is None:
            return None
        value = int(rng.integers(domain.lower[index], domain.upper[index]))
        return Move((index,), (value + int(value >= x[index]),))


def random_free_index(domain: IntegerBox, rng: np.random.Generator) -> int | None:
    """Draw a variable that is not fixed, or None if all are."""
    index = int(rng.integers(domain.n))
    if domain.lower[index] < domain.upper[index]:
        return index
    free = np.flatnonzero(domain.widths)
    return int(rng.choice(free)) if len(free) else None


def _whole_line(domain: IntegerBox, index: int) -> range:
    return range(domain.upper[index], domain.lower[index] - 1, -1)


def _moves_to(values: Iterable[int], x: Point, index: int) -> Iterator[Move]:
    here = int(x[index])
    return (Move((index,), (value,)) for value in values if value != here)
