"""Proof by trying every point."""

from __future__ import annotations

import math
import threading
from fractions import Fraction

import attrs
import numpy as np

from discopt._support import costs
from discopt._support.validation import count
from discopt._support.values import round_down
from discopt.box import IntegerBox, Point
from discopt.capabilities import SupportsBatch, SupportsExactValues, capability, is_noisy
from discopt.errors import UnsupportedObjectiveError
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict


@attrs.frozen
class Enumeration(OptimalityCertificate):
    """Evaluate the whole box, for any objective. Each point counts as an evaluation.

    Polynomials, integers and fractions are compared exactly. A black box is taken at its word: the
    proof holds if it always gives the same value for the same point. It does not start on a noisy
    one, or on a box that has more points than `max_evaluations`.

    Attributes:
        max_points: A larger box is refused.
    """

    max_points: int = attrs.field(default=10**8, validator=[count(1), attrs.validators.lt(2**62)])

    def validate(self, objective: Objective, /) -> None:
        """Refuse a box with too many points."""
        if objective.domain.size(self.max_points + 1) > self.max_points:
            raise UnsupportedObjectiveError(
                f"Enumeration takes up to max_points={self.max_points:,} points, and this box has "
                "more; raise that, narrow the box, or use BranchAndBound on a POP_I objective"
            )

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Go on through the box for as long as the run allows."""
        self.validate(objective)
        if is_noisy(objective):
            return Verdict()
        scan = run.shared_state(self, objective, lambda: _Scan(objective, self.max_points))
        x = objective.domain.point(x)
        if scan.remaining > run.evaluations_left + run.nfev:
            return Verdict()
        known: dict[bytes, float | Fraction] = run.state(self, objective, dict)
        if x.tobytes() not in known:
            known[x.tobytes()] = scan.value_at(x, run)
        value = known[x.tobytes()]
        while scan.best[1] >= value and scan.advance(run):
            pass
        finished = scan.finished
        best, lowest = scan.best
        bound = None
        if finished and lowest < math.inf:
            bound = round_down(lowest) if isinstance(lowest, Fraction) else lowest
        if lowest < value:
            return Verdict(Status.REFUTED, bound, better=best, unfinished=True)
        if finished and lowest == value < math.inf:
            return Verdict(Status.PROVEN, bound)
        return Verdict(unfinished=not finished)


class _Scan:
    """How far the box has been evaluated. Workers take stretches of it in turn."""

    def __init__(self, objective: Objective, cap: int) -> None:
        self.best: tuple[Point | None, float | Fraction] = None, math.inf
        self._objective = objective
        self._exact = capability(objective, SupportsExactValues)
        self._size, self._handed_out, self._done = objective.domain.size(cap), 0, 0
        self._stretch = 512 if self._exact or capability(objective, SupportsBatch) else 16
        self._lock = threading.Lock()

    @property
    def remaining(self) -> int:
        return self._size - self._handed_out

    @property
    def finished(self) -> bool:
        return self._done == self._size

    def advance(self, run: Run) -> bool:
        """Evaluate one stretch, if there is one and the run allows it."""
        if not self.remaining or run.evaluations_left < 1 or not run.afford(0.0):
            return False
        with self._lock:
            first = self._handed_out
            last = self._handed_out = min(
                self._size, first + int(min(self._stretch, run.evaluations_left))
            )
        if first == last:
            return False
        best = self.lowest(_points(self._objective.domain, first, last), run)
        with self._lock:
            self.best = min(self.best, best, key=lambda pair: pair[1])
            self._done += last - first
        return True

    def value_at(self, x: Point, run: Run) -> float | Fraction:
        if self._exact is None:
            return run.evaluate(self._objective, x)
        return self.lowest(x[None], run)[1]

    def lowest(self, points: Point, run: Run) -> tuple[Point, float | Fraction]:
        if self._exact is None:
            values = run.evaluate_many(self._objective, points)
            if self._objective is run.objective and float(run.best_value) == values.min():
                # The array has rounded any exact values, and the run has compared them as given.
                assert run.best_x is not None
                return run.best_x, run.best_value
            return points[values.argmin()], float(values.min())
        run.spend(len(points), work=costs.exact_values(*points.shape))
        integers, unit = self._exact.exact_values(points)
        best, value = points[integers.argmin()], int(integers.min()) * unit
        if value < run.best_value:
            run.confirm(self._objective, best)
        return best, value


def _points(box: IntegerBox, first: int, last: int) -> Point:
    points, numbers = np.tile(box.lower, (last - first, 1)), np.arange(first, last)
    for index in np.flatnonzero(box.widths):
        numbers, digits = np.divmod(numbers, box.upper[index] - box.lower[index] + 1)
        points[:, index] += digits
    return points
