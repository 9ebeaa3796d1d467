"""Keeping the best of the points that come back from a restated problem."""

from __future__ import annotations

from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import Run


class Judge:
    """Values points by the objective itself, through the run."""

    def __init__(self, objective: Objective, run: Run) -> None:
        self._objective, self._run = objective, run
        self._best: tuple[Point, float] | None = None

    def offer(self, x: Point) -> None:
        """Value a point that the run has already counted."""
        value = self._run.confirm(self._objective, x)
        if self._best is None or value < self._best[1]:
            self._best = x.copy(), value

    def best_or(self, start: Point) -> Point:
        """The best point offered since this was last asked, unless `start` is as good."""
        best, self._best = self._best, None
        if best is not None and best[1] < self._run.evaluate(self._objective, start):
            return best[0]
        return start
