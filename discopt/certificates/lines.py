"""Proof by finding the best point of every line along the widest variable."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support import univariate
from discopt._support.validation import count
from discopt._support.values import round_down
from discopt.box import IntegerBox, Point
from discopt.capabilities import SupportsExactValues, SupportsLinePolynomial, box_of, capability
from discopt.errors import UnsupportedObjectiveError
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

__all__ = ["LineEnumeration"]


@attrs.frozen
class LineEnumeration(OptimalityCertificate):
    """List the values of all the variables but the widest, and solve for that one exactly.

    It is for a polynomial of a few variables, such as (n - p·q)², whose box has far too many
    points to list, but not too many lines.

    Attributes:
        max_lines: A box with more is refused.
    """

    max_lines: int = attrs.field(default=10**7, validator=count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a polynomial on a box with few enough lines."""
        if line_count(objective) > self.max_lines:
            raise UnsupportedObjectiveError(
                f"LineEnumeration needs a polynomial on a box with up to {self.max_lines:,} lines "
                "along its widest variable; use Enumeration or BranchAndBound"
            )

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Go on through the lines for as long as the run allows."""
        self.validate(objective)
        scan = run.shared_state(self, objective, lambda: _LineScan(objective))
        value = scan.value_at(x)
        with scan.lock:
            while scan.lowest >= value and scan.advance(run):
                pass
            bound = round_down(Fraction(scan.lowest)) if scan.is_finished else None
            if scan.lowest < value:
                return Verdict(Status.REFUTED, bound, better=scan.best, unfinished=True)
            return Verdict(Status.PROVEN, bound) if scan.is_finished else Verdict(unfinished=True)


def line_count(objective: Objective) -> float:
    """How many lines `LineEnumeration` would solve, or infinity if it cannot."""
    box, needs = box_of(objective.domain), (SupportsLinePolynomial, SupportsExactValues)
    if box is None or any(capability(objective, need) is None for need in needs):
        return math.inf
    others = np.sort(box.widths[box.widths > 0])[:-1]
    return math.prod(width + 1 for width in others.tolist()) if len(others) < 64 else math.inf


class _LineScan:
    """The best point of the lines so far."""

    def __init__(self, objective: Objective) -> None:
        lines = capability(objective, SupportsLinePolynomial)
        exact = capability(objective, SupportsExactValues)
        assert lines is not None
        assert exact is not None
        self._lines, self._exact, self._box = lines, exact, objective.domain
        self._along = int(self._box.widths.argmax())
        self._starts = _line_starts(self._box, self._along)
        self.best: Point | None = None
        self.lowest: Fraction | float = math.inf
        self.is_finished, self.lock = False, threading.Lock()

    def value_at(self, x: Point) -> Fraction:
        integers, unit = self._exact.exact_values(x[None])
        return int(integers[0]) * unit

    def advance(self, run: Run) -> bool:
        """Solve one more line, if there is one and the run allows it."""
        if self.is_finished or run.evaluations_left < 1 or not run.afford(costs.EXACT_LINE):
            return False
        run.spend(1, work=0.0)
        x = next(self._starts, None)
        if x is None:
            self.is_finished = True
            return False
        line = self._lines.line_polynomial(x, self._along)
        # In integers, the search for turning points is many times faster.
        scale = math.lcm(*(coefficient.denominator for coefficient in line))
        integers = [int(coefficient * scale) for coefficient in line]
        steps = univariate.turning_points(integers, 0, int(self._box.widths[self._along]))
        x[self._along] += min(steps, key=lambda step: univariate.value(integers, step))
        if (value := self.value_at(x)) < self.lowest:
            self.best, self.lowest = x, value
        return True


def _line_starts(box: IntegerBox, along: int) -> Iterator[Point]:
    tops = np.where(np.arange(box.n) == along, box.lower, box.upper)
    ranges = map(range, box.lower.tolist(), (tops + 1).tolist())
    return (np.array(values, np.int64) for values in itertools.product(*ranges))
