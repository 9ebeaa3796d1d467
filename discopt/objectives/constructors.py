"""Well-known problems as POP_I objectives. Matrices may be dense or `scipy.sparse`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from discopt._validation import MAX_EXACT_FLOAT, finite_floats
from discopt.box import IntegerBox
from discopt.errors import PrecisionWarning
from discopt.objectives._exact import unit_exponent
from discopt.objectives._matrices import Matrix, as_matrix, as_square, as_vector
from discopt.objectives.function import checked_domain
from discopt.objectives.popi import POPIObjective


def qubo(Q: Matrix, constant: float = 0.0, *, names: Sequence[str] | None = None) -> POPIObjective:
    """f(x) = Σ_ij Q[i, j]·x_i·x_j + constant, over x in {0, 1}ⁿ.

    Every entry counts once, so Q may be triangular, symmetric or neither: Q[i, j] and Q[j, i] add.
    """
    matrix = as_square("Q", Q)
    n = matrix.shape[0]
    box = IntegerBox.binary(n)
    return POPIObjective(2 * matrix, np.zeros(n), domain=box, constant=constant, names=names)


def max_cut(W: Matrix) -> POPIObjective:
    """f(x) = Σ_{i<j} W[i, j]·[x_i ≠ x_j], over x in {0, 1}ⁿ: the cut, to pass to `maximize`.

    W is a symmetric adjacency matrix, or one triangle of it. The diagonal is ignored.
    """
    from scipy import sparse

    matrix = sparse.csr_array(as_square("W", W))
    upper, lower = sparse.triu(matrix, 1), sparse.tril(matrix, -1).T
    if upper.count_nonzero() and lower.count_nonzero() and (upper - lower).count_nonzero():
        raise ValueError("W must be symmetric or triangular, but its two triangles differ")
    half = upper if upper.count_nonzero() else lower
    weights = sparse.csr_array(half + half.T)
    ones = np.ones(matrix.shape[0])
    return POPIObjective(-2 * weights, weights @ ones, domain=IntegerBox.binary(len(ones)))


def ising(J: Matrix, h: ArrayLike | None = None, constant: float = 0.0) -> POPIObjective:
    """f(x) = Σ_ij J[i, j]·s_i·s_j + Σ_i h[i]·s_i + constant, with s = 2x - 1 for x in {0, 1}ⁿ.

    Every entry counts once: J[i, j] and J[j, i] add, and the diagonal is a constant.
    """
    from scipy import sparse

    matrix = as_square("J", J)
    n = matrix.shape[0]
    fields = np.zeros(n) if h is None else as_vector("h", h, n)
    trace = matrix.diagonal().sum()
    matrix = sparse.csr_array(matrix) - sparse.diags_array(matrix.diagonal())
    linear = 2 * (fields - matrix.sum(axis=0) - matrix.sum(axis=1))
    offset = finite_floats("constant", constant) + trace + matrix.sum() - fields.sum()
    return POPIObjective(8 * matrix, linear, domain=IntegerBox.binary(n), constant=float(offset))


def least_squares(H: Matrix, y: ArrayLike, domain: IntegerBox) -> POPIObjective:
    """f(x) = ‖Hx - y‖², over `domain`. It is stored multiplied out, as x'H'Hx - 2y'Hx + y'y."""
    matrix = as_matrix("H", H)
    rows, columns = matrix.shape
    if columns != checked_domain(domain).n:
        raise ValueError(f"H has {columns} columns but the box has {domain.n} variables")
    goal = as_vector("y", y, rows)
    gram, linear = 2 * (matrix.T @ matrix), -2 * (matrix.T @ goal)
    entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if unit_exponent(entries, goal) == 0:
        constant: float = sum(int(value) ** 2 for value in goal.tolist())
        blurred = max((abs(matrix).T @ abs(goal)).max(), gram.max()) >= MAX_EXACT_FLOAT
    else:
        constant = math.fsum(goal * goal)
        blurred = math.ulp(constant) * rows > 0.1 * gram.diagonal().max()
    if blurred:
        warnings.warn(
            "y is so large that float64 rounds the multiplied-out form, and values near the "
            "minimum are off: subtract H @ guess from y, and solve for the difference",
            PrecisionWarning,
            stacklevel=2,
        )
    return POPIObjective(gram, linear, domain=domain, constant=constant)
