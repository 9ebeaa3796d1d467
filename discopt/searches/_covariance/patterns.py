"""Moves by the differences between good points, which are lattice vectors along a valley."""

from __future__ import annotations

import bisect
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from discopt.box import Floats, Point
from discopt.protocols import Objective
from discopt.run import Run

_Number = TypeVar("_Number", np.int64, np.float64)

# More trials follow a valley further, and waste more where there is none: suite `blackbox`.
_TRIALS_AT_ONCE = 8
_PATIENCE = 4


def clamp(array: NDArray[_Number], low: ArrayLike, high: ArrayLike) -> NDArray[_Number]:
    """`np.clip`, in a third of the time on small arrays."""
    return np.asarray(np.minimum(np.maximum(array, low), high))


class GoodPoints:
    """The best few different points seen, best first."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._ranked: list[tuple[float, bytes]] = []

    @property
    def points(self) -> Point:
        return np.frombuffer(b"".join(key for _, key in self._ranked), np.int64).reshape(
            len(self._ranked), -1
        )

    @property
    def lowest(self) -> float:
        return self._ranked[0][0]

    def add(self, points: Point, values: Floats) -> int:
        """Keep those that are good enough, and return the best rank that a new one took."""
        ranked, best = self._ranked, self._size
        for row, value in enumerate(values.tolist()):
            if len(ranked) < self._size or value < ranked[-1][0]:
                entry = value, points[row].tobytes()
                rank = bisect.bisect(ranked, entry)
                if not rank or ranked[rank - 1] != entry:
                    ranked.insert(rank, entry)
                    del ranked[self._size :]
                    best = min(best, rank)
        return best

    def extrapolate(self, objective: Objective, run: Run) -> Point:
        """Try a + (b - c) for as long as that yields very good points, and return the best."""
        box, idle = objective.domain, 0
        while idle < _PATIENCE * self._size:
            draws = run.rng.random((3, _TRIALS_AT_ONCE))
            draws[0] **= 2
            base, plus, minus = self.points[(draws * len(self._ranked)).astype(np.int64)]
            trials = base + clamp(plus - minus, box.lower - base, box.upper - base)
            rank = self.add(trials, run.evaluate_many(objective, trials))
            idle = 0 if rank < self._size // 4 else idle + _TRIALS_AT_ONCE
        return np.array(self.points[0])
