"""Short integer vectors, by the reduction of Lenstra, Lenstra and Lovász."""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels.jit import Compiling, Kernel
from discopt._support.arrays import Floats, Int64s

# Nearer to 1 gives shorter vectors and more swaps. The `equations` suite would show a change.
_LOVASZ = 0.9
# In float64 the reduction could go round in circles.
_STEPS_PER_PAIR = 50
_LARGEST_ENTRY = 2.0**31
# So few vectors are reduced sooner than Numba loads.
_MAX_INTERPRETED = 10


def reduced_basis(embedding: Floats, basis: Int64s, compiling: Compiling) -> Int64s:
    """Rows v that generate the same lattice as `basis`, chosen to make `embedding @ v` short."""
    n = len(basis)
    # Row k holds the k-th vector's coordinates in an orthogonal frame, and then the vector.
    rows = np.ascontiguousarray(np.hstack([np.linalg.qr(embedding @ basis.T).R.T, basis]))
    if n <= _MAX_INTERPRETED:
        _reduce.interpreted(rows)
    else:
        _reduce(compiling, rows)
    is_exact = (np.abs(rows[:, n:]) < _LARGEST_ENTRY).all()
    return rows[:, n:].astype(np.int64) if is_exact else basis


@Kernel
def _reduce(rows: Floats) -> None:
    n, k = len(rows), 1
    for _ in range(_STEPS_PER_PAIR * n * n):
        if k >= n:
            return
        for earlier in range(k - 1, -1, -1):
            multiple = np.rint(rows[k, earlier] / rows[earlier, earlier])
            if not abs(multiple) < _LARGEST_ENTRY:
                return
            if multiple:
                for column in range(2 * n):
                    rows[k, column] -= multiple * rows[earlier, column]
        along, across = rows[k, k - 1], rows[k, k]
        if _LOVASZ * rows[k - 1, k - 1] ** 2 <= along**2 + across**2:
            k += 1
            continue
        # Swap the vector with the one before, and turn the frame to keep it triangular.
        for column in range(2 * n):
            rows[k - 1, column], rows[k, column] = rows[k, column], rows[k - 1, column]
        cosine, sine = along / math.hypot(along, across), across / math.hypot(along, across)
        for later in range(k - 1, n):
            first, second = rows[later, k - 1], rows[later, k]
            rows[later, k - 1] = cosine * first + sine * second
            rows[later, k] = cosine * second - sine * first
        k = max(k - 1, 1)
