"""Linear and quadratic constraints on one box, in the variables y of its relaxation.

Each side is moved out by the constraints' tolerance and by all the rounding here. So every feasible
point meets these constraints exactly, with their floats taken as the numbers that they are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from discopt._support.arrays import Floats, Indices
from discopt._support.values import ROUNDOFF
from discopt.certificates._dual.relaxation import Addend, BoxRelaxation
from discopt.constraints.rows import PolynomialRows

# An equation's square weighs this many times as much as a typical variable's terms. More would
# hold it tighter, and lose more to rounding (suite `race`).
_STIFFNESS = 1e3
# Limits on memory, and on the size of a Newton step.
_MAX_DENSE_ENTRIES = 3_000_000
_MAX_PRICED = 600


class DenseConstraints:
    """The constraints of degree 1 or 2 as arrays, the quadratic ones first. Others are left out.

    Attributes:
        origins: Each one's number in the model.
        curves: A symmetric matrix for each quadratic constraint.
    """

    def __init__(self, rows: PolynomialRows) -> None:
        degrees = rows.degrees
        self.origins = np.concatenate([np.flatnonzero(degrees == k) for k in (2, 1)])
        self.linear = rows.matrix[self.origins][:, : rows.n].toarray()
        products = rows.matrix[np.flatnonzero(degrees == 2)][:, rows.n :].tocoo()
        self.curves = np.zeros((products.shape[0], rows.n, rows.n))
        first = rows.factor_starts[products.col]
        for i, j in ((first, first + 1), (first + 1, first)):
            places = products.row, rows.factors[i], rows.factors[j]
            np.add.at(self.curves, places, products.data / 2)
        self.lower, self.upper = rows.lower[self.origins], rows.upper[self.origins]
        rounding = 16 * (rows.n + 8) * ROUNDOFF
        self.tolerances = 3 * rows.tolerance.share[self.origins] + rounding


def fits_dense_arrays(rows: PolynomialRows) -> bool:
    """Whether the constraints are few enough to be held as arrays, with a multiplier each."""
    degrees = rows.degrees
    entries = rows.n * (rows.count + rows.n * int((degrees == 2).sum()))
    priced = int(((rows.lower < rows.upper) | (degrees == 2)).sum())
    return entries <= _MAX_DENSE_ENTRIES and priced <= _MAX_PRICED


class Sides(NamedTuple):
    """linear[r]·y + y'·curves[r]·y ≤ limits[r], where only the first constraints have a curve.

    Attributes:
        origins: The model's constraint that each is a side of.
        factors: What that was multiplied by: a power of two, and negative for a lower side.
    """

    linear: Floats
    curves: Floats
    limits: Floats
    origins: Indices
    factors: Floats


class BoxConstraints:
    """The constraints that the box leaves open: inequalities to price, and equations to square."""

    def __init__(self, rows: DenseConstraints, relaxation: BoxRelaxation) -> None:
        free, half, curved = relaxation.free, 1 / relaxation.spacing, len(rows.curves)
        centre = relaxation.centre
        reach = np.abs(centre)
        reach[free] += half
        pulls = rows.curves @ centre
        at_centre, sizes = rows.linear @ centre, np.abs(rows.linear) @ reach
        slopes = rows.linear.copy()
        at_centre[:curved] += pulls @ centre
        sizes[:curved] += np.abs(rows.curves) @ reach @ reach
        slopes[:curved] += 2 * pulls
        self._linear = slopes[:, free] * half
        self._curves = rows.curves[:, free][:, :, free] * np.outer(half, half)
        self._radii = np.abs(self._linear).sum(axis=1)
        self._radii[:curved] += np.abs(self._curves).sum(axis=(1, 2))
        self._origins = rows.origins
        # For each side, how far the constraint may rise from the centre, or fall.
        self._rooms = np.array([rows.upper - at_centre, at_centre - rows.lower])
        self._rooms += rows.tolerances * (sizes + np.abs([rows.upper, rows.lower]))
        is_equation = (rows.lower == rows.upper) & (np.arange(len(sizes)) >= curved)
        self.inequalities = self._sides(
            (self._rooms < self._radii) & ~is_equation & (self._radii > 0)
        )
        self.equations = self._sides(np.tile(is_equation & (self._radii > 0), (2, 1)))
        typical = float((relaxation.row_sizes + relaxation.cost_range).mean()) or 1.0
        self.penalty = _STIFFNESS * typical
        self._squares = self._squared_equations()

    def addend(self, prices: Floats) -> Addend:
        """The priced inequalities and squared equations. It is at most 0 at a feasible point."""
        sides, squares = self.inequalities, self._squares
        matrix = squares.matrix
        if len(sides.curves):
            matrix = matrix + np.tensordot(prices[: len(sides.curves)], sides.curves, 1)
        sizes = 1 + np.abs(sides.linear).sum(axis=1) + np.abs(sides.limits)
        # The relaxation allows for sums over its variables, and these are over the constraints too.
        size = float(prices @ sizes) * (2 + len(prices) / 8)
        linear, constant = squares.linear + prices @ sides.linear, -float(prices @ sides.limits)
        return Addend(matrix, linear, squares.constant + constant, squares.size + size)

    def _sides(self, is_wanted: NDArray[np.bool_]) -> Sides:
        """In the order of the constraints, with an upper side before its lower one."""
        chosen, ways = np.nonzero(is_wanted.T)
        lengths = np.linalg.norm(self._linear[chosen], axis=1)
        curved = chosen[chosen < len(self._curves)]
        lengths[: len(curved)] = self._radii[curved]
        scales = np.ldexp(1.0, -np.frexp(lengths)[1])
        factors = scales * (1 - 2 * ways)
        return Sides(
            self._linear[chosen] * factors[:, None],
            self._curves[curved] * factors[: len(curved), None, None],
            self._rooms[ways, chosen] * scales,
            self._origins[chosen],
            factors,
        )

    def _squared_equations(self) -> Addend:
        """The product of an equation's two sides, (a·y - above)(a·y + below), is at most 0."""
        linear, (above, below) = self.equations.linear[::2], self.equations.limits.reshape(-1, 2).T
        sizes = (np.abs(linear).sum(axis=1) + np.abs(above) + np.abs(below)) ** 2
        return Addend(
            self.penalty * (linear.T @ linear),
            self.penalty * ((below - above) @ linear),
            -self.penalty * float(above @ below),
            self.penalty * float(sizes.sum()) * (1 + len(linear) / (linear.shape[1] + 8)),
        )
