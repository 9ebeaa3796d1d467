"""A rough optimum of a large LP, long before the simplex method has one.

This is the primal-dual hybrid gradient method with reflection, Halpern's anchor and restarts.
HiGHS has it too, but cannot pause it or go on after a change to the bounds.
"""

from __future__ import annotations

import math

import numpy as np

from discopt._scheduling import costs
from discopt._solvers.program import LinearProgram, scaled
from discopt._solvers.root import linear_form, slopes_of
from discopt._support.arrays import Floats, Indices
from discopt.capabilities import box_of
from discopt.objectives.constrained import ConstrainedObjective
from discopt.run import Run

MANY_CONSTRAINTS = 1500
"""With this many constraints the simplex method takes seconds."""
# Early restarts adapt the weight sooner, and late ones keep more momentum (suite `large`).
_FIRST_RESTART, _RESTART_GROWTH = 20, 0.5
_FIRST_WEIGHT = 0.3
# It is roughly solved when its rows are violated by this part of a step, on average.
_ROUGH_VIOLATION = 2e-3
# More of either gives a better LP, and leaves less time to use it (suite `large`).
_ROUGH_ITERATIONS, _ROUGH_SHARE = (140, 1000), 0.3


class FirstOrderLP:
    """Its prices give a valid bound at any time, though `values` may violate the rows.

    Attributes:
        values: The columns.
        prices: For each row, a price on its excess: positive for its upper side.
        iterations: How many it has taken.
    """

    def __init__(
        self, program: LinearProgram, values: Floats, prices: Floats, weight: float
    ) -> None:
        self.program, self.values, self.prices = program, values, prices
        # How far prices step against values.
        self._weight, self.iterations = weight, 0
        self._transpose = program.matrix.T.tocsr()
        magnitudes = abs(program.matrix)
        self._column_sums = np.maximum(magnitudes.sum(axis=0), 1e-9)
        self._row_sums = np.maximum(magnitudes.sum(axis=1), 1e-9)
        self.seconds = costs.first_order_iteration(program.matrix.nnz, sum(program.matrix.shape))
        self._restart()

    def reduced_costs(self) -> Floats:
        return np.asarray(self.program.costs + self._transpose @ self.prices)

    def advance(self, iterations: int, run: Run) -> None:
        """Take this many, and count them as the run's effort."""
        for _ in range(iterations):
            run.spend(0, work=self.seconds)
            if self._age >= max(_FIRST_RESTART, _RESTART_GROWTH * self.iterations):
                self._balance()
                self._restart()
            self._iterate()

    def solve_roughly(self, least: int, most: int, run: Run, seconds: float = math.inf) -> None:
        """Go on to `least` iterations in all, and up to `most` while rows are far from met."""
        deadline = run.effort + seconds
        while self.iterations < most and run.effort < deadline:
            if self.iterations >= least and self._mean_violation() <= _ROUGH_VIOLATION:
                return
            self.advance(_FIRST_RESTART // 2, run)

    def within(self, lower: Floats, upper: Floats) -> None:
        """Go on under other bounds."""
        self.program = self.program._replace(lower=lower, upper=upper)
        self.values, self.iterations = self.values.clip(lower, upper), 0
        self._restart()

    def part(self, program: LinearProgram, columns: Indices, rows: Indices) -> FirstOrderLP:
        """A solver that goes on from here, for a program of some of these columns and rows."""
        return FirstOrderLP(program, self.values[columns], self.prices[rows], self._weight)

    def _mean_violation(self) -> float:
        program = self.program
        activities = program.matrix @ self.values
        excesses = activities - activities.clip(program.row_lower, program.row_upper)
        return float(np.abs(excesses).sum()) / max(1, len(excesses))

    def _restart(self) -> None:
        self._anchor = self._point = self.values, self.prices
        self._steps = 1 / (self._weight * self._column_sums), self._weight / self._row_sums
        self._age = 0

    def _iterate(self) -> None:
        program, (x, y), (primal_step, dual_step) = self.program, self._point, self._steps
        moved = x - primal_step * (program.costs + self._transpose @ y)
        self.values = np.minimum(np.maximum(moved, program.lower), program.upper)
        reflected = 2 * self.values - x
        activities = y / dual_step + program.matrix @ reflected
        allowed = np.minimum(np.maximum(activities, program.row_lower), program.row_upper)
        self.prices = dual_step * (activities - allowed)
        self.iterations, self._age = self.iterations + 1, self._age + 1
        pull = 1 / (self._age + 1)
        self._point = (
            reflected + pull * (self._anchor[0] - reflected),
            (1 - pull) * (2 * self.prices - y) + pull * self._anchor[1],
        )

    def _balance(self) -> None:
        """Move the weight towards that at which both sides have come equally far."""
        primal = float(self._column_sums @ (self.values - self._anchor[0]) ** 2)
        dual = float(self._row_sums @ (self.prices - self._anchor[1]) ** 2)
        if primal > 0 and dual > 0:
            self._weight *= float(np.clip((dual / primal) ** 0.25 / self._weight**0.5, 0.3, 3))


def is_linear(model: ConstrainedObjective) -> bool:
    """Whether this is an integer linear program, with at least one constraint."""
    has_plain_rows = model.rows.count > 0 and not (model.rows.monomials or model.function_rows)
    return has_plain_rows and box_of(model.domain) is not None and linear_form(model) is not None


def is_large_lp(model: ConstrainedObjective) -> bool:
    """Whether the model is linear, and its LP too large to wait for the simplex method."""
    return model.rows.count >= MANY_CONSTRAINTS and is_linear(model)


def rough_lp(model: ConstrainedObjective, run: Run) -> FirstOrderLP:
    """`first_order_lp`, once it is roughly solved or has had its share of the time that is left."""
    lp = first_order_lp(model, run)
    lp.solve_roughly(*_ROUGH_ITERATIONS, run, _ROUGH_SHARE * run.seconds_left)
    return lp


def first_order_lp(model: ConstrainedObjective, run: Run) -> FirstOrderLP:
    """The worker's one solver of this linear model's LP, with each row over its `scales`."""
    return run.state(FirstOrderLP, model, lambda: _at_the_origin(model))


def _at_the_origin(model: ConstrainedObjective) -> FirstOrderLP:
    # The steps and `_ROUGH_VIOLATION` take each row's largest entry to be 1.
    rows, slopes = scaled(model.presolved.rows, keeps_integers=False), slopes_of(model)
    program = LinearProgram.of(slopes, *model.presolved.within(model.domain), rows)
    weight = _FIRST_WEIGHT * float(np.abs(slopes).mean()) or 1.0
    origin = np.clip(0.0, program.lower, program.upper)
    return FirstOrderLP(program, origin, np.zeros(model.rows.count), weight)
