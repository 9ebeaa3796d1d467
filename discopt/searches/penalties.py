"""Search of a quadratic that is a cost plus squared penalties."""

from __future__ import annotations

import attrs

from discopt._scheduling import costs
from discopt.box import Point
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._penalties.model import HiddenModel, hidden_model
from discopt.run import Run
from discopt.searches._restated import DriverFor, RestatedSolver, name_of, repair_annealing

__all__ = ["PenaltySearch"]


_MAX_COUPLINGS = 30_000_000
_SET_UP_RATIO = 2.5


@attrs.frozen
class PenaltySearch(LocalSearch):
    """Read the constraints back out of a quadratic's penalties, and search that model.

    It finds one-hot groups and other counts, and rows of whole coefficients with or without slack,
    in any order and at any weight. Every point is judged by the objective itself. Where it finds no
    penalty it returns its start, so give it a place in an `AdaptivePortfolio`.

    Attributes:
        driver_for: Composes the search of the constrained model. Its certificate is not used.
    """

    driver_for: DriverFor = attrs.field(
        default=repair_annealing, validator=attrs.validators.is_callable(), repr=name_of
    )

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a quadratic on a box."""
        _form_of(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Go on with the model for a while, and return the best point that it has given."""
        form = _form_of(objective)
        model = run.shared_state(self, objective, lambda: _if_in_time(form, run))
        if model is None:
            return start
        solver = run.state(
            self, objective, lambda: RestatedSolver(objective, model, self.driver_for, run)
        )
        return solver.take_turn(start)


def suits_penalty_search(objective: Objective) -> bool:
    """Whether `PenaltySearch` takes this objective."""
    form = popi_form(objective)
    return form is not None and not form.powers[3:].any() and form.coupling.nnz <= _MAX_COUPLINGS


def _form_of(objective: Objective) -> POPIObjective:
    form = popi_form(objective)
    if form is None or not suits_penalty_search(objective):
        raise UnsupportedObjectiveError(
            f"PenaltySearch needs a quadratic on a box, with up to {_MAX_COUPLINGS // 2:,} "
            "couplings; use Annealing"
        )
    return form


def _if_in_time(form: POPIObjective, run: Run) -> HiddenModel | None:
    has_time = run.seconds_left > _SET_UP_RATIO * costs.restating(form.coupling.nnz)
    return hidden_model(form, run) if has_time else None
