"""A polynomial model as a linear one, with a column for each product of binary variables."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from discopt._solvers.program import LinearProgram, Products, ScaledRows
from discopt._support.arrays import Floats, Point
from discopt.capabilities import box_of
from discopt.constraints.rows import Monomial, PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form
from discopt.reformulations._substitution.model import terms_of

ENTRIES_PER_PRODUCT = 7
"""The ties of a product of two variables have this many."""

# Terms are added up one by one in fractions, so more would take many seconds.
_MAX_NONZEROS = 2_000_000


def product_count(model: ConstrainedObjective) -> float:
    """How many products `ProductColumns` would need, at most, or infinity if it cannot be made."""
    box, rows = box_of(model.domain), model.rows
    if box is None or model.function_rows:
        return math.inf
    is_curved = np.zeros(box.n, bool)
    is_curved[rows.factors] = True
    if (form := popi_form(model.unconstrained)) is not None:
        is_curved |= form.powers[2:].any(axis=0) | (np.diff(form.coupling.indptr) > 0)
        count = form.coupling.nnz // 2
    elif (polynomial := polynomial_form(model.unconstrained)) is not None and not polynomial.spins:
        products = [term for term in polynomial.terms if len(term) > 1]
        is_curved[[i for term in products for i in term]] = True
        count = len(products)
    else:
        return math.inf
    count += len(rows.monomials)
    lower, upper = model.own_bounds
    are_binary = (lower[is_curved] >= 0).all() and (upper[is_curved] <= 1).all()
    is_small = rows.matrix.nnz + ENTRIES_PER_PRODUCT * count <= _MAX_NONZEROS
    return count if are_binary and is_small else math.inf


class ProductColumns:
    """The variables, the constraints' products, then f's. f is exactly `constant + slopes·z`."""

    def __init__(self, model: ConstrainedObjective) -> None:
        self.n = n = model.domain.n
        self._columns: dict[Monomial, int] = {(i,): i for i in range(n)}
        self._places = np.array([*range(n), *map(self._column, model.rows.monomials)])
        self.constant, self.slopes = Fraction(0), [Fraction(0)] * len(self._columns)
        for term, coefficient in terms_of(model.unconstrained).items():
            if not term:
                self.constant += Fraction(coefficient)
            elif (column := self._column(term)) < len(self.slopes):
                self.slopes[column] += Fraction(coefficient)
            else:
                self.slopes.append(Fraction(coefficient))
        terms = list(self._columns)[n:]
        self._products = Products(
            np.fromiter(map(len, terms), np.int64),
            np.fromiter(itertools.chain.from_iterable(terms), np.int64),
        )

    def columns_at(self, x: Point) -> Point:
        return np.append(x, self._products.at(x))

    def tied(
        self, lower: Floats, upper: Floats, rows: PolynomialRows | ScaledRows
    ) -> LinearProgram:
        """Minimise f, less its constant and rounded, under these constraints and then the ties.

        The constraints must have the model's own columns.
        """
        from scipy import sparse

        n, costs, entries = self.n, np.array(self.slopes, np.float64), rows.matrix.tocoo()
        places, shape = (entries.row, self._places[entries.col]), (len(rows.lower), len(costs))
        matrix = sparse.csr_array((entries.data, places), shape)
        program = LinearProgram.of(costs[:n], lower, upper, rows)._replace(matrix=matrix[:, :n])
        return program.with_products(self._products, costs[n:], matrix[:, n:], is_integer=True)

    def _column(self, term: Monomial) -> int:
        """A power of a binary variable is the variable."""
        return self._columns.setdefault(tuple(sorted(set(term))), len(self._columns))
