"""A point with each constraint's activity and weight, kept up to date as variables change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt._support.arrays import Indices
from discopt.box import Floats, IntegerBox, Point
from discopt.constraints._presolve import Presolved
from discopt.constraints._tolerance import largest_side
from discopt.constraints.rows import Monomial, PolynomialRows
from discopt.neighborhoods._repair.columns import Columns


@changing
class Rows:
    """The constraints that presolve leaves, as the rows of a matrix that is also kept by column.

    Products that only the objective has are columns too, with a cost and no entries.

    Attributes:
        x: The point.
        lower: Each variable's least value after presolve, as `upper` is its greatest.
        activity: Each constraint's value at `x`.
        weights: What a unit of each constraint's excess costs.
        penalty: The weighted excess of all constraints, which the search keeps up to date.
        work: Counts the entries visited.
    """

    def __init__(
        self,
        rows: PolynomialRows,
        box: IntegerBox,
        products: Sequence[Monomial] = (),
        product_costs: Sequence[float] = (),
        *,
        presolved: Presolved | None = None,
    ) -> None:
        from scipy import sparse

        self.lower, self.upper, kept = box.lower.copy(), box.upper.copy(), np.arange(rows.count)
        if presolved is not None:
            self.lower, self.upper = presolved.within(box)
            rows, kept = presolved.rows, np.flatnonzero(~presolved.is_redundant)
        self.n, self.x = box.n, self.lower.copy()
        padding = sparse.csr_array((len(kept), len(products)))
        self._all = PolynomialRows(
            sparse.hstack([rows.matrix[kept], padding], format="csr"),
            rows.lower[kept],
            rows.upper[kept],
            [*rows.monomials, *products],
        )
        self.product_costs = np.concatenate([np.zeros(len(rows.monomials)), product_costs])
        self.scales = self._all.scales
        self.floor, self.ceiling = _widened_sides(self._all)
        self.is_equation = self._all.lower == self._all.upper
        self.columns = Columns(self._all, self.product_costs)
        self._index_free_entries()
        self.activity, self.weights = np.zeros((2, len(kept)))
        self.penalty = 0.0
        self.work = 0

    def move_to(self, x: Point) -> None:
        """Set the point, as far as presolve allows, and work out the activities afresh."""
        self.x[:] = np.clip(x, self.lower, self.upper)
        self.activity[:] = self._all.matrix @ self._all.columns_at(self.x)

    def violated(self) -> Indices:
        return np.flatnonzero((self.activity < self.floor) | (self.activity > self.ceiling))

    def cost_of_products(self) -> float:
        return float((self._all.columns_at(self.x)[self.n :] * self.product_costs).sum())

    def excess(self, row: int, activity: float) -> float:
        under, over = self.floor[row] - activity, activity - self.ceiling[row]
        excess = under if under > over else over
        return float(excess if excess > 0 else 0.0)

    def price(self, i: int, step: int, limit: float) -> float:
        """What moving variable i adds to `penalty` and the products' cost.

        It is infinite as soon as it must pass `limit`, even if all the others were repaired.
        """
        columns, x = self.columns, self.x
        change = columns.cost(x, i, step) if len(columns.costs) else 0.0
        room = limit + self.penalty - change
        first = entry = int(columns.starts[i])
        while entry < columns.starts[i + 1] and room >= 0:
            at: Any = np.uint32(entry)
            row = columns.rows[at]
            now, weight = self.activity[row], self.weights[row]
            after = weight * self.excess(row, now + columns.shift(at, x, i, step))
            change += after - weight * self.excess(row, now)
            room, entry = room - after, entry + 1
        self.work += 2 + (entry - first) * (1 + 2 * columns.has_terms)
        self.work += 3 * int(columns.cost_starts[i + 1] - columns.cost_starts[i])
        return change if room >= 0 else math.inf

    def random_step(self, i: int, rng: Any) -> int:
        """Mostly ±1, and otherwise a jump of any scale."""
        down, up = self.x[i] - self.lower[i], self.upper[i] - self.x[i]
        if down + up == 1:
            return int(up - down)
        goes_up = down == 0 or (up > 0 and rng.random() < 0.5)
        room, size = up if goes_up else down, 1
        if room > 1 and rng.random() < 0.5:
            size = min(room, int((room + 1.0) ** (rng.random() ** 2)) + 1)
        return int(size if goes_up else -size)

    def repairing_step(self, row: int, place: int, shortfall: float) -> int:
        """The step of the variable at `place` that comes nearest to adding `shortfall`."""
        i, slope = int(self.row_variables[place]), self.row_slopes[place]
        if math.isnan(slope):
            step = 1 if self.x[i] < self.upper[i] else -1
            slope = step * self.columns.shift(self.row_entries[place], self.x, i, step)
        room_down, room_up = self.lower[i] - self.x[i], self.upper[i] - self.x[i]
        if slope == 0:
            return 0
        goes_up = (slope > 0) == (shortfall > 0)
        room = room_up if goes_up else -room_down
        if room > 1:
            wanted = min(abs(shortfall / slope), float(room))
            room = max(1, int(wanted + 0.5) if self.is_equation[row] else math.ceil(wanted))
        return int(room if goes_up else -room)

    def _index_free_entries(self) -> None:
        """Each constraint's variables that are not fixed. A slope that varies is NaN."""
        columns = self.columns
        free = np.flatnonzero((self.lower < self.upper)[columns.variables])
        entries = free[np.argsort(columns.rows[free], kind="stable")]
        self.row_starts = np.searchsorted(columns.rows[entries], np.arange(self._all.count + 1))
        self.row_entries, self.row_variables = entries.astype(np.uint32), columns.variables[entries]
        varies = np.diff(columns.term_starts) > 0
        self.row_slopes = np.where(varies, math.nan, columns.slopes)[entries]


def _widened_sides(rows: PolynomialRows) -> tuple[Floats, Floats]:
    """Within the true tolerance, or nearly. The run checks each point that is found anyway."""
    tolerance, sizes = rows.tolerance, largest_side(rows.lower, rows.upper) + 0.01 * rows.scales
    room = np.minimum(tolerance.share * sizes, tolerance.rounding * sizes + tolerance.for_decimals)
    return rows.lower - room, rows.upper + room
