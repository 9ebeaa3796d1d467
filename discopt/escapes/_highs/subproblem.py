"""The integer linear program that is left when all but some variables are fixed.

Its variables are steps z from a base point. A curved variable may take only two adjacent values,
so its step is binary, and its powers and products can be stated exactly by linear constraints.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from discopt._solvers.program import LARGEST_SAFE, LinearProgram, Products, scaled_costs
from discopt._support.arrays import Floats, Indices, Point
from discopt.escapes._highs.model import ScaledModel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The cost of violating a constraint by its largest coefficient. f's own are about 1e3 at most.
_SLACK_COST = 1e5


class Subproblem:
    """The columns are the steps of the free variables, then their products, then any slacks.

    Args:
        is_elastic: Constraints that `x` violates may stay so, at a high cost.

    Attributes:
        start: The warm start: `x` in those columns, or None if it violates a constraint.
    """

    def __init__(
        self,
        model: ScaledModel,
        x: Point,
        free: Indices,
        rng: np.random.Generator,
        *,
        is_elastic: bool,
    ) -> None:
        self._model, self._free = model, free
        self._base, least_steps, most_steps = _steps_from(model, x, free, rng)
        base = self._base.astype(np.float64)
        rows = model.rows_of(_step_columns(model, base)[:, free], model.activities(base))
        program = LinearProgram.of(model.unit_steps(base)[free], least_steps, most_steps, rows)
        products, costs, entries = _products(model, free)
        program = program.with_products(products, costs, entries, is_integer=False)
        program = program._replace(costs=scaled_costs(program.costs))

        steps = (x - self._base)[free].astype(np.float64)
        start: Floats = np.append(steps, products.at(steps))
        violated = np.flatnonzero(model.rows.violations(x))
        if is_elastic and len(violated):
            sizes = model.rows.scales / rows.divisors
            program, start = _with_slacks(program, start, violated, sizes)
        self.start = start if is_elastic or not len(violated) else None
        self.program = program.without_empty_rows()

    def point(self, columns: Floats) -> Point:
        """The point of the model that these columns stand for."""
        values = self._base.astype(np.float64)
        values[self._free] += np.rint(columns[: len(self._free)])
        return self._model.nearest_point(values)


def _steps_from(
    model: ScaledModel, x: Point, free: Indices, rng: np.random.Generator
) -> tuple[Point, Floats, Floats]:
    """The base point, and the least and the greatest step of each free variable."""
    lower, upper = model.lower[free], model.upper[free]
    is_two_valued = (model.is_curved | model.is_binary)[free]
    here_or_below = np.clip(x[free] - rng.integers(2, size=len(free)), lower, upper - 1)
    base = x.copy()
    base[free] = np.where(is_two_valued, here_or_below, x[free])
    least = np.where(is_two_valued, 0.0, np.maximum(lower - base[free], -LARGEST_SAFE))
    most = np.where(is_two_valued, 1.0, np.minimum(upper - base[free], LARGEST_SAFE))
    return base, least, most


def _step_columns(model: ScaledModel, base: Floats) -> csr_array:
    """What a step adds to each constraint. A square adds its slope and 1 more, since z² = z."""
    from scipy import sparse

    squares = np.flatnonzero(model.first == model.second)
    if not len(squares):
        return model.jacobian(base)
    entries = np.ones(len(squares)), (squares, model.first[squares])
    ones = sparse.csr_array(entries, (len(model.first), model.n))
    return model.jacobian(base) + model.quadratic @ ones


def _products(model: ScaledModel, free: Indices) -> tuple[Products, Floats, csr_array]:
    """The products of two free variables, with their costs and their entries in the constraints."""
    from scipy import sparse

    places = np.full(model.n, -1)
    places[free] = np.arange(len(free))
    in_f = sparse.triu(model.f.coupling[free][:, free], format="coo")
    first, second = places[model.first], places[model.second]
    in_rows = np.flatnonzero((first >= 0) & (second >= 0) & (first != second))
    pairs = np.column_stack(
        [np.append(in_f.row, first[in_rows]), np.append(in_f.col, second[in_rows])]
    )
    entries = [sparse.csr_array((model.rows.count, in_f.nnz)), model.quadratic[:, in_rows]]
    return (
        Products(np.full(len(pairs), 2), pairs.ravel()),
        np.append(in_f.data, np.zeros(len(in_rows))),
        sparse.hstack(entries, format="csr"),
    )


def _with_slacks(
    program: LinearProgram, start: Floats, violated: Indices, sizes: Floats
) -> tuple[LinearProgram, Floats]:
    """Add a column that makes up for each violated constraint, and extend the start to match."""
    from scipy import sparse

    activities = program.matrix @ start
    wanted = (np.clip(activities, program.row_lower, program.row_upper) - activities)[violated]
    entries = np.sign(wanted), (violated, np.arange(len(violated)))
    slacks = sparse.csr_array(entries, (len(activities), len(violated)))
    elastic = program.with_columns(_SLACK_COST / sizes[violated], np.inf, slacks, is_integer=False)
    return elastic, np.append(start, np.abs(wanted))
