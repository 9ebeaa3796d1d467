"""A box in which to search a model whose variables may have no bounds."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from discopt.box import IntegerBox
from discopt.constraints._propagation import narrow
from discopt.constraints.rows import PolynomialRows

REACH = 10**9
"""How far an unbounded variable is searched, from 0 or from its one bound."""

_LARGEST_BOUND = 2.0**52


def box_to_search(
    rows: PolynomialRows, lower: ArrayLike, upper: ArrayLike
) -> tuple[IntegerBox, bool]:
    """Replace infinite bounds by those that the rows imply, or else by far ones.

    Returns the box, and whether feasible points may lie outside it.
    """
    low, high = np.array(lower, np.float64), np.array(upper, np.float64)
    if np.isinf(low).any() or np.isinf(high).any():
        implied = narrow(rows, low, high)
        low = np.where(np.isinf(low) & (abs(implied.lower) < _LARGEST_BOUND), implied.lower, low)
        high = np.where(np.isinf(high) & (abs(implied.upper) < _LARGEST_BOUND), implied.upper, high)
    is_cut_short = bool(np.isinf(low).any() or np.isinf(high).any())
    far_low = np.where(np.isinf(low), np.minimum(high, 0) - REACH, low)
    far_high = np.where(np.isinf(high), np.maximum(low, 0) + REACH, high)
    return IntegerBox(far_low, far_high), is_cut_short
