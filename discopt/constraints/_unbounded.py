"""A box in which to search a model whose variables may have no bounds."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from discopt._support.arrays import Floats
from discopt.box import IntegerBox
from discopt.constraints._propagation import narrow
from discopt.constraints._tolerance import largest_side
from discopt.constraints.rows import PolynomialRows

REACH = 10**9
"""How far an unbounded variable is searched at least, from 0 or from its one bound."""
# It also goes this many times as far as it would need to make up any constraint's bound alone.
_AMPLE = 10
_LARGEST_BOUND = 2.0**52


def box_to_search(
    constraints: PolynomialRows, lower: ArrayLike, upper: ArrayLike
) -> tuple[IntegerBox, bool]:
    """Replace infinite bounds by those that the constraints imply, or else by far ones.

    Returns the box, and whether feasible points may lie outside it.
    """
    low, high = np.array(lower, np.float64), np.array(upper, np.float64)
    if np.isfinite(low).all() and np.isfinite(high).all():
        return IntegerBox(low, high), False
    implied = narrow(constraints, low, high)
    floors = np.where(abs(implied.lower) < _LARGEST_BOUND, implied.lower, low)
    caps = np.where(abs(implied.upper) < _LARGEST_BOUND, implied.upper, high)
    low, high = np.where(np.isinf(low), floors, low), np.where(np.isinf(high), caps, high)
    is_cut_short = bool(np.isinf(low).any() or np.isinf(high).any())
    reach = _reach(constraints)
    far_low = np.where(np.isinf(low), np.minimum(caps, 0) - reach, low)
    far_high = np.where(np.isinf(high), np.maximum(floors, 0) + reach, high)
    return IntegerBox(far_low, far_high), is_cut_short


def _reach(constraints: PolynomialRows) -> Floats:
    entries = constraints.matrix[:, : constraints.n].tocoo()
    needed, sides = np.zeros(constraints.n), largest_side(constraints.lower, constraints.upper)
    with np.errstate(over="ignore"):
        ratios = _AMPLE * sides[entries.row] / np.abs(entries.data)
    # A bound that is out of all reach stands for infinity.
    np.maximum.at(needed, entries.col, np.where(ratios < _LARGEST_BOUND, ratios, 0.0))
    return np.maximum(np.ceil(needed), REACH)
