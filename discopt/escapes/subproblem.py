"""Large neighbourhood search, with HiGHS to solve each neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs

from discopt._scheduling import costs
from discopt._solvers.first_order import is_large_lp, rough_lp
from discopt._solvers.highs import load_highs
from discopt._support.validation import between, optional_count
from discopt.box import Point
from discopt.escapes._attempts import attempts
from discopt.escapes._highs.improver import Improver
from discopt.escapes._highs.incumbent import Incumbent
from discopt.escapes._highs.model import ScaledModel, model_of
from discopt.escapes._highs.relaxation import Guide, relaxation_of
from discopt.escapes._highs.suitability import require_form
from discopt.objectives.constrained import as_model
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run

__all__ = ["SubproblemEscape"]


# The LP, a hard sub-problem or a series that keeps improving may take this many times as long.
# More keeps the search waiting (suites `race` and `linear`).
_LONGEST = 4


@attrs.frozen
class SubproblemEscape(EscapeFunction):
    """Free some variables, fix the rest, and let HiGHS solve what is left.

    It needs a linear, quadratic or POP_I objective, under linear or quadratic constraints. What
    is freed follows the LP's reduced costs, the constraints or chance, whichever has been paying,
    and grows while HiGHS finishes quickly. From an infeasible point it lowers the violation. It
    stops proposing once HiGHS has finished the whole problem, but that is never reported as a
    proof.

    Attributes:
        seconds: The usual effort of a proposal. It takes a few times as much while it keeps
            improving, or while the LP is unsolved.
        attempts: How many proposals to make from one point. None has no end.
    """

    seconds: float = attrs.field(default=0.3, validator=between(0, math.inf))
    attempts: int | None = attrs.field(default=None, validator=optional_count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that cannot be stated to HiGHS."""
        require_form(objective, type(self).__name__)

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield the best point of a few sub-problems, each around the outcome of the last."""
        model = model_of(objective, type(self).__name__, run)
        load_highs(run)
        improver = run.state(self, objective, lambda: Improver(model, _LONGEST * self.seconds, run))
        best = Incumbent(objective, x, run)
        stating = costs.stating_program(model.nonzeros)
        for _ in attempts(self.attempts, objective):
            if improver.is_done or not run.afford(stating):
                return
            guide = self._guide(model, objective, best.x, run)
            self._improve_while_it_pays(improver, best, guide, stating, run)
            yield Proposal(objective, best.x.copy(), "sub-problem")

    def _guide(self, model: ScaledModel, objective: Objective, x: Point, run: Run) -> Guide | None:
        if is_large_lp(constrained := as_model(objective)):
            lp = rough_lp(constrained, run)
            return Guide(lp.values, lp.reduced_costs())
        relaxation = relaxation_of(model, objective, x, run)
        relaxation.advance(x, _LONGEST * self.seconds)
        return relaxation.guide

    def _improve_while_it_pays(
        self, improver: Improver, best: Incumbent, guide: Guide | None, stating: float, run: Run
    ) -> None:
        """The search of a proposal may be long, so none is made in the middle of a descent."""
        deadline = run.effort + self.seconds
        latest = run.effort + _LONGEST * self.seconds
        while True:
            before = best.value
            improver.improve(best, guide)
            if best.value < before:
                deadline = min(latest, run.effort + 2 * self.seconds)
            if run.effort >= deadline or improver.is_done or not run.afford(stating):
                return
