"""A linearised model as HiGHS can be trusted with it: scaled, and widened by its tolerance."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from discopt._solvers.program import LARGEST_SAFE, scaled
from discopt._support.arrays import Floats
from discopt.constraints._presolve import Presolved
from discopt.constraints._tolerance import per_row
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective
from discopt.reformulations._products import ProductColumns, product_count

_FARTHEST_BOUND = 1e9
# HiGHS's own tolerance on a scaled row is far above this.
_UNFELT = 1e-8


def safe_product_count(model: ConstrainedObjective) -> float:
    """`product_count`, or infinity if a constraint that matters is too badly scaled for HiGHS."""
    if (count := product_count(model)) == math.inf:
        return count
    is_harmless = _are_safe(model.presolved.rows) | model.presolved.is_redundant
    return count if is_harmless.all() else math.inf


class Linearised(ProductColumns):
    """The integer points of its `program` include those of the model."""

    def __init__(self, model: ConstrainedObjective) -> None:
        super().__init__(model)
        # Any others are redundant.
        self._safe = np.flatnonzero(_are_safe(model.presolved.rows))
        rows, (lower, upper) = model.presolved.rows.subset(self._safe), _bounds(model.presolved)
        stated = scaled(rows)
        reach = np.append(np.maximum(np.abs(lower), np.abs(upper)), np.ones(len(rows.monomials)))
        room = rows.margins(np.where(np.isinf(reach), 1.0, reach)) / stated.divisors
        room[rows.is_whole | (room < _UNFELT)] = 0.0
        widened = stated._replace(lower=stated.lower - room, upper=stated.upper + room)
        self.program, self._divisors = self.tied(lower, upper, widened), stated.divisors

    def prices(self, multipliers: Floats, unit: Fraction) -> Floats:
        """A linear model's multipliers, for the program's rows and for costs in this unit."""
        with np.errstate(all="ignore"):
            return np.asarray(multipliers[self._safe] * self._divisors / float(unit))


def _are_safe(rows: PolynomialRows) -> NDArray[np.bool_]:
    smallest = per_row(np.minimum, rows.matrix, np.abs(rows.matrix.data))
    return np.asarray((smallest * LARGEST_SAFE >= rows.scales) | (smallest == 0))


def _bounds(left: Presolved) -> tuple[Floats, Floats]:
    """The model's own bounds, as presolve narrows them. One that is still very far is dropped."""
    return (
        np.where(left.lower < -_FARTHEST_BOUND, -math.inf, np.minimum(left.lower, _FARTHEST_BOUND)),
        np.where(left.upper > _FARTHEST_BOUND, math.inf, np.maximum(left.upper, -_FARTHEST_BOUND)),
    )
