"""A quadratic from which squared equations are taken out, one batch after another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._support.arrays import Indices
from discopt.box import Floats
from discopt.objectives.popi import POPIObjective

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# What is left of an entry below this share of its size is rounding.
_ROUNDING = 1e-11


class Penalty(NamedTuple):
    """weight · (coefficients @ x[variables] - level)², with integer coefficients and level."""

    variables: Indices
    coefficients: Floats
    level: float
    weight: float


class Remainder:
    """f less the penalties found so far: x'Cx/2 + linear·x + squares·x² + constant.

    A variable that is 0 or 1 has its square in `linear`.
    """

    def __init__(self, form: POPIObjective) -> None:
        self._form, self.box, self.penalties = form, form.domain, list[Penalty]()
        self.is_binary = (self.box.lower >= 0) & (self.box.upper <= 1)
        self.coupling: csr_array = form.coupling
        self.linear, self.squares = self._folded(form.powers[1], form.powers[2])
        self.constant = float(form.constant)

    def row(self, variable: int) -> tuple[Indices, Floats]:
        """A variable's neighbours, and its couplings with them."""
        entries = slice(*self.coupling.indptr[variable : variable + 2])
        return self.coupling.indices[entries], self.coupling.data[entries]

    def take_out(self, penalties: Sequence[Penalty]) -> None:
        from scipy import sparse

        if not penalties:
            return
        rows = row_matrix(penalties, self.box.n)
        levels, weights = np.array([(each.level, each.weight) for each in penalties]).T
        gram = sparse.csr_array(rows.T @ rows.multiply(weights[:, None]))
        diagonal = gram.diagonal()
        self.coupling = sparse.csr_array(self.coupling - 2 * (gram - sparse.diags_array(diagonal)))
        self.coupling.data[np.abs(self.coupling.data) < _ROUNDING * diagonal.max()] = 0.0
        self.coupling.eliminate_zeros()
        self.coupling.sort_indices()
        linear, squares = self._folded(-2 * (weights * levels) @ rows, diagonal)
        self.linear = _difference(self.linear, linear)
        self.squares = _difference(self.squares, squares)
        self.constant -= float(weights @ levels**2)
        self.penalties += penalties

    def objective(self) -> POPIObjective:
        from scipy import sparse

        if not self.penalties:
            return self._form
        matrix = self.coupling + sparse.diags_array(2 * self.squares)
        return POPIObjective(matrix, self.linear, domain=self.box, constant=self.constant)

    def _folded(self, linear: Floats, squares: Floats) -> tuple[Floats, Floats]:
        return linear + squares * self.is_binary, squares * ~self.is_binary


def row_matrix(penalties: Sequence[Penalty], n: int) -> csr_array:
    from scipy import sparse

    columns = np.concatenate([each.variables for each in penalties])
    coefficients = np.concatenate([each.coefficients for each in penalties])
    starts = np.cumsum([0, *(len(each.variables) for each in penalties)])
    return sparse.csr_array((coefficients, columns, starts), shape=(len(penalties), n))


def _difference(whole: Floats, part: Floats) -> Floats:
    return np.where(np.abs(whole - part) < _ROUNDING * np.abs(part), 0.0, whole - part)
