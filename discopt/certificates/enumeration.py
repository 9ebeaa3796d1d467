"""Proof by trying every point."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import attrs

from discopt._scheduling import costs
from discopt._support.validation import count
from discopt._support.values import round_down
from discopt.box import Point
from discopt.capabilities import SupportsListing, SupportsScreening, box_of, capability, is_noisy
from discopt.certificates._conflicts import conflict_in
from discopt.certificates._scan import Scan
from discopt.certificates._task import Steps, Task
from discopt.constraints._pruning import unpruned_points
from discopt.domains._membership import point_of
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

# So few points are listed faster than they are pruned.
_MAX_UNPRUNED = 4096
# Limits on the time and the memory that pruning takes.
_PARTS_PER_POINT = 20
_MAX_STORED_ENTRIES = 20_000_000


@attrs.frozen
class Enumeration(OptimalityCertificate):
    """Evaluate the whole domain, for any objective. Each point counts as an evaluation.

    Polynomials, integers and fractions are compared exactly. A black box is taken at its word: the
    proof holds if it always gives the same value for the same point. It does not start on a noisy
    one, or on a domain that has more points than `max_evaluations`.

    It skips each part of a box that a linear or polynomial constraint rules out.

    Attributes:
        max_points: A larger domain is refused. Under such constraints it is not, but the answer is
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
        if not _fits_the_budget(scan, objective, run):
            return Verdict()
        known: dict[bytes, float | Fraction] = run.state(self, objective, dict)
        if x.tobytes() not in known:
            known[x.tobytes()] = scan.value_at(x, run)
        value = known[x.tobytes()]
        while not scan.has_beaten(value) and scan.advance(run):
            pass
        if scan.is_infeasible:
            return Verdict(bound=math.inf, conflict=conflict_in(objective, run))
        return _verdict(scan, value)


def _fits_the_budget(scan: Scan, objective: Objective, run: Run) -> bool:
    # Points that a cheap constraint rules out are not counted, so any budget may be enough.
    is_screened = capability(objective, SupportsScreening) is not None and not scan.is_pruned
    return is_screened or scan.remaining <= run.evaluations_left + run.nfev


def _verdict(scan: Scan, value: float | Fraction) -> Verdict:
    # In this order, since another worker may still be lowering the best.
    finished = scan.finished
    best, lowest = scan.best
    bound = None
    if finished and lowest < math.inf:
        bound = round_down(lowest) if isinstance(lowest, Fraction) else lowest
    if lowest < value and lowest < math.inf:
        return Verdict(Status.REFUTED, bound, better=best, unfinished=True)
    if finished and lowest == value < math.inf:
        return Verdict(Status.PROVEN, bound)
    return Verdict(bound=bound, unfinished=not finished)


def can_prune(objective: Objective) -> bool:
    """Whether the objective has cheap constraints on a box, by which parts of it can be skipped."""
    model = constrained_form(objective)
    return model is not None and model.rows.count > 0 and box_of(model.domain) is not None


def _open(objective: Objective, max_points: int) -> Steps[Scan | None]:
    """Under constraints, the points are counted first, so that f is never called in vain."""
    listing, model = _listing(objective), constrained_form(objective)
    size = listing.size(max_points + 1)
    if model is None or not can_prune(objective) or size <= min(max_points, _MAX_UNPRUNED):
        return Scan(objective, size, listing.points())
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
    return Scan(objective, size, listed, is_pruned=True)


def _listing(objective: Objective) -> SupportsListing:
    listing = capability(objective.domain, SupportsListing)
    if listing is None:
        raise UnsupportedObjectiveError(
            f"Enumeration needs a domain with `size` and `points` methods, and {objective.domain} "
            "has none of its own; add them, or use no certificate"
        )
    return listing
