"""What moving one variable does to each constraint that holds it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from discopt._compiler.marks import changing
from discopt._support.arrays import Indices
from discopt.box import Floats, Point
from discopt.constraints.rows import PolynomialRows

# Adding a plain 1 would make an unsigned index signed.
_ONE = np.uint32(1)


@changing
class Columns:
    """An entry for each variable and constraint that meet, and a term for each shared product.

    Attributes:
        starts: Where each variable's entries begin.
        rows: Each entry's constraint, as `variables` has its variable.
        slopes: Each entry's linear coefficient.
    """

    def __init__(self, rows: PolynomialRows, product_costs: Floats) -> None:
        from scipy import sparse

        n, count = rows.n, len(rows.monomials)
        self.factor_starts, self.factors = _indices(rows.factor_starts), _indices(rows.factors)
        owners = np.repeat(np.arange(count), np.diff(rows.factor_starts))
        holders = sparse.csr_array((np.ones(len(owners)), (owners, rows.factors)), (count, n))
        linear, curved = rows.matrix[:, :n].tocsc().tocoo(), rows.matrix[:, n:].tocoo()
        # A constraint's product is a term of each of its variables.
        terms = holders[curved.col].tocoo()
        height = max(rows.count, 1)
        linear_keys = linear.col.astype(np.int64) * height + linear.row
        term_keys = terms.col.astype(np.int64) * height + curved.row[terms.row]
        keys, entries = np.unique(np.concatenate([linear_keys, term_keys]), return_inverse=True)
        self.variables, self.rows = _indices(keys // height), _indices(keys % height)
        self.starts = _indices(np.searchsorted(self.variables, np.arange(n + 1)))
        self.slopes = np.zeros(len(keys))
        self.slopes[entries[: linear.nnz]] = linear.data

        order = np.argsort(term_keys, kind="stable")
        term_counts = np.bincount(entries[linear.nnz :], minlength=len(keys))
        self.term_starts = _indices(np.append(0, np.cumsum(term_counts)))
        self.term_products = _indices(curved.col[terms.row[order]])
        self.term_coefficients = curved.data[terms.row[order]]
        self.partners = _partners(rows, self.term_products, terms.col[order])
        self.has_terms = len(order) > 0

        costly = sparse.csr_array(holders.sign().T.multiply(product_costs))
        costly.eliminate_zeros()
        self.cost_starts, self.cost_products = _indices(costly.indptr), _indices(costly.indices)
        self.costs = costly.data

    def shift(self, entry: int, x: Point, i: int, step: int) -> float:
        """What this entry's constraint gains if its variable, i, moves by `step`."""
        shift = self.slopes[entry] * step
        if not self.has_terms:
            return float(shift)
        # The compiler inlines a method whose only loop is a `while`.
        term = self.term_starts[entry]
        while term < self.term_starts[entry + _ONE]:
            if self.partners[term] >= 0:
                change = float(step) * x[np.uint64(self.partners[term])]
            else:
                change = self._change(self.term_products[term], x, i, step)
            shift += self.term_coefficients[term] * change
            term += _ONE
        return float(shift)

    def cost(self, x: Point, i: int, step: int) -> float:
        """What the objective's own products gain."""
        cost = 0.0
        for at in range(self.cost_starts[i], self.cost_starts[i + 1]):
            cost += self.costs[at] * self._change(self.cost_products[at], x, i, step)
        return cost

    def _change(self, product: int, x: Point, i: int, step: int) -> float:
        before = after = 1.0
        for place in range(self.factor_starts[product], self.factor_starts[product + 1]):
            factor = self.factors[place]
            before *= x[factor]
            after *= x[factor] + step * (factor == i)
        return after - before


def _indices(values: NDArray[np.integer]) -> NDArray[np.uint32]:
    """Unsigned, which spares compiled code a test for negative ones."""
    return values.astype(np.uint32)


def _partners(rows: PolynomialRows, products: NDArray[np.uint32], variables: Indices) -> Indices:
    """For a product of two different variables the other one, and for any other product -1."""
    first = rows.factor_starts[products]
    other = rows.factors[first] + rows.factors[first + 1] - variables
    is_pair = (np.diff(rows.factor_starts)[products] == 2) & (other != variables)
    return np.where(is_pair, other, -1)
