"""Proof that no point is feasible, from the bounds that the rows imply."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt.box import Floats, Point
from discopt.capabilities import box_of
from discopt.constraints._conflicts import conflicting_rows
from discopt.constraints._propagation import narrow
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

__all__ = ["Propagation"]


@attrs.frozen
class Propagation(OptimalityCertificate):
    """Narrow each variable's bounds by the linear and polynomial rows, again and again.

    If a row can then no longer hold, the problem is infeasible. It then names a few rows that
    suffice for that, if it can. If only one point is left, and it is feasible, it is optimal.
    On any other problem the answer is "unknown".
    """

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Judge `x` by what the rows leave of the box."""
        model, box = constrained_form(objective), box_of(objective.domain)
        if model is None or box is None:
            return Verdict()
        lower, upper = own_bounds(model)
        left = run.shared_state(self, objective, lambda: narrow(model.rows, lower, upper))
        if left.conflict is not None:
            lower, upper = model.stated_bounds or (lower, upper)
            rows = conflicting_rows(model.rows, lower, upper, lambda: run.stopped)
            return Verdict(bound=math.inf, conflict=tuple(map(model.rows.name, rows)))
        is_alone = (left.lower == left.upper).all() and (left.lower == x).all()
        if is_alone and run.evaluate(objective, x) < math.inf:
            return Verdict(Status.PROVEN)
        return Verdict()


def is_plainly_infeasible(model: ConstrainedObjective) -> bool:
    """Whether `Propagation` proves that no point is feasible."""
    is_on_a_box = box_of(model.domain) is not None
    return is_on_a_box and narrow(model.rows, *own_bounds(model)).conflict is not None


def own_bounds(model: ConstrainedObjective) -> tuple[Floats, Floats]:
    """Bounds that no feasible point passes, which the box of an unbounded model is not."""
    lower, upper = model.domain.lower.astype(np.float64), model.domain.upper.astype(np.float64)
    if not model.is_unbounded:
        return lower, upper
    # Without stated bounds, nothing says which of the box's sides are the model's own.
    return model.stated_bounds or (lower - math.inf, upper + math.inf)
