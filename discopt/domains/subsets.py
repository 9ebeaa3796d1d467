"""Choices of k things out of n."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt._support.validation import count
from discopt.neighborhoods.swap import SwapNeighborhood
from discopt.protocols import Domain, Neighborhood

__all__ = ["Subsets"]


@compiled
@attrs.frozen
class Subsets(Domain):
    """The points of n zeros and ones that have exactly k ones."""

    n: int = attrs.field(validator=count(1))
    k: int = attrs.field(validator=count(0))

    def __attrs_post_init__(self) -> None:
        if self.k > self.n:
            raise ValueError(f"k must be at most n = {self.n}, got {self.k}")

    def random_point(self, rng: np.random.Generator, /) -> Point:
        """Draw a point uniformly."""
        return self._with_ones_at(rng.choice(self.n, self.k, replace=False))

    def __contains__(self, x: Point, /) -> bool:
        values = np.asarray(x)
        ones = np.count_nonzero(values == 1)
        return len(values) == self.n and bool(ones == self.k == np.count_nonzero(values))

    def neighborhoods(self) -> Sequence[Neighborhood]:
        """A swap drops one thing and picks another."""
        return (SwapNeighborhood(),)

    def size(self, cap: int, /) -> int:
        """The binomial coefficient, or `cap` if that is less."""
        fewer = min(self.k, self.n - self.k, cap.bit_length())
        return min(cap, math.comb(self.n, fewer))

    def points(self) -> Iterator[Point]:
        """Yield every point."""
        return map(self._with_ones_at, itertools.combinations(range(self.n), self.k))

    def blend(self, x: Point, y: Point, rng: np.random.Generator, /) -> Point:
        """Keep what both pick, and a random half of what only one of them does."""
        disputed = np.flatnonzero(x != y)
        child = x & y
        child[rng.choice(disputed, len(disputed) // 2, replace=False)] = 1
        return child

    def allows_any_order(self) -> bool:
        """Return True: see `SupportsReordering`."""
        return True

    def _with_ones_at(self, indices: Iterable[int]) -> Point:
        x = np.zeros(self.n, np.int64)
        x[list(indices)] = 1
        return x
