"""The integer linear program that is left when all but some variables are fixed.

Its variables are steps z from a base point. A curved variable may take only two adjacent values,
so its step is binary, and its powers and products can be stated exactly by linear rows.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from discopt._solvers.highs import LinearProgram
from discopt._support.arrays import Floats, Point
from discopt.escapes._highs.model import QuadraticModel, rescaled

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# HiGHS's integers are floats with a tolerance, which wider ranges would defeat.
REACH = 10**6
# The cost of breaking a row by its largest coefficient. f's own costs are about 1e3 at most.
_SLACK_COST = 1e5


class Subproblem:
    """The columns are the steps of the free variables, then their products, then any slacks.

    Args:
        is_elastic: Rows that `x` breaks may stay broken, at a high cost.

    Attributes:
        start: `x` in those columns, or None if it breaks a row.
    """

    def __init__(
        self,
        model: QuadraticModel,
        x: Point,
        free: Point,
        rng: np.random.Generator,
        *,
        is_elastic: bool,
    ) -> None:
        self._model, self._free = model, free
        self._base, least_steps, most_steps = _steps_from(model, x, free, rng)
        base = self._base.astype(np.float64)
        places = np.full(model.n, -1)
        places[free] = np.arange(len(free))
        first, second, product_costs, product_columns = _products(model, free, places)
        steps = (x - self._base)[free].astype(np.float64)

        activities = model.activities(base)
        self.program = LinearProgram(
            costs=rescaled(np.concatenate([model.unit_steps(base)[free], product_costs])),
            lower=np.concatenate([least_steps, np.zeros(len(first))]),
            upper=np.concatenate([most_steps, np.ones(len(first))]),
            matrix=_beside(_step_columns(model, base)[:, free], product_columns),
            row_lower=model.row_lower - activities,
            row_upper=model.row_upper - activities,
        )
        start = np.concatenate([steps, steps[first] * steps[second]])
        broken = np.flatnonzero(model.rows.violations(x))
        if is_elastic and len(broken):
            self.program, start = _with_slacks(self.program, start, broken, model.row_scales)
        self.start = start if is_elastic or not len(broken) else None
        self.program = _with_product_rows(_without_idle_rows(self.program), first, second, free)

    def point(self, columns: Floats) -> Point:
        """The point of the model that these columns stand for."""
        values = self._base.astype(np.float64)
        values[self._free] += np.rint(columns[: len(self._free)])
        return self._model.nearest_point(values)


def _steps_from(
    model: QuadraticModel, x: Point, free: Point, rng: np.random.Generator
) -> tuple[Point, Floats, Floats]:
    """The base point, and the least and the greatest step of each free variable."""
    lower, upper = model.lower[free], model.upper[free]
    is_two_valued = (model.is_curved | model.is_binary)[free]
    here_or_below = np.clip(x[free] - rng.integers(2, size=len(free)), lower, upper - 1)
    base = x.copy()
    base[free] = np.where(is_two_valued, here_or_below, x[free])
    least = np.where(is_two_valued, 0.0, np.maximum(lower - base[free], -REACH))
    most = np.where(is_two_valued, 1.0, np.minimum(upper - base[free], REACH))
    return base, least, most


def _step_columns(model: QuadraticModel, base: Floats) -> csr_array:
    """What a step adds to each row. A square adds its slope and 1 more, since z² = z."""
    from scipy import sparse

    squares = np.flatnonzero(model.first == model.second)
    if not len(squares):
        return model.jacobian(base)
    entries = np.ones(len(squares)), (squares, model.first[squares])
    ones = sparse.csr_array(entries, (len(model.first), model.n))
    return model.jacobian(base) + model.quadratic @ ones


def _products(
    model: QuadraticModel, free: Point, places: Point
) -> tuple[Point, Point, Floats, csr_array]:
    """The products of two free variables: their factors' columns, costs and entries in the rows."""
    from scipy import sparse

    in_f = sparse.triu(model.f.coupling[free][:, free], format="coo")
    first, second = places[model.first], places[model.second]
    in_rows = np.flatnonzero((first >= 0) & (second >= 0) & (first != second))
    return (
        np.concatenate([in_f.row, first[in_rows]]),
        np.concatenate([in_f.col, second[in_rows]]),
        np.concatenate([in_f.data, np.zeros(len(in_rows))]),
        _beside(sparse.csr_array((model.rows.count, in_f.nnz)), model.quadratic[:, in_rows]),
    )


def _with_slacks(
    program: LinearProgram, start: Floats, broken: Point, row_scales: Floats
) -> tuple[LinearProgram, Floats]:
    """Add a column that makes up for each broken row, and extend the start to match."""
    from scipy import sparse

    activities = program.matrix @ start
    wanted = (np.clip(activities, program.row_lower, program.row_upper) - activities)[broken]
    entries = np.sign(wanted), (broken, np.arange(len(broken)))
    slacks = sparse.csr_array(entries, (len(activities), len(broken)))
    elastic = program._replace(
        costs=np.concatenate([program.costs, _SLACK_COST / row_scales[broken]]),
        lower=np.concatenate([program.lower, np.zeros(len(broken))]),
        upper=np.concatenate([program.upper, np.full(len(broken), np.inf)]),
        matrix=_beside(program.matrix, slacks),
    )
    return elastic, np.concatenate([start, np.abs(wanted)])


def _without_idle_rows(program: LinearProgram) -> LinearProgram:
    """Drop the rows that no column is in."""
    kept = np.flatnonzero(np.diff(program.matrix.indptr))
    return program._replace(
        matrix=program.matrix[kept],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
    )


def _with_product_rows(
    program: LinearProgram, first: Point, second: Point, free: Point
) -> LinearProgram:
    """Tie each product y to its factors a and b, by y ≤ a, y ≤ b and a + b - y ≤ 1.

    One that is only in f needs just the rows that its cost pushes it against.
    """
    from scipy import sparse

    if not len(first):
        return program
    columns = len(free) + np.arange(len(first))
    pick = sparse.eye_array(len(program.costs), format="csr")
    y, a, b = pick[columns], pick[first], pick[second]
    may_rise = np.flatnonzero(program.costs[columns] <= 0)
    may_fall = np.flatnonzero(program.costs[columns] >= 0)
    ties = [(y - a)[may_rise], (y - b)[may_rise], (a + b - y)[may_fall]]
    sides = np.concatenate([np.zeros(2 * len(may_rise)), np.ones(len(may_fall))])
    return program._replace(
        matrix=sparse.vstack([program.matrix, *ties], format="csr"),
        row_lower=np.concatenate([program.row_lower, np.full(len(sides), -np.inf)]),
        row_upper=np.concatenate([program.row_upper, sides]),
    )


def _beside(left: csr_array, right: csr_array) -> csr_array:
    from scipy import sparse

    return sparse.hstack([left, right], format="csr")
