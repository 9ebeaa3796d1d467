"""Arrays of expressions, which behave as NumPy's do."""

from __future__ import annotations

import functools
import math
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import EllipsisType, FrameType
from typing import Any, NoReturn, Protocol, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike, DTypeLike, NDArray

from discopt._support.reals import RealArray
from discopt._support.validation import check_count, integer_vector
from discopt.box import Point
from discopt.modeling._axes import (
    Pairings,
    SelectedAxis,
    joined,
    labelled_axes,
    side_by_side,
    spread_axes,
)
from discopt.modeling._label_order import warn_of_label_order
from discopt.modeling._matmul import matmul
from discopt.modeling._operands import Operand, Shaped, as_operand, is_matrix_class
from discopt.modeling._term_table import TermTable, check_terms
from discopt.modeling._variables import Catalogue, Family, new_origin
from discopt.modeling.comparison import ADVICE, COMPARING_UFUNCS, Comparison
from discopt.modeling.expression import Expression, element_of, with_pairings
from discopt.objectives.popi import MAX_DEGREE

__all__ = ["ExpressionArray", "binaries", "integers"]


class _Sparse(Protocol):
    def tocoo(self) -> object: ...


_Other: TypeAlias = "ExpressionArray | Expression | RealArray | _Sparse | Sequence[_Other]"
_Outcome: TypeAlias = "ExpressionArray | Expression"
_Index: TypeAlias = ArrayLike | slice | EllipsisType | None

# These only move elements about, so they can be asked where each element goes.
_REARRANGING: set[object] = {
    *(np.transpose, np.reshape, np.ravel, np.squeeze, np.expand_dims, np.swapaxes, np.moveaxis),
    *(np.diagonal, np.roll, np.flip, np.take, np.repeat, np.tile, np.broadcast_to),
}
_JOINING: set[object] = {np.concatenate, np.stack, np.hstack, np.vstack}
_ARITHMETIC_UFUNCS = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.true_divide: "truediv",
    np.power: "pow",
    np.matmul: "matmul",
    np.negative: "neg",
    np.positive: "pos",
}


class ExpressionArray(Shaped):
    """An array of expressions, from `binaries` or `integers`. It never changes.

    It has NumPy's indexing, broadcasting and + - * / ** @, with numbers, expressions and arrays of
    either. Whatever would have no axes left is an `Expression`. Comparing gives a constraint for
    each element.
    """

    # pandas then leaves arithmetic with a Series or a data frame to this class.
    __pandas_priority__ = 5000

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self._shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._table.size

    @property
    def T(self) -> ExpressionArray:
        """The array with its axes reversed."""
        return self._arranged(self._positions.T)

    @property
    def flat(self) -> Iterator[Expression]:
        """The elements one by one, with the last index changing fastest."""
        return (element_of(self._table, position, self._pairings) for position in range(self.size))

    def reshape(self, *shape: int | Sequence[int]) -> ExpressionArray:
        """The same elements in another shape, in which one length may be -1."""
        return self._arranged(self._positions.reshape(*shape))  # type: ignore[arg-type]

    def ravel(self) -> ExpressionArray:
        """The same elements along one axis."""
        return self._selection(self._table, self._positions.ravel())

    def sum(self, axis: int | Sequence[int] | None = None, *, keepdims: bool = False) -> _Outcome:
        """The sums along these axes, or the sum of everything."""
        axes = range(self.ndim) if axis is None else normalize_axis_tuple(axis, self.ndim)
        kept = tuple(1 if k in axes else length for k, length in enumerate(self.shape))
        targets = np.broadcast_to(np.arange(math.prod(kept)).reshape(kept), self.shape)
        sums = self._table.summed(math.prod(kept), targets.ravel())
        left = [k for k in range(self.ndim) if keepdims or k not in axes]
        left_axes = tuple(None if k in axes else self._axes[k] for k in left)
        return _outcome(Operand(sums, tuple(kept[k] for k in left), left_axes, self._pairings))

    def value_at(self, named: Mapping[str, int], /) -> NDArray[np.int64 | np.float64]:
        """The values where the variables are as `named` says. See `Result.value`."""
        return self._table.values(named).reshape(self.shape)

    def __getitem__(self, index: _Index | tuple[_Index, ...]) -> _Outcome:
        return self._at(self._positions[index])  # type: ignore[index]

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[_Outcome]:
        return map(self._at, self._positions)

    def __contains__(self, item: object) -> bool:
        return any(item is element for element in self.flat)

    def __add__(self, other: _Other) -> ExpressionArray:
        return self._paired(TermTable.plus, other)

    def __sub__(self, other: _Other) -> ExpressionArray:
        return self._paired(lambda mine, theirs: mine.plus(theirs.negated()), other)

    def __mul__(self, other: _Other) -> ExpressionArray:
        if is_matrix_class(other):
            raise TypeError("`*` with a matrix class is ambiguous: use `@`, or make it an array")
        return self._paired(TermTable.times, other)

    def __truediv__(self, divisor: RealArray) -> ExpressionArray:
        return self._paired(lambda mine, by: mine.divided(_numbers(by, "a divisor")), divisor)

    def __pow__(self, power: ArrayLike) -> ExpressionArray:
        return self._paired(_raised, power)

    def __matmul__(self, other: _Other) -> _Outcome:
        return _outcome(matmul(self, other))

    def __neg__(self) -> ExpressionArray:
        return ExpressionArray(self._table.negated(), self.shape, self._axes, self._pairings)

    def __pos__(self) -> ExpressionArray:
        return self

    def __radd__(self, other: _Other) -> ExpressionArray:
        return self + other

    def __rsub__(self, other: _Other) -> ExpressionArray:
        return -self + other

    def __rmul__(self, other: _Other) -> ExpressionArray:
        return self * other

    def __rmatmul__(self, other: _Other) -> _Outcome:
        return _outcome(matmul(other, self))

    def __eq__(self, other: _Other) -> Comparison:  # type: ignore[override]
        return Comparison.between(self, "==", _frozen(other))

    def __ne__(self, other: _Other) -> Comparison:  # type: ignore[override]
        return Comparison.between(self, "!=", _frozen(other))

    def __le__(self, other: _Other) -> Comparison:
        return Comparison.between(self, "<=", _frozen(other))

    def __ge__(self, other: _Other) -> Comparison:
        return Comparison.between(self, ">=", _frozen(other))

    def __lt__(self, other: _Other) -> Comparison:
        return Comparison.between(self, "<", _frozen(other))

    def __gt__(self, other: _Other) -> Comparison:
        return Comparison.between(self, ">", _frozen(other))

    def __hash__(self) -> int:
        return id(self)

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self!r} is neither true nor false until it is solved. {ADVICE}")

    def __repr__(self) -> str:
        names = ", ".join(source.name for source in self._table.catalogue.sources[:6])
        return f"<ExpressionArray of shape {self.shape} in {names or 'no variables'}>"

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> NDArray[np.object_]:
        # SciPy's `A @ x` leaves the product to x only if NumPy takes x for one opaque object.
        caller = sys._getframe(1)
        if caller.f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.fromiter([self], object).reshape(())
        if dtype is not None and np.dtype(dtype).kind != "O":
            raise TypeError(f"{self!r} holds no numbers: ask `result.value` for them")
        elements = np.fromiter(self.flat, object, self.size)
        if self.size and (inner := self._paired_by_pandas(caller)):
            # Each sum of the product has a term from the first row.
            pairings = joined(self._pairings, inner)
            for k in range(self.size // len(self)):
                elements[k] = with_pairings(elements[k], pairings)
        return elements.reshape(self.shape)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> object:
        if method == "__call__" and not options:
            if ufunc in COMPARING_UFUNCS:
                left, right = map(_frozen, inputs)
                return Comparison.between(left, COMPARING_UFUNCS[ufunc], right)
            if ufunc is np.square:
                return self * self
            if (name := _ARITHMETIC_UFUNCS.get(ufunc)) and inputs[0] is self:
                return getattr(self, f"__{name}__")(*inputs[1:])
            if name and hasattr(self, f"__r{name}__"):
                return getattr(self, f"__r{name}__")(inputs[0])
        raise TypeError(_unsupported(ufunc.__name__))

    def __array_function__(
        self,
        function: Callable[..., object],
        types: object,
        arguments: Sequence[object],
        options: Mapping[str, object],
    ) -> object:
        return _numpy_function(function, *arguments, **options)

    @functools.cached_property
    def _positions(self) -> Point:
        return np.arange(self.size).reshape(self.shape)

    def _at(self, positions: Point) -> _Outcome:
        if positions.ndim:
            return self._arranged(positions)
        return element_of(self._table, int(positions), self._pairings)

    def _arranged(self, positions: Point) -> ExpressionArray:
        return self._selection(self._table.take(positions.ravel()), positions)

    def _selection(self, table: TermTable, positions: Point) -> ExpressionArray:
        axes = [SelectedAxis(self._axes, self.shape, positions, k) for k in range(positions.ndim)]
        return ExpressionArray(table, positions.shape, tuple(axes), self._pairings)

    def _paired_by_pandas(self, caller: FrameType) -> Pairings:
        """pandas never leaves `price @ x` to x. Its `dot` only asks for the elements."""
        is_pandas = caller.f_globals.get("__name__", "").startswith("pandas.")
        if not is_pandas or caller.f_code.co_name != "dot":
            return ()
        axes = labelled_axes(caller.f_locals.get("self"))
        return side_by_side(axes[-1:], self._axes[:1])[1] if axes else ()

    def _paired(
        self, combine: Callable[[TermTable, TermTable], TermTable], other: object
    ) -> ExpressionArray:
        if isinstance(other, Comparison):
            other._refuse_arithmetic()
        mine, theirs = as_operand(self), as_operand(other)
        shape = np.broadcast_shapes(mine.shape, theirs.shape)
        table = combine(mine.spread(shape), theirs.spread(shape))
        return ExpressionArray(table, shape, *mine.beside(theirs, shape))


def binaries(name: str, shape: int | Sequence[int]) -> ExpressionArray:
    """An array of variables that are 0 or 1, named `name[i, j]` and so on."""
    return integers(name, shape, 0, 1)


def integers(
    name: str, shape: int | Sequence[int], lower: RealArray, upper: RealArray
) -> ExpressionArray:
    """An array of variables from `lower` to `upper` inclusive, which broadcast to its shape."""
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, got {name!r}")
    lengths = tuple(shape) if isinstance(shape, Sequence) else (shape,)
    for length in lengths:
        check_count("each length in shape", length, 0)
    if not lengths:
        raise ValueError("shape must have an axis: for one variable, use `integer` or `binary`")
    lengths = tuple(map(int, lengths))
    check_terms(size := math.prod(lengths))
    low, high = (_bounds(name, side, lengths) for side in (lower, upper))
    family = Family(name, lengths, low, high, new_origin())
    if (low > high).any():
        k = int(np.argmax(low > high))
        raise ValueError(f"{family.names[k]!r} has no values: lower = {low[k]} > upper = {high[k]}")
    each = np.arange(size)
    table = TermTable(size, each, each[:, None], np.ones(size, np.int64), Catalogue([family]))
    axes, pairings = side_by_side(
        *(
            spread_axes(labelled_axes(side), getattr(side, "shape", ()), lengths)
            for side in (lower, upper)
        )
    )
    warn_of_label_order(pairings)
    return ExpressionArray(table, lengths, axes)


def _bounds(name: str, given: RealArray, shape: tuple[int, ...]) -> Point:
    array = given if isinstance(given, np.ndarray) else np.array(given, object)
    values = integer_vector(f"the bounds of {name!r}", np.ravel(array)).reshape(array.shape)
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        shapes = f"have shape {array.shape}, which does not broadcast to {shape}"
        raise ValueError(f"the bounds of {name!r} {shapes}") from None


def _outcome(operand: Operand) -> _Outcome:
    if operand.shape:
        return ExpressionArray(*operand)
    return with_pairings(element_of(operand.table, 0), operand.pairings)


def _frozen(side: object) -> ExpressionArray:
    """A side of a comparison, which later changes to the user's array cannot reach."""
    return ExpressionArray(*as_operand(side))


def _numbers(table: TermTable, role: str) -> NDArray[Any]:
    if table.catalogue.sources:
        raise TypeError(f"{role} must be a number, not an expression")
    return table.coefficients


def _raised(base: TermTable, exponents: TermTable) -> TermTable:
    powers = _numbers(exponents, "a power")
    for power in np.unique(powers).tolist():
        if not isinstance(power, numbers.Integral) or not 0 <= int(power) <= MAX_DEGREE:
            raise ValueError(f"a power must be an integer from 0 to {MAX_DEGREE:,}, got {power}")
    result = ones = TermTable.constants(np.ones(base.size, np.int64))
    for step in range(powers.max(initial=1)):
        # Elements that have reached their power are multiplied by 1 from here on.
        is_done = powers <= step
        result = result.times(base.only(~is_done[base.owners]).plus(ones.only(is_done)))
    return result


def _numpy_function(function: Callable[..., Any], *arguments: Any, **options: Any) -> object:
    if not arguments or "out" in options or "dtype" in options:
        raise TypeError(_unsupported(function.__name__))
    first, *rest = arguments
    if function in _JOINING:
        parts = [as_operand(part) for part in first]
        whole = _end_to_end(parts)
        pieces = np.split(whole._positions, np.cumsum([part.table.size for part in parts])[:-1])
        positions = [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]
        return whole._at(function(positions, *rest, **options))
    if function is np.dot and len(rest) == 1:
        return _outcome(matmul(first, rest[0]))
    if isinstance(first, ExpressionArray):
        if function in _REARRANGING or (function is np.diag and first.ndim == 2):
            return first._at(function(first._positions, *rest, **options))
        if function in (np.shape, np.ndim, np.size):
            return function(first._positions, *rest, **options)
        if function is np.sum:
            return first.sum(*rest, **options)
        if function is np.trace:
            return first._arranged(np.diagonal(first._positions, *rest, **options)).sum(axis=-1)
    raise TypeError(_unsupported(function.__name__))


def _end_to_end(parts: Sequence[Operand]) -> ExpressionArray:
    table = TermTable.joined([part.table for part in parts])
    pairings = functools.reduce(joined, (part.pairings for part in parts))
    return ExpressionArray(table, (table.size,), (), pairings)


def _unsupported(name: str) -> str:
    return (
        f"this use of NumPy's `{name}` does not work on an array of expressions: write it with "
        "indexing, `sum` and + - * / ** @, or apply it to `result.value(x)` after solving"
    )
