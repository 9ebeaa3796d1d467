"""Search of a model with soft constraints."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._support.arrays import Floats, Point
from discopt.box import IntegerBox
from discopt.constraints._unbounded import REACH
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives._soft import SoftObjective
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.polynomial import PolynomialObjective
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._restated import DriverFor, RestatedSolver, name_of, repair_annealing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["SlackSearch"]


# A row of fractions has its excess measured in these parts of its largest coefficient.
_PARTS = 2**12


@attrs.frozen
class SlackSearch(LocalSearch):
    """Make a dimod model's soft constraints hard, each with a slack that costs its penalty.

    That model is a polynomial under rows, and so gets the kernels. Slack is whole, so it only comes
    close to the excess of a row of fractions. Every point is judged by the objective itself.

    Attributes:
        driver_for: Composes the search of the model with slack. Its certificate is not used.
    """

    driver_for: DriverFor = attrs.field(
        default=repair_annealing, validator=attrs.validators.is_callable(), repr=name_of
    )

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a dimod model with soft constraints."""
        if not suits_slack_search(objective):
            raise UnsupportedObjectiveError(
                "SlackSearch needs a dimod model with soft constraints; use RepairAnnealing"
            )

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Go on with that model for a while, and return the best point that it has given."""
        self.validate(objective)
        model = run.shared_state(self, objective, lambda: _SlackModel(objective))
        solver = run.state(
            self, objective, lambda: RestatedSolver(objective, model, self.driver_for, run)
        )
        return solver.take_turn(start)


def suits_slack_search(objective: Objective) -> bool:
    """Whether `SlackSearch` takes this objective."""
    model = constrained_form(objective)
    return (
        model is not None and type(model.unconstrained) is SoftObjective and not model.function_rows
    )


class _SlackModel:
    """The variables, and after them a slack for each soft row."""

    def __init__(self, objective: Objective) -> None:
        model = constrained_form(objective)
        assert model is not None
        assert isinstance(model.unconstrained, SoftObjective)
        soft, box = model.unconstrained, model.domain
        self._rows, self._n = soft.rows, box.n
        self._units = np.where(soft.rows.is_whole, 1.0, soft.rows.scales / _PARTS)
        self._most = np.minimum(np.ceil(_largest_excesses(soft.rows, box) / self._units), REACH)
        wider = IntegerBox(np.append(box.lower, 0 * self._most), np.append(box.upper, self._most))
        prices = (soft.weights * self._units**soft.powers).tolist()
        slacks = enumerate(zip(soft.powers.tolist(), prices, strict=True), start=box.n)
        penalties = {(slack,) * power: price for slack, (power, price) in slacks}
        cost = PolynomialObjective(soft.cost.terms | penalties, wider, spins=soft.cost.spins)
        rows = [self._hard_rows(model.rows), *self._sides_with_slack()]
        self.objective = ConstrainedObjective(cost, rows, is_unbounded=model.is_unbounded)

    def restated(self, x: Point, /) -> Point:
        slack = np.minimum(np.ceil(self._rows.excesses(x) / self._units), self._most)
        return np.append(x, slack.astype(np.int64))

    def original(self, y: Point, /) -> Point:
        return y[: self._n]

    def _hard_rows(self, rows: PolynomialRows) -> PolynomialRows:
        from scipy import sparse

        matrix = self._widened(rows, sparse.csr_array((rows.count, self._rows.count)))
        return PolynomialRows(matrix, rows.lower, rows.upper, rows.monomials)

    def _sides_with_slack(self) -> list[PolynomialRows]:
        """An equation becomes two rows, which share its slack."""
        from scipy import sparse

        rows, slack = self._rows, sparse.diags_array(self._units)
        from_below = PolynomialRows(self._widened(rows, slack), rows.lower, np.inf, rows.monomials)
        from_above = PolynomialRows(
            self._widened(rows, -slack), -np.inf, rows.upper, rows.monomials
        )
        return [
            from_below.subset(np.flatnonzero(np.isfinite(rows.lower))),
            from_above.subset(np.flatnonzero(np.isfinite(rows.upper))),
        ]

    def _widened(self, rows: PolynomialRows, slack: csr_array) -> csr_array:
        from scipy import sparse

        variables, products = rows.matrix[:, : self._n], rows.matrix[:, self._n :]
        return sparse.hstack([variables, slack, products], format="csr")


def _largest_excesses(rows: PolynomialRows, box: IntegerBox) -> Floats:
    reach = abs(rows.matrix) @ rows.columns_at(np.maximum(box.upper, -box.lower))
    largest: Floats = np.maximum(np.maximum(reach - rows.upper, rows.lower + reach), 0)
    return largest
