"""The best point of one proposal's work."""

from __future__ import annotations

import math

from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import Run


class Incumbent:
    """Evaluates points through the run, so that none is lost, and keeps the best of them."""

    def __init__(self, objective: Objective, x: Point, run: Run) -> None:
        self._objective, self._run = objective, run
        self.x, self.value = x.copy(), run.evaluate(objective, x)

    @property
    def is_feasible(self) -> bool:
        return self.value < math.inf

    def offer(self, x: Point) -> None:
        """A tie goes to the newer point, which lets the search drift across a plateau."""
        if (x != self.x).any() and (value := self._run.evaluate(self._objective, x)) <= self.value:
            self.x, self.value = x, value
