"""A constrained problem, laid out for cutting linear programs from it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from discopt._solvers.program import ScaledRows, scaled
from discopt._support.arrays import Floats, Point
from discopt.constraints._presolve import Presolved
from discopt.escapes._highs.suitability import require_form
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class ScaledModel:
    """f, the box and the constraints. It never changes, so workers share one.

    Attributes:
        linear: The scaled constraints' coefficients of single variables.
        quadratic: Their coefficients of the products `x[first] * x[second]`.
        is_packing: Whether each constraint is linear, with no negative coefficient.
        is_curved: Whether each variable is in a product or has a power above 1.
    """

    def __init__(self, f: POPIObjective, presolved: Presolved) -> None:
        self.f, self.n = f, f.domain.n
        self.rows = rows = presolved.rows
        self.lower, self.upper = presolved.within(f.domain)
        self.scaled = scaled(rows)
        matrix = self.scaled.matrix
        self.linear, self.quadratic = matrix[:, : self.n], matrix[:, self.n :]
        self.first, self.second = rows.factors[::2], rows.factors[1::2]
        self.is_packing = ((self.linear < 0).sum(axis=1) + abs(self.quadratic).sum(axis=1)) == 0
        self.is_binary = (self.lower >= 0) & (self.upper <= 1)
        self.is_curved = f.powers[2:].any(axis=0) & ~self.is_binary
        self.is_curved[f.coupling.indices] = self.is_curved[rows.factors] = True
        self.is_linear = not self.is_curved.any()
        self.nonzeros = self.n + matrix.nnz + f.coupling.nnz

    @cached_property
    def members(self) -> csr_array:
        """Has an entry for each constraint and each variable in it."""
        return abs(self.linear) + abs(self.quadratic) @ self._product_slopes(np.ones(self.n))

    @cached_property
    def partners(self) -> csr_array:
        """Has an entry for each two variables that share a product, in f or in a constraint."""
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
        """The value of each constraint."""
        return np.asarray(self.linear @ x + self.quadratic @ (x[self.first] * x[self.second]))

    def jacobian(self, x: Floats) -> csr_array:
        """The slopes of the constraints."""
        if not len(self.first):
            return self.linear
        return self.linear + self.quadratic @ self._product_slopes(x)

    def rows_of(self, matrix: csr_array, offsets: Floats) -> ScaledRows:
        """The constraints, where their values are `matrix @ z + offsets`."""
        _, lower, upper, divisors = self.scaled
        return ScaledRows(matrix, lower - offsets, upper - offsets, divisors)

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


def model_of(objective: Objective, part: str, run: Run) -> ScaledModel:
    """The run's one `ScaledModel` of this objective."""
    return run.shared_state(
        ScaledModel, objective, lambda: ScaledModel(*require_form(objective, part))
    )
