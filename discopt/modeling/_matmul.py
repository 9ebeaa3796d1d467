"""The matrix product, where either side or both hold expressions."""

from __future__ import annotations

from typing import Any

import numpy as np

from discopt.box import Point
from discopt.modeling._axes import Axes, Pairings, joined, side_by_side
from discopt.modeling._operands import Operand, as_numbers, as_operand, is_sparse
from discopt.modeling._term_table import Numbers, TermTable, check_terms
from discopt.modeling._variables import Shape


def matmul(left: Any, right: Any) -> Operand:
    """`left @ right`, for vectors and matrices. A sparse side is never made dense."""
    first, second = (side if is_sparse(side) else as_operand(side) for side in (left, right))
    _check_shapes(first.shape, second.shape)
    shape = (*first.shape[:-1], *second.shape[1:])
    rows = first.shape[0] if len(first.shape) == 2 else 1
    inner = second.shape[0]
    columns = second.shape[1] if len(second.shape) == 2 else 1

    # Entry (i, k) of the left side times entry (k, j) of the right goes to (i, j).
    if _holds_numbers(first):
        positions, weights = _nonzeros(first)
        i, k = np.divmod(positions[:, None], max(inner, 1))
        j = np.arange(columns)
        products = _taken(second.table, k * columns + j).scaled(np.repeat(weights, columns))
    elif _holds_numbers(second):
        positions, weights = _nonzeros(second)
        k, j = np.divmod(positions[:, None], max(columns, 1))
        i = np.arange(rows)
        products = _taken(first.table, i * inner + k).scaled(np.repeat(weights, rows))
    else:
        check_terms(rows * inner * columns)
        i, k, j = np.indices((rows, inner, columns))
        products = _taken(first.table, i * inner + k).times(_taken(second.table, k * columns + j))
    sums = products.summed(rows * columns, (i * columns + j).ravel())
    return Operand(sums, shape, *_product_axes(first, second))


def _product_axes(first: Any, second: Any) -> tuple[Axes, Pairings]:
    """The outer axes remain, and the inner two are paired."""
    (left, mine), (right, theirs) = _axes_of(first), _axes_of(second)
    _, inner = side_by_side(left[-1:], right[:1])
    return (*left[:-1], *right[1:]), joined(joined(mine, theirs), inner)


def _axes_of(side: Any) -> tuple[Axes, Pairings]:
    unknown = (None,) * len(side.shape)
    return (unknown, ()) if is_sparse(side) else (side.axes or unknown, side.pairings)


def _check_shapes(left: Shape, right: Shape) -> None:
    if len(left) not in (1, 2) or len(right) not in (1, 2):
        raise ValueError(f"`@` takes vectors and matrices, got shapes {left} and {right}")
    if left[-1] != right[0]:
        raise ValueError(f"the shapes {left} and {right} do not fit for `@`")


def _holds_numbers(side: Any) -> bool:
    return is_sparse(side) or not side.table.catalogue.sources


def _nonzeros(side: Any) -> tuple[Point, Numbers]:
    """The flat positions of a side's non-zero numbers, and those numbers."""
    if is_sparse(side):
        entries = side.tocoo()
        return np.ravel_multi_index(entries.coords, entries.shape), as_numbers(entries.data)
    table = side.table.only(side.table.coefficients != 0)
    return table.owners, table.coefficients


def _taken(table: TermTable, positions: Point) -> TermTable:
    return table.take(positions.ravel())
