"""Proof by HiGHS's own branch and cut."""

from __future__ import annotations

import math

import attrs

from discopt._support.values import round_down
from discopt.box import Point
from discopt.certificates._conflicts import conflict_in
from discopt.certificates._highs.inquiry import Inquiry
from discopt.certificates._highs.linearised import safe_product_count
from discopt.certificates._task import Task, is_owner
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import as_model
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

__all__ = ["HighsTree"]

_SOLVER = "HiGHS"


@attrs.frozen
class HighsTree(OptimalityCertificate):
    """Hand a linear model to HiGHS with the best point, and report what two of its solves agree on.

    One solve has presolve and the other has none. Products of binary variables are linearised, and
    other variables may be unbounded. Its verdicts have `trusts="HiGHS"`, and no evidence. Each
    point that it finds is checked exactly, and it is never asked to tell apart values that are
    within its tolerances. One worker does all of this.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse a model that cannot be linearised, or is too large or badly scaled for HiGHS."""
        if products_for_highs(objective) == math.inf:
            raise UnsupportedObjectiveError(
                "HighsTree needs a polynomial whose products are of binary variables, under such "
                "constraints, with up to 2,000,000 non-zeros and none under a millionth of its "
                "constraint's largest; use BranchAndBound or Enumeration"
            )

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Let HiGHS go on for as long as the run allows."""
        if not is_owner(self, objective, run):
            return Verdict()
        x = objective.domain.point(x)
        inquiry, task = run.state(self, objective, lambda: self._begin(objective, x, run))
        inquiry.show(x)
        task.advance(run, lambda: inquiry.better_than(x) is not None)
        if inquiry.bound == math.inf:
            return Verdict(bound=math.inf, trusts=_SOLVER, conflict=conflict_in(objective, run))
        bound = None if inquiry.bound == -math.inf else round_down(inquiry.bound)
        verdict = Verdict(bound=bound, unfinished=not task.done, trusts=_SOLVER)
        if (better := inquiry.better_than(x)) is not None:
            run.confirm(objective, better)
            return attrs.evolve(verdict, status=Status.REFUTED, better=better, unfinished=True)
        if inquiry.is_at_bound(x):
            return attrs.evolve(verdict, status=Status.PROVEN)
        return verdict

    def _begin(self, objective: Objective, x: Point, run: Run) -> tuple[Inquiry, Task[None]]:
        self.validate(objective)
        inquiry = Inquiry(as_model(objective), x, run)
        return inquiry, Task(inquiry.steps)


def products_for_highs(objective: Objective) -> float:
    """How many products `HighsTree` would linearise, or infinity if it refuses the objective."""
    return safe_product_count(as_model(objective))
