"""Tests of positive semidefiniteness that rounding cannot fool."""

from __future__ import annotations

import numpy as np

from discopt.box import Floats
from discopt.certificates._task import Steps
from discopt.objectives._exact import Integers

ROUNDOFF = 2.0**-53


def cholesky_margin(diagonal: Floats) -> float:
    """A shift s such that, if Cholesky of M - sI runs through in float64, M is positive definite.

    The computed factor has R'R = M - sI + E with |E| ≤ γ|R'||R|, γ ≈ (n + 1)·roundoff, in any order
    of summation, so ‖E‖₂ ≤ γ·trace. The factor of 4 also covers a few roundings in each entry of M,
    and the last term covers underflow.
    """
    return 4 * (len(diagonal) + 8) * ROUNDOFF * float(np.abs(diagonal).sum()) + 1e-290


def factorises(matrix: Floats, shift: float) -> bool:
    """Whether Cholesky of `matrix - shift·I` runs through."""
    shifted = matrix.copy()
    shifted[np.diag_indices(len(matrix))] -= shift
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted)).all())
    except np.linalg.LinAlgError:
        return False


def is_exactly_semidefinite(matrix: Integers) -> Steps[bool]:
    """Decide for a symmetric matrix of Python integers, by fraction-free elimination."""
    previous = 1
    while len(matrix):
        pivot, row = matrix[0, 0], matrix[0, 1:]
        if pivot < 0 or (pivot == 0 and row.any()):
            return False
        matrix = matrix[1:, 1:]
        if pivot:
            yield matrix.size * 1.5e-7 * (1 + (pivot.bit_length() / 300) ** 2)
            matrix = (pivot * matrix - np.outer(row, row)) // previous
            previous = pivot
    return True
