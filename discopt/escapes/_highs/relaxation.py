"""The LP relaxation of a model, linearised at a point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from discopt._solvers.first_order import is_linear
from discopt._solvers.highs import Ending, LinearSolver
from discopt._solvers.program import LinearProgram, scaled_costs
from discopt._solvers.root import root_lp
from discopt._support.arrays import Floats, Indices, Point
from discopt.escapes._highs.model import ScaledModel
from discopt.objectives.constrained import as_model
from discopt.protocols import Objective
from discopt.run import Run

INTEGRALITY = 1e-6
"""A value this near to an integer counts as that integer."""


class Guide(NamedTuple):
    """The optimum of the LP."""

    values: Floats
    reduced_costs: Floats


class TangentLP:
    """A worker's LP. A large one is solved over several calls.

    Attributes:
        guide: The latest optimum, or None if there is none.
    """

    def __init__(self, model: ScaledModel, objective: Objective, x: Point, run: Run) -> None:
        self.model, self._run, self._centre = model, run, x.copy()
        if model.is_linear and is_linear(constrained := as_model(objective)):
            self.solver: LinearSolver = root_lp(constrained, run)
        else:
            self.solver = LinearSolver(tangent_program(model, x.astype(np.float64)), run)
        self.guide: Guide | None = None
        self._ending = Ending.CUT_SHORT

    @property
    def is_pending(self) -> bool:
        """Whether the LP needs more work."""
        return self._ending is Ending.CUT_SHORT

    def advance(self, x: Point, seconds: float) -> None:
        """Finish the solve that is under way, or else solve again if `x` makes it another LP."""
        if not self.is_pending:
            if self.model.is_linear or (x == self._centre).all():
                return
            self._move_to(x)
        self._ending = self.solver.solve(seconds)
        if self._ending is Ending.SOLVED:
            self.guide = Guide(self.solver.values(), self.solver.reduced_costs())

    def _move_to(self, x: Point) -> None:
        self._centre, centre = x.copy(), x.astype(np.float64)
        if self.model.rows.monomials:
            self.solver = LinearSolver(tangent_program(self.model, centre), self._run)
        else:
            self.solver.set_costs(scaled_costs(self.model.gradient(centre)))


def relaxation_of(model: ScaledModel, objective: Objective, x: Point, run: Run) -> TangentLP:
    """The worker's one `TangentLP`, whichever escape asks."""
    return run.state(TangentLP, objective, lambda: TangentLP(model, objective, x, run))


def tangent_program(model: ScaledModel, centre: Floats) -> LinearProgram:
    """The LP in which f and the constraints are replaced by their tangents at `centre`."""
    matrix = model.jacobian(centre)
    offsets = model.activities(centre) - matrix @ centre
    costs = scaled_costs(model.gradient(centre))
    return LinearProgram.of(costs, model.lower, model.upper, model.rows_of(matrix, offsets))


def fractional(values: Floats) -> Indices:
    """The indices of the values that are not integers."""
    return np.flatnonzero(np.abs(values - np.rint(values)) > INTEGRALITY)
