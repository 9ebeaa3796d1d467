"""What a tree may assume about where its optimum is: on a plain box, and under constraints."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from discopt._scheduling import costs
from discopt.box import Point
from discopt.certificates._branching.presolve import BestResponses
from discopt.certificates._dual.box_constraints import (
    BoxConstraints,
    DenseConstraints,
    fits_dense_arrays,
)
from discopt.certificates._dual.relaxation import BoxRelaxation
from discopt.constraints._propagation import narrow
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives._exact import ExactPOPI
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import Objective


class BoxRules:
    """Each variable of an optimum is a best response to the others. Narrowing takes `seconds`."""

    def __init__(self, problem: ExactPOPI) -> None:
        self._responses = BestResponses(problem)
        self.seconds = 5 * self._responses.seconds

    def narrow(self, lower: Point, upper: Point) -> tuple[Point, Point]:
        """A smaller box. A lower bound above an upper one means that the optimum is elsewhere."""
        return self._responses.narrow(lower, upper)

    def allowed(self, points: Point) -> Point:
        """Those of the points that are feasible."""
        return points

    def constraints_on(self, relaxation: BoxRelaxation) -> BoxConstraints | None:
        """Those for this box's relaxation to carry."""
        return None


class ConstraintRules(BoxRules):
    """A variable is a best response only in a direction that nothing constrains."""

    def __init__(self, problem: ExactPOPI, model: ConstrainedObjective) -> None:
        super().__init__(problem)
        self._rows = rows = model.rows
        self._dense = DenseConstraints(model.presolved.rows)
        self._may_rise, self._may_fall = (_is_unopposed(rows, way) for way in (1, -1))
        self.seconds = costs.propagation(rows.matrix.nnz) + self._responses.seconds

    def narrow(self, lower: Point, upper: Point) -> tuple[Point, Point]:
        if self._may_rise.any() or self._may_fall.any():
            least, most = self._responses.narrow(lower, upper)
            lower = np.where(self._may_rise, least, lower)
            upper = np.where(self._may_fall, most, upper)
        if (lower > upper).any():
            return lower, upper
        left = narrow(self._rows, lower, upper)
        if left.conflict is not None:
            return upper + 1, upper
        low, high = left.lower.astype(np.int64), left.upper.astype(np.int64)
        return np.maximum(low, lower), np.minimum(high, upper)

    def allowed(self, points: Point) -> Point:
        return points[~self._rows.violations(points).any(axis=1)]

    def constraints_on(self, relaxation: BoxRelaxation) -> BoxConstraints:
        return BoxConstraints(self._dense, relaxation)


def _is_unopposed(rows: PolynomialRows, way: int) -> NDArray[np.bool_]:
    """Whether each variable can move this way from any feasible point, and stay feasible."""
    entries = rows.matrix.tocoo()
    sides = np.where(way * entries.data > 0, rows.upper[entries.row], rows.lower[entries.row])
    is_unopposed = np.ones(rows.matrix.shape[1], bool)
    is_unopposed[entries.col[np.isfinite(sides)]] = False
    is_unopposed[rows.factors] = False
    return is_unopposed[: rows.n]


def form_and_constraints(
    objective: Objective, part: str
) -> tuple[POPIObjective, PolynomialRows | None]:
    """f and its constraints, or an error that points to a part that takes this objective."""
    model, instead = constrained_form(objective), "Enumeration, or no certificate"
    if model is None:
        return require_popi(objective, part, instead), None
    form = require_popi(model.unconstrained, part, instead)
    if model.function_rows or model.is_unbounded or not fits_dense_arrays(model.rows):
        raise UnsupportedObjectiveError(
            f"{part} needs bounded variables, no function as a constraint, and at most a few "
            f"hundred inequalities; use HighsTree, {instead}"
        )
    return form, model.rows
