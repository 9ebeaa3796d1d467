"""Or-opt and 2-opt on a permutation, with short distances drawn far more often than long ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.moves import Exchange
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._reordering import Reordering
from discopt.protocols import Domain

# The lengths of the two stretches that change places, where (0, 0) reverses what lies between.
# Those that are listed twice are drawn twice as often: suite `structures`, as for the rates.
_LENGTHS = np.array(
    [*[(1, 0)] * 5, *[(2, 0)] * 3, *[(3, 0)] * 2, *[(1, 1)] * 2, *[(0, 0)] * 4, (5, 0), (2, 2)]
)
_DISTINCT_LENGTHS = np.unique(_LENGTHS, axis=0)
_ACCEPTANCE = 0.05, 0.005
_BREADTH = 100.0


@compiled
class Stretches(Reordering[Exchange]):
    def moves_at(self, domain: Domain, x: Point, index: int, /) -> Iterator[Exchange]:
        for distance in range(1, len(x) - index):
            for ways in range(4 * len(_DISTINCT_LENGTHS)):
                move = _exchange(index, distance, _DISTINCT_LENGTHS, ways)
                if move.other_end <= len(x):
                    yield move

    def random_move(self, domain: Domain, x: Point, rng: np.random.Generator, /) -> Exchange | None:
        while len(x) > 1:
            start, distance = below(len(x), rng), int(len(x) ** rng.random())
            move = _exchange(start, distance, _LENGTHS, below(4 * len(_LENGTHS), rng))
            if move.other_end <= len(x):
                return move
        return None

    def breadth(self, domain: Domain, /) -> float:
        return min(_BREADTH, 2.0 * domain.n)

    def acceptance_rates(self) -> tuple[float, float]:
        return _ACCEPTANCE


def _exchange(start: int, distance: int, lengths: Point, ways: int) -> Exchange:
    """`ways` picks a row of `lengths`, which of its two comes first, and whether both turn."""
    row, first, reverses = ways >> 2, ways & 1, ways & 2 == 0
    length, other_length = int(lengths[row, first]), int(lengths[row, 1 - first])
    if length + other_length == 0:
        end = start + distance + 1
        return Exchange(start, end, end, end, True)
    other_start = start + length + distance
    return Exchange(start, start + length, other_start, other_start + other_length, reverses)
