"""Orders of n things."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt._support.validation import count
from discopt.neighborhoods.insert import InsertNeighborhood
from discopt.neighborhoods.reverse import ReverseNeighborhood
from discopt.neighborhoods.swap import SwapNeighborhood
from discopt.protocols import Domain, Neighborhood

__all__ = ["Permutations"]


@compiled
@attrs.frozen
class Permutations(Domain):
    """The points that hold each of 0 to n - 1 once."""

    n: int = attrs.field(validator=count(1))

    def random_point(self, rng: np.random.Generator, /) -> Point:
        """Draw a point uniformly."""
        return rng.permutation(np.arange(self.n, dtype=np.int64))

    def __contains__(self, x: Point, /) -> bool:
        return len(x) == self.n and bool((np.sort(x) == np.arange(self.n)).all())

    def neighborhoods(self) -> Sequence[Neighborhood]:
        """Swaps suit assignments, insertions suit schedules, and reversals suit tours."""
        return SwapNeighborhood(), InsertNeighborhood(), ReverseNeighborhood()

    def size(self, cap: int, /) -> int:
        """n!, or `cap` if that is less."""
        return min(cap, math.factorial(min(self.n, cap.bit_length() + 2)))

    def points(self) -> Iterator[Point]:
        """Yield every point."""
        return (np.array(order, np.int64) for order in itertools.permutations(range(self.n)))

    def blend(self, x: Point, y: Point, rng: np.random.Generator, /) -> Point:
        """Keep a stretch of `x` and all that the two agree on. The rest come in y's order."""
        first, last = np.sort(rng.integers(self.n + 1, size=2))
        kept = x == y
        kept[first:last] = True
        child = x.copy()
        child[~kept] = y[~np.isin(y, x[kept])]
        return child

    def allows_any_order(self) -> bool:
        """Return True: see `SupportsReordering`."""
        return True
