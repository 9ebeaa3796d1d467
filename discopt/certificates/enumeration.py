"""Proof by trying every point."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Iterable
from fractions import Fraction

import attrs
import numpy as np

from discopt._support import costs
from discopt._support.membership import point_of
from discopt._support.validation import count
from discopt._support.values import Infeasible, round_down
from discopt.box import Point
from discopt.capabilities import (
    SupportsBatch,
    SupportsExactValues,
    SupportsListing,
    SupportsScreening,
    box_of,
    capability,
    is_noisy,
)
from discopt.certificates._task import Steps, Task
from discopt.constraints.pruning import unpruned_points
from discopt.errors import ContractError, UnsupportedObjectiveError
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

_MAX_UNPRUNED = 4096
_PARTS_PER_POINT = 20
_MAX_STORED_ENTRIES = 20_000_000


@attrs.frozen
class Enumeration(OptimalityCertificate):
    """Evaluate the whole domain, for any objective. Each point counts as an evaluation.

    Polynomials, integers and fractions are compared exactly. A black box is taken at its word: the
    proof holds if it always gives the same value for the same point. It does not start on a noisy
    one, or on a domain that has more points than `max_evaluations`.

    On a box under linear or polynomial rows, it skips each part of the box that a row rules out.

    Attributes:
        max_points: A larger domain is refused. Under such rows it is not, but the answer is
            "unknown" if they leave more points, or take 20 times as many steps to list them.
    """

    max_points: int = attrs.field(default=10**8, validator=[count(1), attrs.validators.lt(2**62)])

    def validate(self, objective: Objective, /) -> None:
        """Refuse a domain that cannot list its points, or has too many."""
        if (model := constrained_form(objective)) is not None and model.is_unbounded:
            raise UnsupportedObjectiveError(
                "Enumeration cannot list a model with unbounded variables; give them bounds"
            )
        is_large = _listing(objective).size(self.max_points + 1) > self.max_points
        if is_large and not can_prune(objective):
            place = "domain" if box_of(objective.domain) is None else "box"
            raise UnsupportedObjectiveError(
                f"Enumeration takes up to max_points={self.max_points:,} points, and this {place} "
                "has more; raise that, narrow it, or use BranchAndBound on a POP_I objective"
            )

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Go on through the domain for as long as the run allows."""
        self.validate(objective)
        if is_noisy(objective):
            return Verdict()
        opening = run.shared_state(
            self, objective, lambda: Task(_open(objective, self.max_points), uses_blas=False)
        )
        if not opening.advance(run) or (scan := opening.outcome) is None:
            return Verdict(unfinished=not opening.done)
        x = point_of(objective.domain, x)
        # Points that a cheap row rules out are not counted.
        is_screened = capability(objective, SupportsScreening) is not None and not scan.is_pruned
        if scan.remaining > run.evaluations_left + run.nfev and not is_screened:
            return Verdict()
        known: dict[bytes, float | Fraction] = run.state(self, objective, dict)
        if x.tobytes() not in known:
            known[x.tobytes()] = scan.value_at(x, run)
        value = known[x.tobytes()]
        while (scan.best[1] >= value or scan.best[1] == math.inf) and scan.advance(run):
            pass
        finished = scan.finished
        best, lowest = scan.best
        bound = None
        if finished and (lowest < math.inf or scan.is_infeasible):
            bound = round_down(lowest) if isinstance(lowest, Fraction) else lowest
        if lowest < value and lowest < math.inf:
            return Verdict(Status.REFUTED, bound, better=best, unfinished=True)
        if finished and lowest == value < math.inf:
            return Verdict(Status.PROVEN, bound)
        return Verdict(bound=bound, unfinished=not finished)


def can_prune(objective: Objective) -> bool:
    """Whether the objective has cheap rows on a box, by which parts of it can be skipped."""
    model = constrained_form(objective)
    return model is not None and model.rows.count > 0 and box_of(model.domain) is not None


def _open(objective: Objective, max_points: int) -> Steps[_Scan | None]:
    """Under rows, the points are counted first, so that f is never called in vain."""
    listing, model = _listing(objective), constrained_form(objective)
    size = listing.size(max_points + 1)
    if model is None or not can_prune(objective) or size <= min(max_points, _MAX_UNPRUNED):
        return _Scan(objective, size, listing.points())
    size, looked_at, batches = 0, 0, list[Point]()
    for points, parts in unpruned_points(model.rows, model.domain):
        size, looked_at = size + len(points), looked_at + parts
        if size > max_points or looked_at > _PARTS_PER_POINT * max_points:
            return None
        is_stored = size * model.domain.n <= _MAX_STORED_ENTRIES
        if is_stored and len(points):
            batches.append(points)
        yield costs.checking_rows(4 * parts, model.rows.matrix.nnz + model.rows.n)
    again = (points for points, _ in unpruned_points(model.rows, model.domain))
    listed = itertools.chain.from_iterable(batches if is_stored else again)
    return _Scan(objective, size, listed, is_pruned=True)


class _Scan:
    """How far the domain has been evaluated. Workers take stretches of it in turn."""

    def __init__(
        self, objective: Objective, size: int, points: Iterable[Point], *, is_pruned: bool = False
    ) -> None:
        self.is_pruned = is_pruned
        self.best: tuple[Point | None, float | Fraction] = None, math.inf
        self._objective = objective
        self._model = constrained_form(objective)
        self._saw_feasible = self._model is None
        self._exact = capability(objective, SupportsExactValues)
        if self._model is not None:
            self._exact = capability(self._model.unconstrained, SupportsExactValues)
        self._size, self._handed_out, self._done = size, 0, 0
        self._points, self._is_exhausted = iter(points), False
        is_quick = self._exact is not None or capability(objective, SupportsBatch) is not None
        self._stretch = 512 if is_quick and not (self._model and self._model.function_rows) else 16
        self._lock = threading.Lock()

    @property
    def remaining(self) -> int:
        return max(0, self._size - self._handed_out)

    @property
    def finished(self) -> bool:
        return self._is_exhausted and self._done == self._handed_out

    @property
    def is_infeasible(self) -> bool:
        return self.finished and not self._saw_feasible

    def advance(self, run: Run) -> bool:
        """Evaluate one stretch, if there is one and the run allows it."""
        if self._is_exhausted or run.evaluations_left < 1 or not run.afford(0.0):
            return False
        points = self._next_stretch(int(min(self._stretch, run.evaluations_left)))
        if not points:
            return False
        best = self.lowest(np.array(points), run)
        with self._lock:
            self.best = min(self.best, best, key=lambda pair: pair[1])
            self._done += len(points)
        return True

    def _next_stretch(self, count: int) -> list[Point]:
        with self._lock:
            # A domain may yield one array again and again, changing it in between.
            points = [x.copy() for x in itertools.islice(self._points, count)]
            self._handed_out += len(points)
            if len(points) < count or self._handed_out >= self._size:
                self._check_the_count()
        return points

    def _check_the_count(self) -> None:
        if self._handed_out != self._size or next(self._points, None) is not None:
            raise ContractError(
                f"{type(self._objective.domain).__name__}.size says {self._size:,} points, and its "
                "points() yields another number"
            )
        self._is_exhausted = True

    def value_at(self, x: Point, run: Run) -> float | Fraction:
        if self._exact is None:
            return run.evaluate(self._objective, x)
        return self.lowest(x[None], run)[1]

    def lowest(self, points: Point, run: Run) -> tuple[Point, float | Fraction]:
        if self._model is not None:
            feasible = self._feasible(self._model, points, run)
            if not len(feasible):
                return points[0], math.inf
            points = feasible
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

    def _feasible(self, model: ConstrainedObjective, points: Point, run: Run) -> Point:
        """Those points that meet every row. The run is shown the least violating of the rest."""
        run.spend(0, work=costs.checking_rows(len(points), model.rows.matrix.nnz))
        violations = model.rows.violations(points).sum(axis=1)
        if violations.all() and run.best_value == math.inf:
            run.evaluate(self._objective, points[violations.argmin()])
        points = points[violations == 0]
        if model.function_rows:
            values = (run.evaluate(self._objective, x) for x in points)
            points = points[np.array([not isinstance(v, Infeasible) for v in values], bool)]
        self._saw_feasible |= len(points) > 0
        return np.asarray(points)


def _listing(objective: Objective) -> SupportsListing:
    listing = capability(objective.domain, SupportsListing)
    if listing is None:
        raise UnsupportedObjectiveError(
            f"Enumeration needs a domain with `size` and `points` methods, and {objective.domain} "
            "has none of its own; add them, or use no certificate"
        )
    return listing
