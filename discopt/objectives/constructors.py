"""Well-known problems as POP_I objectives. Matrices may be dense or `scipy.sparse`."""

from __future__ import annotations

import numpy as np

from discopt.box import IntegerBox
from discopt.objectives._matrices import Matrix, as_square
from discopt.objectives.popi import POPIObjective


def qubo(Q: Matrix, constant: float = 0.0) -> POPIObjective:
    """f(x) = Σ_ij Q[i, j]·x_i·x_j + constant, over x in {0, 1}ⁿ.

    Every entry counts once, so Q may be triangular, symmetric or neither: Q[i, j] and Q[j, i] add.
    """
    matrix = as_square("Q", Q)
    n = matrix.shape[0]
    return POPIObjective(2 * matrix, np.zeros(n), domain=IntegerBox.binary(n), constant=constant)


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
