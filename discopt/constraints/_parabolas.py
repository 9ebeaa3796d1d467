"""Narrowing by quadratic constraints, each seen as a sum of one parabola for each variable.

A product x·y is at least -(x² + y²)/2, which gives such a sum below the constraint. It sees that
x² - x is never negative, and it bounds variables that have no bounds. Ranges of terms do neither.
"""

from __future__ import annotations

import functools

import numpy as np

from discopt._support.arrays import Floats, Indices
from discopt.constraints._tolerance import DECIMALS
from discopt.constraints.rows import PolynomialRows

# The parabolas are dense, so this limits their memory and the time of each round.
_MAX_ENTRIES = 300_000


class Parabolas:
    """Σ_i squares[r, i]·x_i² + slopes[r, i]·x_i ≤ limits[r], at every feasible point."""

    def __init__(self, constraints: PolynomialRows, chosen: Indices) -> None:
        # Far more than the rounding here, even where the constraints have no tolerance.
        self._margin = 3 * float(constraints.tolerance.share[chosen].max(initial=DECIMALS))
        slopes = constraints.matrix[chosen][:, : constraints.n].toarray()
        products = constraints.matrix[chosen][:, constraints.n :].tocoo()
        starts = constraints.factor_starts[products.col]
        first, second = constraints.factors[starts], constraints.factors[starts + 1]
        squares, crossing = np.zeros((2, *slopes.shape))
        np.add.at(squares, (products.row, first), products.data * (first == second))
        for end in (first, second):
            np.add.at(crossing, (products.row, end), np.abs(products.data) * (first != second) / 2)
        # An integer is no larger than its square, so the tolerance can all go there.
        lost = crossing + self._margin * (np.abs(squares) + np.abs(slopes) + crossing)
        limits = np.concatenate([constraints.upper[chosen], -constraints.lower[chosen]])
        is_side = np.isfinite(limits)
        self._squares = np.vstack([squares - lost, -squares - lost])[is_side]
        self._slopes = np.vstack([slopes, -slopes])[is_side]
        self._limits = limits[is_side] + self._margin * np.abs(limits[is_side])
        self._origins = np.tile(chosen, 2)[is_side]

    def narrow(self, low: Floats, high: Floats) -> tuple[Floats, Floats, int | None]:
        """New bounds, and a constraint that cannot hold, if one is found."""
        is_bowl = self._squares > 0
        bottoms = np.where(is_bowl, -self._slopes / (2 * self._squares), 0.0)
        candidates = low, high, np.floor(bottoms).clip(low, high), np.ceil(bottoms).clip(low, high)
        least = functools.reduce(np.minimum, map(self._values_below, candidates))
        total = least.sum(axis=1) - self._margin * np.abs(least).sum(axis=1)
        if (violated := total > self._limits).any():
            return low, high, int(self._origins[violated.argmax()])
        rooms = ((self._limits - total)[:, None] + least) / self._squares
        radii = np.sqrt(rooms + bottoms**2 + self._margin * (np.abs(rooms) + bottoms**2))
        radii = np.where(is_bowl & np.isfinite(radii), radii, np.inf)
        radii += self._margin * (radii + np.abs(bottoms))
        floors, caps = np.ceil(bottoms - radii), np.floor(bottoms + radii)
        new_low = np.maximum(low, floors.max(axis=0, initial=-np.inf, where=np.isfinite(floors)))
        new_high = np.minimum(high, caps.min(axis=0, initial=np.inf, where=np.isfinite(caps)))
        if (emptied := new_low > new_high).any():
            return low, high, int(self._origins[radii[:, emptied.argmax()].argmin()])
        return new_low, new_high, None

    def _values_below(self, x: Floats) -> Floats:
        """Each parabola at `x`, less its rounding, or its limit there if `x` is infinite."""
        squares, slopes = self._squares, self._slopes
        sizes = (np.abs(squares * x) + np.abs(slopes)) * np.abs(x)
        values = (squares * x + slopes) * x - self._margin * sizes
        far = np.where(squares > 0, np.inf, np.where((squares == 0) & (slopes == 0), 0.0, -np.inf))
        return np.where(np.isinf(x), far, np.where(np.isfinite(values), values, -np.inf))


def parabolas_of(constraints: PolynomialRows) -> Parabolas | None:
    """Those of the quadratic constraints that have a square, unless there are none or too many."""
    starts, factors = constraints.factor_starts[:-1], constraints.factors
    is_square = np.append(np.zeros(constraints.n), factors[starts] == factors[starts + 1])
    if not is_square.any():
        return None
    chosen = np.flatnonzero((constraints.degrees == 2) & (abs(constraints.matrix) @ is_square > 0))
    entries = len(chosen) * constraints.n
    return Parabolas(constraints, chosen) if 0 < entries <= _MAX_ENTRIES else None
