"""Reading expressions, numbers and arrays of either as tables, and tables back as terms."""

from __future__ import annotations

import itertools
import operator
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from discopt._support.reals import REAL_TYPES, plain_number
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.modeling._axes import (
    Axes,
    Axis,
    Pairings,
    joined,
    labelled_axes,
    side_by_side,
    spread_axes,
)
from discopt.modeling._term_table import Numbers, TermTable
from discopt.modeling._variables import Catalogue, Shape, Variable

TermDict: TypeAlias = dict[tuple[Variable, ...], float]
Layer: TypeAlias = TermDict | TermTable
"""A part of one polynomial."""

BY_NAME = operator.attrgetter("name")


class Scalar:
    """One polynomial: the base of `Expression`."""

    __slots__ = ("_pairings",)
    _pairings: Pairings

    def _layers(self) -> list[Layer]:
        """The parts that add up to it."""
        raise NotImplementedError


class Shaped:
    """Polynomials in a shape: the base of `ExpressionArray`."""

    def __init__(
        self, table: TermTable, shape: Shape, axes: Axes = (), pairings: Pairings = ()
    ) -> None:
        self._table, self._shape, self._pairings = table, shape, pairings
        self._axes = tuple(axis or Axis() for axis in axes or (None,) * len(shape))

    def __reduce__(self) -> tuple[object, ...]:
        # Pairings can be too deep to pickle.
        return type(self), (self._table, self._shape)


class Operand(NamedTuple):
    """A table and the shape that its polynomials fill, last axis fastest."""

    table: TermTable
    shape: Shape
    axes: Axes = ()
    pairings: Pairings = ()

    def beside(self, other: Operand, shape: Shape) -> tuple[Axes, Pairings]:
        """The axes and pairings of what the two make, element by element, in this shape."""
        axes, pairings = side_by_side(
            spread_axes(self.axes, self.shape, shape), spread_axes(other.axes, other.shape, shape)
        )
        return axes, joined(joined(self.pairings, other.pairings), pairings)

    def spread(self, shape: Shape) -> TermTable:
        """The table, broadcast to this shape."""
        if shape == self.shape:
            return self.table
        positions = np.arange(self.table.size).reshape(self.shape)
        return self.table.take(np.broadcast_to(positions, shape).ravel())


def as_operand(value: object) -> Operand:
    """Read an expression, a number or an array of either, or else raise `TypeError`."""
    if isinstance(value, Shaped):
        return Operand(value._table, value._shape, value._axes, value._pairings)
    if isinstance(value, Scalar):
        return Operand(table_of([value]), (), (), value._pairings)
    array, axes = _as_ndarray(value), labelled_axes(value)
    if array.dtype.kind == "O":
        items = array.ravel().tolist()
        return Operand(table_of(items), array.shape, axes, pairings_of(items))
    return Operand(TermTable.constants(as_numbers(array).ravel()), array.shape, axes)


def pairings_of(items: Iterable[object]) -> Pairings:
    """The pairings of all the expressions among these."""
    pairings: Pairings = ()
    for item in items:
        if isinstance(item, Scalar) and item._pairings:
            pairings = joined(pairings, item._pairings)
    return pairings


def as_numbers(array: Numbers) -> Numbers:
    """A copy of a numeric array, in one of the types that tables hold."""
    if array.dtype.kind == "f":
        return array.astype(np.float64)
    if array.dtype.kind not in "biu":
        raise TypeError(f"expressions combine with real numbers, not with {array.dtype}")
    is_large = array.size and max(int(array.max()), -int(array.min())) >= MAX_EXACT_FLOAT
    return array.astype(object if is_large else np.int64)


def is_sparse(value: object) -> bool:
    """Whether this is a SciPy sparse array or matrix."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_matrix_class(value: object) -> bool:
    """Whether this is one of the older types, for which `*` is the matrix product."""
    if is_sparse(value):
        return isinstance(value, sys.modules["scipy.sparse"].spmatrix)
    return isinstance(value, np.matrix)


def table_of(items: Sequence[object]) -> TermTable:
    """A table with a polynomial for each of these expressions or numbers."""
    owners: list[int] = []
    dicts: list[TermDict] = []
    tables, table_owners = [], []
    for owner, item in enumerate(items):
        layers: list[Layer] = item._layers() if isinstance(item, Scalar) else [{(): _number(item)}]
        for layer in layers:
            if isinstance(layer, TermTable):
                tables.append(layer)
                table_owners.append(np.full(len(layer.owners), owner))
            else:
                dicts.append(layer)
                owners += [owner] * len(layer)
    loose = _from_dicts(len(items), owners, dicts)
    return TermTable.total(len(items), [loose, *tables], [loose.owners, *table_owners]).merged()


def terms_of(table: TermTable, position: int) -> TermDict:
    """One polynomial of a table, term by term."""
    span = slice(*table.starts[position : position + 2].tolist())
    factors, catalogue = table.factors[span], table.catalogue
    if not len(factors):
        # Nothing is left of the variables, which still belong to any model that this is put in.
        firsts = catalogue.variables(catalogue.starts[catalogue.counts > 0])
        return {(): 0, **{(variable,): 0 for variable in firsts}}
    variables = iter(catalogue.variables(factors[factors >= 0]))
    degrees = (factors >= 0).sum(axis=1).tolist()
    keys = (tuple(sorted(itertools.islice(variables, degree), key=BY_NAME)) for degree in degrees)
    return dict(zip(keys, table.coefficients[span].tolist(), strict=True))


def _from_dicts(size: int, owners: list[int], dicts: list[TermDict]) -> TermTable:
    keys = list(itertools.chain.from_iterable(dicts))
    variables = list(itertools.chain.from_iterable(keys))
    catalogue = Catalogue(variable.family or variable for variable in variables)
    degrees = np.fromiter(map(len, keys), np.int64)
    factors = np.full((len(keys), degrees.max(initial=0)), -1)
    is_filled = np.arange(factors.shape[1]) < degrees[:, None]
    factors[is_filled] = np.fromiter(map(catalogue.number, variables), np.int64)
    factors.sort(axis=1)
    coefficients = _exact_array(c for terms in dicts for c in terms.values())
    return TermTable(size, np.array(owners, np.int64), factors, coefficients, catalogue)


def _exact_array(values: Iterable[float]) -> Numbers:
    listed = list(values)
    if any(isinstance(value, int) and abs(value) >= MAX_EXACT_FLOAT for value in listed):
        return np.array(listed, object)
    return np.array(listed) if listed else np.empty(0, np.int64)


def _number(item: object) -> float:
    if isinstance(item, (REAL_TYPES, np.bool_)):
        return plain_number(item)
    raise TypeError(f"expected an expression or a real number, got {item!r:.80}")


def _as_ndarray(value: Any) -> Numbers:
    if isinstance(value, np.ma.MaskedArray):
        raise TypeError("a masked array's mask would be ignored: pass its `.filled(0)`")
    array = np.asarray(value.toarray() if is_sparse(value) else value)
    is_large_list = (
        isinstance(value, list | tuple)
        and array.dtype.kind == "f"
        and (np.abs(array) >= MAX_EXACT_FLOAT).any()
    )
    # One float in a list would round the large integers beside it.
    return np.array(value, object) if is_large_list else array
