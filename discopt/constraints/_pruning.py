"""Listing the points of a box, without the parts of it that the constraints rule out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from discopt._support.arrays import Point
from discopt.box import IntegerBox
from discopt.constraints._propagation import column_ranges
from discopt.constraints.rows import PolynomialRows

# Larger batches spend less on NumPy's overhead, and look at the limits less often. The
# `pseudo_boolean` suite would show a change.
_ENTRIES_AT_ONCE = 50_000


def unpruned_points(constraints: PolynomialRows, box: IntegerBox) -> Iterator[tuple[Point, int]]:
    """Yield batches of points, with how many parts of the box were looked at for each.

    Every feasible point comes once. So may some that violate a constraint by very little.
    """
    rising, falling = constraints.matrix.maximum(0), constraints.matrix.minimum(0)
    batch = max(1, _ENTRIES_AT_ONCE // (constraints.matrix.shape[1] + constraints.count))
    waiting = [(box.lower[None], box.upper[None])]
    while waiting:
        lower, upper = waiting.pop()
        if len(lower) > batch:
            waiting.append((lower[batch:], upper[batch:]))
            lower, upper = lower[:batch], upper[:batch]
        with np.errstate(over="ignore", invalid="ignore"):
            low, high = column_ranges(constraints, lower.T.astype(float), upper.T.astype(float))
            least, most = (rising @ low + falling @ high).T, (rising @ high + falling @ low).T
            room = constraints.margins(np.maximum(np.abs(low), np.abs(high)))
            cannot_hold = (least - room > constraints.upper) | (most + room < constraints.lower)
        is_open = ~cannot_hold.any(axis=1)
        is_point = (lower == upper).all(axis=1)
        yield lower[is_open & is_point], len(lower)
        if (is_wide := is_open & ~is_point).any():
            waiting.append(_halved(lower[is_wide], upper[is_wide]))


def _halved(lower: Point, upper: Point) -> tuple[Point, Point]:
    """Cut each box across its widest range."""
    cuts = np.arange(len(lower)), (upper - lower).argmax(axis=1)
    below, above = upper.copy(), lower.copy()
    below[cuts] = lower[cuts] + (upper - lower)[cuts] // 2
    above[cuts] = below[cuts] + 1
    return np.vstack([lower, above]), np.vstack([below, upper])
