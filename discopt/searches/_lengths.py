"""How long a search runs when its length is left open."""

from __future__ import annotations

import math

import numpy as np

from discopt.run import Run

_UNLIMITED_SECONDS = 0.02, 0.2
_GROWTH_WHILE_IMPROVING = 2.0
_GROWTH = 1.3
_FRACTIONS = np.array([1, 1 / 4, 1 / 16, 1 / 64])


class Lengths:
    """Short searches first, which settle easy problems, then ever longer ones for hard problems.

    They double while that pays. Once it does not, many short searches may have a better chance
    than a long one, so the time is split evenly between the longest and fractions of it.
    """

    def __init__(self, first: int, unlimited: int) -> None:
        """Without a limit on the run, lengths stop at `unlimited`, kept to about 0.02 to 0.2 s."""
        self._first, self._unlimited = first, unlimited
        self._longest, self._best = first / _GROWTH_WHILE_IMPROVING, math.inf
        self._spent = np.zeros(len(_FRACTIONS))
        self._turn = 0

    def take(self, run: Run, step_seconds: float) -> int:
        """The number of steps for the next search."""
        improving, self._best = run.best_value < self._best and not self._turn, run.best_value
        if improving or not run.limited:
            self._spent[:] = 0
        useful = self._spent[: max(1, int((self._longest * _FRACTIONS > 8 * self._first).sum()))]
        self._turn = int(useful.argmin())
        if not self._turn:
            self._longest = min(
                self._longest * (_GROWTH_WHILE_IMPROVING if improving else _GROWTH), 1e12
            )
        length = max(self._first, self._longest * _FRACTIONS[self._turn])
        self._spent[self._turn] += length
        if not run.limited:
            shortest, longest = (seconds / step_seconds for seconds in _UNLIMITED_SECONDS)
            return int(max(self._first, min(length, max(self._unlimited, shortest), longest)))
        if length > self._first and 3 * self._longest * step_seconds > run.seconds_left:
            # One search with all the time that is left beats several with a part each.
            return int(3 * self._longest)
        return int(length)
