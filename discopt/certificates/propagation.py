"""Proof that no point is feasible, from the bounds that the rows imply."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt.box import Point
from discopt.capabilities import box_of
from discopt.constraints.conflicts import conflicting_rows
from discopt.constraints.propagation import narrow
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict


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
        lower, upper = box.lower.astype(float), box.upper.astype(float)
        if model.is_unbounded and model.stated_bounds is not None:
            lower, upper = model.stated_bounds
        elif model.is_unbounded:
            # Nothing says which of the box's sides are the model's own.
            lower, upper = np.full((2, box.n), [[-math.inf], [math.inf]])
        left = run.shared_state(self, objective, lambda: narrow(model.rows, lower, upper))
        if left.conflict is not None:
            lower, upper = model.stated_bounds or (lower, upper)
            rows = conflicting_rows(model.rows, lower, upper, lambda: run.stopped)
            return Verdict(bound=math.inf, conflict=tuple(map(model.rows.name, rows)))
        is_alone = (left.lower == left.upper).all() and (left.lower == x).all()
        if is_alone and run.evaluate(objective, x) < math.inf:
            return Verdict(Status.PROVEN)
        return Verdict()
