"""A first answer to a linear model, with nothing to compile."""

from __future__ import annotations

import attrs
import numpy as np
from attrs.validators import optional

from discopt._solvers.first_order import is_linear, rough_lp
from discopt._support.validation import has
from discopt.box import Point
from discopt.capabilities import validate
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._dive import Dive

__all__ = ["Diving"]

# A dive takes the first share of the time that the LP leaves, at most. If that is less than these
# iterations need, it takes up to the second, since no other search would get anywhere.
# A longer dive ends lower, and leaves less time to improve on it (suite `large`).
_DIVE_SHARE, _RUSHED_SHARE, _DIVE_ITERATIONS = 0.25, 0.75, 200


@attrs.frozen
class Diving(LocalSearch):
    """Solve a linear model's LP roughly, and round it up in stages, solving again after each.

    That takes a few hundred passes over the constraints, whatever their number. It dives once in a
    run, ignores its start in doing so, and compiles nothing.

    Attributes:
        then: The search that takes over at the first start that is not the run's best point. Until
            then a certificate can settle an easy model, with no wait for that search's kernel.
    """

    then: LocalSearch | None = attrs.field(default=None, validator=optional(has("search")))

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a linear objective under linear constraints."""
        _model_of(objective)
        validate(self.then, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best of `start`, the plainest points and the end of the dive."""
        hand_over = run.state(self, objective, _HandOver)
        if hand_over.first_start is None:
            hand_over.first_start = start.copy()
            return _dive(objective, start, run)
        if self.then is None:
            return start
        if hand_over.has_handed_over:
            return self.then.search(objective, start, run)
        if run.best_x is not None and np.array_equal(start, run.best_x):
            return start
        # The first start may be a warm start, which no search has yet made use of.
        hand_over.has_handed_over = True
        end = self.then.search(objective, hand_over.first_start, run)
        return min(end, start, key=lambda x: run.evaluate(objective, x))


@attrs.define
class _HandOver:
    first_start: Point | None = None
    has_handed_over: bool = False


def _model_of(objective: Objective) -> ConstrainedObjective:
    model = constrained_form(objective)
    if model is None or not is_linear(model):
        raise UnsupportedObjectiveError(
            "Diving needs a linear objective under linear constraints; use RepairAnnealing"
        )
    return model


def _dive(objective: Objective, start: Point, run: Run) -> Point:
    model = _model_of(objective)
    lower, upper = model.presolved.within(model.domain)
    # Taking nothing or everything is often allowed, and is something to show at an early limit.
    seen = [(run.evaluate(objective, x), x) for x in (start, np.clip(0, lower, upper), upper)]
    if not model.presolved.is_infeasible:
        lp = rough_lp(model, run)
        left = max(run.seconds_left, 1e-9)
        seconds = max(_DIVE_SHARE * left, min(_RUSHED_SHARE * left, _DIVE_ITERATIONS * lp.seconds))
        x = Dive(lp, run).point(seconds).clip(lower, upper)
        seen.append((run.evaluate(objective, x), x))
    return min(seen, key=lambda pair: pair[0])[1]
