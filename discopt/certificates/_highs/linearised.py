"""A model as a linear program in integers, with a column for each product of binary variables."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from discopt._solvers.highs import LinearProgram
from discopt.box import Floats, Point
from discopt.capabilities import box_of
from discopt.constraints._presolve import Presolved
from discopt.constraints._tolerance import per_row
from discopt.constraints.rows import Monomial, PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LARGEST_SAFE = 10**6
"""Beside a larger number than this, HiGHS's tolerances could hide a difference of 1."""

_MAX_NONZEROS = 2_000_000
_FARTHEST_BOUND = 1e9
# HiGHS's own tolerance on a scaled row is far above this.
_UNFELT = 1e-8


def product_count(model: ConstrainedObjective) -> float:
    """How many products `Linearised` would need, at most, or infinity if it cannot be made."""
    box, rows = box_of(model.domain), model.rows
    if box is None or model.function_rows or not _has_safe_rows(model.presolved):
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
    return count if are_binary and rows.matrix.nnz + 7 * count <= _MAX_NONZEROS else math.inf


def _has_safe_rows(presolved: Presolved) -> bool:
    return bool((_are_safe(presolved.rows) | presolved.is_redundant).all())


def _are_safe(rows: PolynomialRows) -> NDArray[np.bool_]:
    smallest = per_row(np.minimum, rows.matrix, np.abs(rows.matrix.data))
    return np.asarray((smallest * LARGEST_SAFE >= rows.scales) | (smallest == 0))


class Linearised:
    """Its whole points include those of the model, and f is `constant + slopes·z` at each.

    Attributes:
        program: With no costs.
    """

    def __init__(self, model: ConstrainedObjective) -> None:
        from scipy import sparse

        self.n, presolved = model.domain.n, model.presolved
        # Any others are redundant.
        rows = presolved.rows.subset(np.flatnonzero(_are_safe(presolved.rows)))
        self._columns: dict[Monomial, int] = {(i,): i for i in range(self.n)}
        places = [*range(self.n), *map(self._column, rows.monomials)]
        in_rows = len(self._columns)
        self.constant, self.slopes = Fraction(0), [Fraction(0)] * in_rows
        self._add_objective(model)
        lower, upper = (
            np.append(side, np.full(len(self.slopes) - self.n, top))
            for top, side in enumerate(_bounds(presolved))
        )
        entries = rows.matrix.tocoo()
        divisors = np.where(rows.is_whole & (rows.scales <= LARGEST_SAFE), 1.0, rows.scales)
        own = sparse.csr_array(
            (entries.data / divisors[entries.row], (entries.row, np.array(places)[entries.col])),
            shape=(rows.count, len(self.slopes)),
        )
        reach = np.maximum(np.abs(lower), np.abs(upper))[places]
        room = rows.margins(np.where(np.isinf(reach), 1.0, reach)) / divisors
        room[rows.is_whole | (room < _UNFELT)] = 0.0
        ties, tie_limits = self._ties(in_rows)
        self.program = LinearProgram(
            np.zeros(len(lower)),
            lower,
            upper,
            sparse.vstack([own, ties], format="csr"),
            np.append(rows.lower / divisors - room, np.full(len(tie_limits), -np.inf)),
            np.append(rows.upper / divisors + room, tie_limits),
        )

    def columns_at(self, x: Point) -> Floats:
        products = itertools.islice(self._columns, self.n, None)
        return np.append(x, [all(x[i] for i in term) for term in products]).astype(np.float64)

    def _column(self, term: Monomial) -> int:
        """A power of a binary variable is the variable."""
        return self._columns.setdefault(tuple(sorted(set(term))), len(self._columns))

    def _add_objective(self, model: ConstrainedObjective) -> None:
        terms: list[tuple[Monomial, float]]
        if (form := popi_form(model.unconstrained)) is not None:
            pairs = form.coupling.tocoo()
            entries = zip(*(part.tolist() for part in (*pairs.coords, pairs.data)), strict=True)
            terms = [((), form.constant), *(((i, j), c) for i, j, c in entries if i < j)]
            terms += [((i,), c) for row in form.powers.tolist() for i, c in enumerate(row) if c]
        else:
            polynomial = polynomial_form(model.unconstrained)
            assert polynomial is not None
            terms = list(polynomial.terms.items())
        for term, coefficient in terms:
            if not term:
                self.constant += Fraction(coefficient)
            elif (column := self._column(term)) < len(self.slopes):
                self.slopes[column] += Fraction(coefficient)
            else:
                self.slopes.append(Fraction(coefficient))

    def _ties(self, in_rows: int) -> tuple[csr_array, Floats]:
        """Rows that hold each column to its product: on one side only, if it is in f alone."""
        from scipy import sparse

        entries, limits = list[tuple[int, int, int]](), list[int]()
        for term, column in list(self._columns.items())[self.n :]:
            if column < in_rows or self.slopes[column] >= 0:
                entries += [(len(limits), column, -1), *((len(limits), i, 1) for i in term)]
                limits.append(len(term) - 1)
            for i in term if column < in_rows or self.slopes[column] < 0 else ():
                entries += [(len(limits), column, 1), (len(limits), i, -1)]
                limits.append(0)
        owners, columns, signs = np.array(entries, np.int64).reshape(-1, 3).T
        shape = len(limits), len(self.slopes)
        return sparse.csr_array((1.0 * signs, (owners, columns)), shape), np.array(limits, float)


def _bounds(left: Presolved) -> tuple[Floats, Floats]:
    """The model's own bounds, as the rows narrow them. One that is still very far is dropped."""
    return (
        np.where(left.lower < -_FARTHEST_BOUND, -math.inf, np.minimum(left.lower, _FARTHEST_BOUND)),
        np.where(left.upper > _FARTHEST_BOUND, math.inf, np.maximum(left.upper, -_FARTHEST_BOUND)),
    )
