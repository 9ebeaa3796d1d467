"""Splitting a user's matrix, dense or sparse, into its diagonal and its symmetric remainder."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

import numpy as np

from discopt._support.arrays import Floats, is_sparse
from discopt._support.lazy import is_instance
from discopt._support.reals import RealArray
from discopt._support.validation import finite_floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseMatrix(Protocol):
    """Any `scipy.sparse` array or matrix."""

    def tocoo(self) -> object: ...


Matrix: TypeAlias = "RealArray | SparseMatrix"


def as_matrix(name: str, matrix: Matrix) -> Floats | csr_array:
    """Copy a matrix to float64, keeping it dense or sparse."""
    result: Floats | csr_array
    if _is_tidy(matrix):
        result = cast("csr_array", matrix).copy()
        result.data = finite_floats(name, result.data)
    elif is_sparse(matrix):
        from scipy import sparse

        # Converted entry by entry first: summing duplicates in a narrow type would wrap.
        entries = sparse.coo_array(matrix)
        data = finite_floats(name, entries.data)
        result = sparse.csr_array((data, entries.coords), shape=entries.shape)
    else:
        result = finite_floats(name, cast("RealArray", matrix))
    if result.ndim != 2:
        raise ValueError(f"{name} must be a matrix, got shape {result.shape}")
    return result


def _is_tidy(matrix: Any) -> bool:
    """Whether it is a CSR matrix with no entry twice, which needs no sorting."""
    is_csr = is_instance(matrix, "scipy.sparse", "csr_array")
    return is_csr and matrix.ndim == 2 and bool(matrix.has_canonical_format)


def split_symmetric(name: str, matrix: Matrix, n: int) -> tuple[Floats, csr_array]:
    """Return the diagonal of an n×n matrix M, and the rest of (M + M')/2 without stored zeros."""
    from scipy import sparse

    square = as_matrix(name, matrix)
    if square.shape != (n, n):
        raise ValueError(
            f"{name} must have shape ({n}, {n}), as the box has {n} variables, got {square.shape}"
        )
    diagonal = np.array(square.diagonal())
    if isinstance(square, np.ndarray):
        np.fill_diagonal(square, 0.0)
        square *= 0.5
        square += square.T
        # SciPy's own conversion goes through coordinates, at three times the memory.
        kept = square != 0
        columns = np.broadcast_to(np.arange(n, dtype=np.int32), (n, n))[kept]
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        starts = starts.astype(np.int32 if len(columns) < 2**31 else np.int64)
        return diagonal, sparse.csr_array((square[kept], columns, starts), shape=(n, n))
    half = 0.5 * (square - sparse.diags_array(diagonal))
    rest = sparse.csr_array(half + half.T)
    rest.eliminate_zeros()
    rest.sort_indices()
    return diagonal, rest


def as_square(name: str, matrix: Matrix) -> Floats | csr_array:
    """Like `as_matrix`, for a square one."""
    square = as_matrix(name, matrix)
    if square.shape[0] != square.shape[1]:
        raise ValueError(f"{name} must be square, got shape {square.shape}")
    return square


def as_vector(name: str, values: RealArray, n: int) -> Floats:
    """Copy n numbers to float64."""
    vector = finite_floats(name, values)
    if vector.shape != (n,):
        raise ValueError(f"{name} must have shape ({n},), got {vector.shape}")
    return vector
