"""Starts that an LP suggests."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs

from discopt._scheduling import costs
from discopt._solvers.highs import load_highs
from discopt._support.validation import between, optional_count
from discopt.box import Point
from discopt.escapes._attempts import attempts
from discopt.escapes._highs.dives import Diver
from discopt.escapes._highs.incumbent import Incumbent
from discopt.escapes._highs.model import model_of
from discopt.escapes._highs.relaxation import TangentLP, relaxation_of
from discopt.escapes._highs.suitability import require_form
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run

__all__ = ["RelaxationEscape"]


# A proposal that has no point yet may go on for this many times its usual effort. More
# finishes a large LP sooner, and keeps the search waiting (suite `race`).
_LONGEST = 10


@attrs.frozen
class RelaxationEscape(EscapeFunction):
    """Search from integer points near the optimum of the LP relaxation, which HiGHS solves.

    It needs a linear, quadratic or POP_I objective, under linear or quadratic constraints, and
    replaces whatever is curved by its tangent. A dive rounds a few variables and solves again,
    until all are integers. Dives after the first have noisy costs. If the LP has no feasible point
    there are no proposals, and nothing is claimed.

    Attributes:
        seconds: The usual effort of a proposal. A large LP is solved over several.
        attempts: How many proposals to make from one point. None has no end.
    """

    seconds: float = attrs.field(default=0.15, validator=between(0, math.inf))
    attempts: int | None = attrs.field(default=None, validator=optional_count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that cannot be stated to HiGHS."""
        require_form(objective, type(self).__name__)

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield the best point of a few dives, or `x` while the first is under way."""
        model = model_of(objective, type(self).__name__, run)
        load_highs(run)
        for _ in attempts(self.attempts, objective):
            if not run.afford(costs.stating_program(model.nonzeros)):
                return
            began = run.effort
            relaxation = relaxation_of(model, objective, x, run)
            if relaxation.guide is None:
                relaxation.advance(x, _LONGEST * self.seconds)
            if relaxation.guide is not None:
                start = self._best_of_dives(objective, x, relaxation, began, run)
            elif relaxation.is_pending:
                start = x
            else:
                return
            yield Proposal(objective, start.copy(), "relaxation")

    def _best_of_dives(
        self, objective: Objective, x: Point, relaxation: TangentLP, began: float, run: Run
    ) -> Point:
        diver = run.state(self, objective, lambda: Diver(relaxation, x, run))
        diver.x = x
        best: Incumbent | None = None
        while run.effort - began < self.seconds * (_LONGEST if best is None else 1):
            if (point := next(diver.steps)) is None:
                continue
            if best is None:
                best = Incumbent(objective, point, run)
            else:
                best.offer(point)
        return x if best is None else best.x
