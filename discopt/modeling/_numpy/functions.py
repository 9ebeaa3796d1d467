"""Which of NumPy's functions take an array of expressions, and what they do with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from discopt.modeling._labels.axes import joined
from discopt.modeling._numpy.matmul import matmul
from discopt.modeling._numpy.operands import Operand, as_operand
from discopt.modeling._polynomials.table import TermTable
from discopt.modeling._symbolic import content_of

ARITHMETIC_UFUNCS = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.true_divide: "truediv",
    np.power: "pow",
    np.matmul: "matmul",
    np.negative: "neg",
    np.positive: "pos",
}
"""The ufuncs that stand for an operator, with the name of its method."""

# These only move elements about, so they can be asked where each element goes.
_REARRANGING: set[object] = {
    *(np.transpose, np.reshape, np.ravel, np.squeeze, np.expand_dims, np.swapaxes, np.moveaxis),
    *(np.diagonal, np.roll, np.flip, np.take, np.repeat, np.tile, np.broadcast_to),
}
_JOINING: set[object] = {np.concatenate, np.stack, np.hstack, np.vstack}


def apply_function(function: Callable[..., Any], *arguments: Any, **options: Any) -> object:
    """What the function gives, with an `Operand` in place of an array of expressions."""
    if not arguments or "out" in options or "dtype" in options:
        raise unsupported(function.__name__)
    first, *rest = arguments
    if function in _JOINING:
        parts = [as_operand(part) for part in first]
        table = TermTable.concatenated([part.table for part in parts])
        line = Operand(table, (table.size,), (None,), joined(*(part.pairings for part in parts)))
        pieces = np.split(line.positions, np.cumsum([part.table.size for part in parts])[:-1])
        positions = [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]
        return line.at(function(positions, *rest, **options))
    if function is np.dot and len(rest) == 1:
        return matmul(first, rest[0])
    if isinstance(array := content_of(first), Operand):
        if function in _REARRANGING or (function is np.diag and first.ndim == 2):
            return array.at(function(array.positions, *rest, **options))
        if function in (np.shape, np.ndim, np.size):
            return function(array.positions, *rest, **options)
        if function is np.sum:
            return first.sum(*rest, **options)
        if function is np.trace:
            return array.at(np.diagonal(array.positions, *rest, **options)).summed(-1)
    raise unsupported(function.__name__)


def unsupported(name: str) -> TypeError:
    return TypeError(
        f"this use of NumPy's `{name}` does not work on an array of expressions: write it with "
        "indexing, `sum` and + - * / ** @, or apply it to `result.value(x)` after solving"
    )
