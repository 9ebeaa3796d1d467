"""Short integer vectors, by the reduction of Lenstra, Lenstra and Lovász."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from discopt._support.arrays import Floats, Point

_LOVASZ = 0.9
# In float64 the reduction could go round in circles.
_STEPS_PER_PAIR = 50


def reduced_basis(embedding: Floats, pause: Callable[[], None]) -> Point:
    """Rows v that generate the integer vectors, chosen to make `embedding @ v` short.

    `pause` is called at each step, and may raise to end the work.
    """
    n = embedding.shape[1]
    # Row k holds the k-th vector's coordinates in an orthogonal frame, and then the vector.
    rows = np.hstack([np.linalg.qr(embedding).R.T, np.eye(n)])
    k = 1
    for _ in range(_STEPS_PER_PAIR * n * n):
        if k >= n:
            break
        pause()
        _shorten(rows, k, k - 1)
        if _LOVASZ * rows[k - 1, k - 1] ** 2 > rows[k, k - 1] ** 2 + rows[k, k] ** 2:
            _exchange(rows, k)
            k = max(k - 1, 1)
        else:
            for earlier in range(k - 2, -1, -1):
                _shorten(rows, k, earlier)
            k += 1
    is_exact = (np.abs(rows[:, n:]) < 2.0**31).all(axis=1)
    vectors: Point = rows[is_exact, n:].astype(np.int64)
    return vectors


def _shorten(rows: Floats, k: int, earlier: int) -> None:
    if multiple := round(rows.item(k, earlier) / rows.item(earlier, earlier)):
        rows[k] -= multiple * rows[earlier]


def _exchange(rows: Floats, k: int) -> None:
    """Swap a vector with the one before, and turn the frame to keep the coordinates triangular."""
    rows[[k - 1, k]] = rows[[k, k - 1]]
    along, across = rows[k - 1, k - 1 : k + 1].tolist()
    turn = np.array([[along, -across], [across, along]]) / math.hypot(along, across)
    rows[k - 1 :, k - 1 : k + 1] = rows[k - 1 :, k - 1 : k + 1] @ turn
