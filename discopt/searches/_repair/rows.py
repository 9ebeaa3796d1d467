"""A point with the activity and the weight of every row, kept up to date as variables change."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from discopt._compiler.marks import changing
from discopt.box import Floats, IntegerBox, Point
from discopt.constraints.propagation import narrow
from discopt.constraints.rows import TOLERANCE, Monomial, PolynomialRows


@changing
class Rows:
    """The rows that presolve leaves, by row and by column.

    Products that only the objective has are columns too, with a cost and no entries.

    Attributes:
        x: The point.
        lower: Each variable's least value after presolve, as `upper` is its greatest.
        activity: Each row's value at `x`.
        weights: What a unit of each row's excess costs.
        work: Counts the entries visited.
    """

    def __init__(
        self,
        rows: PolynomialRows,
        box: IntegerBox,
        products: Sequence[Monomial] = (),
        product_costs: Sequence[float] = (),
        *,
        presolve: bool = True,
    ) -> None:
        from scipy import sparse

        self.lower, self.upper, kept = _presolved(rows, box) if presolve else _as_given(rows, box)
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
        self._index_columns()
        self._index_variables()
        self.activity, self.weights, self.pending = np.zeros((3, len(kept)))
        self.is_pending = np.zeros(len(kept), np.bool_)
        self.pending_rows, self.pending_count = np.zeros(len(kept) + 1, np.int64), 0
        self.work = 0

    def move_to(self, x: Point) -> None:
        """Set the point, as far as presolve allows, and work out the activities afresh."""
        self.x[:] = np.clip(x, self.lower, self.upper)
        self.activity[:] = self._all.matrix @ self._all.columns_at(self.x)

    def broken(self) -> Point:
        return np.flatnonzero((self.activity < self.floor) | (self.activity > self.ceiling))

    def cost_of_products(self) -> float:
        return float((self._all.columns_at(self.x)[self.n :] * self.product_costs).sum())

    def excess(self, row: int, activity: float) -> float:
        return max(self.floor[row] - activity, activity - self.ceiling[row], 0.0)

    def price(self, i: int, step: int) -> float:
        """What moving variable i by `step` adds to the weighted excess and the products' cost."""
        if self.product_starts[i] < self.product_starts[i + 1]:
            change = self.spread(i, step)
            for k in range(self.pending_count):
                change += self._penalty(self.pending_rows[k], self.pending[self.pending_rows[k]])
            return change
        change, first, end = 0.0, self.column_starts[i], self.column_starts[i + 1]
        for entry in range(first, end):
            change += self._penalty(self.column_rows[entry], self.column_values[entry] * step)
        self.work += 2 + int(end - first)
        return change

    def spread(self, i: int, step: int) -> float:
        """Set `pending` to how each row would move, and return the change in the products' cost."""
        for k in range(self.pending_count):
            self.is_pending[self.pending_rows[k]] = False
        self.pending_count = 0
        self._spread_column(i, float(step))
        cost = 0.0
        for at in range(self.product_starts[i], self.product_starts[i + 1]):
            product = self.products[at]
            before = after = 1.0
            for place in range(self.factor_starts[product], self.factor_starts[product + 1]):
                factor = self.factors[place]
                before *= self.x[factor]
                after *= self.x[factor] + step * (factor == i)
            if after != before:
                cost += self.product_costs[product] * (after - before)
                self._spread_column(self.n + product, after - before)
        self.work += 4 + 3 * int(self.product_starts[i + 1] - self.product_starts[i])
        return cost

    def mending_step(self, row: int, entry: int, shortfall: float) -> int:
        """The step of this entry's variable that comes nearest to adding `shortfall` to the row."""
        i, slope = self.row_variables[entry], self.row_slopes[entry]
        if math.isnan(slope):
            slope = self._local_slope(row, i)
        room_down, room_up = self.lower[i] - self.x[i], self.upper[i] - self.x[i]
        if slope == 0:
            return 0
        goes_up = (slope > 0) == (shortfall > 0)
        room = room_up if goes_up else -room_down
        if room > 1:
            wanted = min(abs(shortfall / slope), float(room))
            room = max(1, int(wanted + 0.5) if self.is_equation[row] else math.ceil(wanted))
        return int(room if goes_up else -room)

    def _local_slope(self, row: int, i: int) -> float:
        step = 1 if self.x[i] < self.upper[i] else -1
        self.spread(i, step)
        return float(self.pending[row] * step) if self.is_pending[row] else 0.0

    def _penalty(self, row: int, shift: float) -> float:
        now = self.activity[row]
        return self.weights[row] * (self.excess(row, now + shift) - self.excess(row, now))  # type: ignore[no-any-return]

    def _spread_column(self, column: int, shift: float) -> None:
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            row = self.column_rows[entry]
            if not self.is_pending[row]:
                self.is_pending[row], self.pending[row] = True, 0.0
                self.pending_rows[self.pending_count] = row
                self.pending_count += 1
            self.pending[row] += self.column_values[entry] * shift
            self.work += 2

    def _index_columns(self) -> None:
        columns = self._all.matrix.tocsc()
        # Unsigned indices spare compiled code a test for negative ones.
        self.column_starts = columns.indptr.astype(np.uint32)
        self.column_rows, self.column_values = columns.indices.astype(np.uint32), columns.data
        self.factor_starts = self._all.factor_starts.astype(np.uint32)
        self.factors = self._all.factors.astype(np.uint32)

    def _index_variables(self) -> None:
        """Each variable's products, and each row's free variables. A slope that varies is NaN."""
        from scipy import sparse

        rows, count = self._all, len(self._all.monomials)
        owners = np.repeat(np.arange(count), np.diff(rows.factor_starts))
        holds = sparse.csr_array((np.ones(len(owners)), (rows.factors, owners)), (self.n, count))
        self.product_starts, self.products = (
            holds.indptr.astype(np.uint32),
            holds.indices.astype(np.uint32),
        )
        varying = sparse.csr_array(abs(rows.matrix[:, self.n :]) @ holds.T)
        varying.data[:] = math.nan
        slopes = sparse.csr_array(rows.matrix[:, : self.n] + varying)
        slopes.data[self.lower[slopes.indices] == self.upper[slopes.indices]] = 0
        slopes.eliminate_zeros()
        self.row_starts, self.row_slopes = slopes.indptr.astype(np.int64), slopes.data
        self.row_variables = slopes.indices.astype(np.uint32)


def _presolved(rows: PolynomialRows, box: IntegerBox) -> tuple[Point, Point, Point]:
    """The narrowed bounds, and the rows that can still be broken."""
    left = narrow(rows, box.lower, box.upper)
    if left.conflict is not None:
        # Nothing is feasible, and the least violating point may be anywhere.
        return _as_given(rows, box)
    lower, upper = (side.astype(np.int64).clip(box.lower, box.upper) for side in left[:2])
    return lower, upper, np.flatnonzero(~left.is_redundant)


def _as_given(rows: PolynomialRows, box: IntegerBox) -> tuple[Point, Point, Point]:
    return box.lower.copy(), box.upper.copy(), np.arange(rows.count)


def _widened_sides(rows: PolynomialRows) -> tuple[Floats, Floats]:
    """Within the true tolerance, or nearly. The run checks each point that is found anyway."""
    floor, ceiling = (
        side + np.where(rows.is_whole, 0.0, way * TOLERANCE * (np.abs(side) + 0.01 * rows.scales))
        for side, way in ((rows.lower, -1), (rows.upper, 1))
    )
    return floor, ceiling
