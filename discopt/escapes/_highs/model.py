"""A constrained problem, laid out for cutting linear programs from it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from discopt._support.arrays import Floats, Point
from discopt.constraints._presolve import Presolved
from discopt.escapes._highs.suitability import require_form
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# HiGHS's tolerances are absolute, so costs are brought to about this size.
_COST_SIZE = 1024.0
# Rows of integers up to this size are left as they are, which keeps them exact.
_LARGEST_UNSCALED = 1e7


class QuadraticModel:
    """f, the box and the rows. It never changes, so workers share one.

    Attributes:
        linear: The rows' coefficients of single variables. Rows are rescaled for HiGHS.
        quadratic: Their coefficients of the products `x[first] * x[second]`.
        is_packing: Whether each row is linear, with no negative coefficient.
        is_curved: Whether each variable is in a product or has a power above 1.
    """

    def __init__(self, f: POPIObjective, presolved: Presolved) -> None:
        from scipy import sparse

        self.f, self.n = f, f.domain.n
        self.rows = rows = presolved.rows
        self.lower, self.upper = presolved.within(f.domain)
        is_kept = rows.is_whole & (rows.scales <= _LARGEST_UNSCALED)
        divisors = np.where(is_kept, 1.0, rows.scales)
        matrix = sparse.csr_array(sparse.diags_array(1 / divisors) @ rows.matrix)
        self.linear, self.quadratic = matrix[:, : self.n], matrix[:, self.n :]
        self.row_lower, self.row_upper = rows.lower / divisors, rows.upper / divisors
        self.row_scales = rows.scales / divisors
        self.first, self.second = rows.factors[::2], rows.factors[1::2]
        self.is_packing = ((self.linear < 0).sum(axis=1) + abs(self.quadratic).sum(axis=1)) == 0
        self.is_binary = (self.lower >= 0) & (self.upper <= 1)
        self.is_curved = f.powers[2:].any(axis=0) & ~self.is_binary
        self.is_curved[f.coupling.indices] = self.is_curved[rows.factors] = True
        self.is_linear = not self.is_curved.any()
        self.nonzeros = self.n + matrix.nnz + f.coupling.nnz

    @cached_property
    def members(self) -> csr_array:
        """Has an entry for each row and each variable in it."""
        return abs(self.linear) + abs(self.quadratic) @ self._product_slopes(np.ones(self.n))

    @cached_property
    def partners(self) -> csr_array:
        """Has an entry for each two variables that share a product, in f or in a row."""
        from scipy import sparse

        apart = self.first != self.second
        pairs = self.first[apart], self.second[apart]
        in_rows = sparse.csr_array((np.ones(apart.sum()), pairs), (self.n, self.n))
        return sparse.csr_array(abs(self.f.coupling) + in_rows + in_rows.T)

    def gradient(self, x: Floats) -> Floats:
        """f's slopes. A binary's own powers count as the straight line that they are."""
        own = polyval(x, polyder(self.f.powers), tensor=False)
        own = np.where(self.is_binary, self.f.powers.sum(axis=0), own)
        return np.asarray(own + self.f.coupling @ x)

    def unit_steps(self, x: Floats) -> Floats:
        """The change in f from raising each variable by 1, alone."""
        powers = self.f.powers
        own = polyval(x + 1, powers, tensor=False) - polyval(x, powers, tensor=False)
        own = np.where(self.is_curved, own, powers.sum(axis=0))
        return np.asarray(own + self.f.coupling @ x)

    def activities(self, x: Floats) -> Floats:
        """The value of each row."""
        return np.asarray(self.linear @ x + self.quadratic @ (x[self.first] * x[self.second]))

    def jacobian(self, x: Floats) -> csr_array:
        """The slopes of the rows."""
        if not len(self.first):
            return self.linear
        return self.linear + self.quadratic @ self._product_slopes(x)

    def nearest_point(self, values: Floats) -> Point:
        """Round into the box, whatever HiGHS has given."""
        inside = np.clip(np.nan_to_num(values), self.lower, self.upper)
        return np.asarray(np.rint(inside), np.int64)

    def _product_slopes(self, x: Floats) -> csr_array:
        from scipy import sparse

        products = np.tile(np.arange(len(self.first)), 2)
        variables = np.concatenate([self.first, self.second])
        slopes = np.concatenate([x[self.second], x[self.first]])
        return sparse.csr_array((slopes, (products, variables)), (len(self.first), self.n))


def rescaled(costs: Floats) -> Floats:
    """The costs, times the power of 2 that brings them to a size that suits HiGHS."""
    _, exponent = np.frexp(np.abs(costs).max(initial=0.0))
    return np.asarray(np.ldexp(costs, -exponent) * _COST_SIZE)


def model_of(objective: Objective, part: str, run: Run) -> QuadraticModel:
    """The run's one `QuadraticModel` of this objective."""
    return run.shared_state(
        QuadraticModel, objective, lambda: QuadraticModel(*require_form(objective, part))
    )
