"""Whether a matrix of fractions is positive semidefinite."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from discopt._verification.problem import Row


def is_semidefinite(rows: list[Row]) -> bool:
    if any(row[i] < 0 for i, row in enumerate(rows)):
        return False
    if all(2 * row[i] >= sum(map(abs, row.values())) for i, row in enumerate(rows)):
        return True
    if (decided := _decide_from_a_guess(rows)) is not None:
        return decided
    while rows:
        last = len(rows) - 1
        others = {j: c for j, c in rows.pop().items() if c}
        pivot = others.pop(last, 0)
        if pivot < 0 or (not pivot and others):
            return False
        for i, left in others.items():
            del rows[i][last]
            for j, right in others.items():
                rows[i][j] = rows[i].get(j, 0) - left * right / pivot
    return True


def _decide_from_a_guess(rows: list[Row]) -> bool | None:
    """A shortcut. Floating point guesses a factor or a negative direction; integers check it."""
    n = len(rows)
    if n > 6000 or not all(1e-300 < row[i] < 1e300 for i, row in enumerate(rows)):
        return None
    scales = [Fraction(2**25.5 / math.sqrt(row[i])) for i, row in enumerate(rows)]
    matrix = np.zeros((n, n))
    for i, row in enumerate(rows):
        entries = [round(c * scales[i] * scales[j]) for j, c in row.items()]
        if max(map(abs, entries)) > 2**52:
            return False  # A 2×2 minor is negative.
        matrix[i, list(row)] = entries
    try:
        factor = np.rint(np.linalg.cholesky(matrix - (n + 8) * 2.0**25 * np.eye(n)))
    except np.linalg.LinAlgError:
        lowest = np.linalg.eigh(matrix).eigenvectors[:, 0].tolist()
        v = [Fraction(entry) * scale for entry, scale in zip(lowest, scales, strict=True)]
        curvature = sum(v[i] * c * v[j] for i, row in enumerate(rows) for j, c in row.items())
        return False if curvature < 0 else None
    # Rows this short keep every partial sum an integer below 2**53, which float64 holds exactly.
    rest = (matrix - factor @ factor.T).astype(np.int64)
    if (factor * factor).sum(axis=1).max() < 2**52 and np.abs(rest).max() < 2**48:
        # The n allows for the rounding of the entries to integers.
        return bool((2 * rest.diagonal() >= np.abs(rest).sum(axis=1) + n).all()) or None
    return None
