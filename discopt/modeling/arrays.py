"""Arrays of expressions, which behave as NumPy's do."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import mul
from types import EllipsisType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from discopt._support.arrays import Indices, Int64s
from discopt._support.lazy import is_instance
from discopt._support.reals import RealArray
from discopt._support.validation import check_count, check_name, integer_vector
from discopt.modeling._labels.axes import (
    Axes,
    Axis,
    Pairings,
    joined,
    labelled_axes,
    paired_by_pandas,
    side_by_side,
)
from discopt.modeling._labels.order import warn_of_label_order
from discopt.modeling._numpy.functions import ARITHMETIC_UFUNCS, apply_function, unsupported
from discopt.modeling._numpy.matmul import matmul
from discopt.modeling._numpy.operands import Operand, as_operand
from discopt.modeling._polynomials.table import TermTable, check_terms
from discopt.modeling._polynomials.variables import Catalogue, Family, Shape, new_origin
from discopt.modeling._symbolic import Symbolic
from discopt.modeling.comparison import COMPARING_UFUNCS, Comparison
from discopt.modeling.expression import Expression, element_of, with_pairings
from discopt.objectives._matrices import Matrix

__all__ = ["ExpressionArray", "binaries", "integers"]

_Other: TypeAlias = "ExpressionArray | Expression | Matrix | Sequence[_Other]"
_Outcome: TypeAlias = "ExpressionArray | Expression"
_Index: TypeAlias = ArrayLike | slice | EllipsisType | None


class ExpressionArray(Symbolic[Operand, _Other]):
    """An array of expressions, from `binaries` or `integers`. It never changes.

    It has NumPy's indexing, broadcasting and + - * / ** @, with numbers, expressions and arrays of
    either. Whatever would have no axes left is an `Expression`. Comparing gives a constraint for
    each element.
    """

    # pandas then leaves arithmetic with a Series or a data frame to this class.
    __pandas_priority__ = 5000

    def __init__(
        self, table: TermTable, shape: Shape, axes: Axes = (), pairings: Pairings = ()
    ) -> None:
        own_axes = tuple(axis or Axis() for axis in axes or (None,) * len(shape))
        self._content = Operand(table, shape, own_axes, pairings)

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self._content.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._content.table.size

    @property
    def T(self) -> ExpressionArray:
        """The array with its axes reversed."""
        return _array(self._content.at(self._content.positions.T))

    @property
    def flat(self) -> Iterator[Expression]:
        """The elements one by one, with the last index changing fastest."""
        return map(self._element, range(self.size))

    def reshape(self, *shape: int | Sequence[int]) -> ExpressionArray:
        """The same elements in another shape, in which one length may be -1."""
        return _array(self._content.reshaped(*shape))

    def ravel(self) -> ExpressionArray:
        """The same elements along one axis."""
        return self.reshape(self.size)

    def sum(self, axis: int | Sequence[int] | None = None, *, keepdims: bool = False) -> _Outcome:
        """The sums along these axes, or the sum of everything."""
        return _outcome(self._content.summed(axis, keepdims=keepdims))

    def value_at(self, named: Mapping[str, int], /) -> NDArray[np.int64 | np.float64]:
        """The values where the variables are as `named` says. See `Result.value`."""
        return self._content.table.values(named).reshape(self.shape)

    def __getitem__(self, index: _Index | tuple[_Index, ...]) -> _Outcome:
        return self._at(self._content.positions[index])  # type: ignore[index]

    def __len__(self) -> int:
        return len(self._content.positions)

    def __iter__(self) -> Iterator[_Outcome]:
        return map(self._at, self._content.positions)

    def __contains__(self, item: object) -> bool:
        return any(item is element for element in self.flat)

    def __truediv__(self, divisor: RealArray) -> ExpressionArray:
        return self._combined(lambda mine, by: mine.divided(by.numbers("a divisor")), divisor)

    def __pow__(self, power: ArrayLike) -> ExpressionArray:
        return self._combined(lambda mine, to: mine.raised(to.numbers("a power")), power)

    def __matmul__(self, other: _Other) -> _Outcome:
        return _outcome(matmul(self, other))

    def __rmatmul__(self, other: _Other) -> _Outcome:
        return _outcome(matmul(other, self))

    def __neg__(self) -> ExpressionArray:
        mine = self._content
        return ExpressionArray(-mine.table, mine.shape, mine.axes, mine.pairings)

    def __reduce__(self) -> tuple[object, ...]:
        # Pairings can be too deep to pickle.
        return type(self), (self._content.table, self.shape)

    def __repr__(self) -> str:
        names = ", ".join(source.name for source in self._content.table.catalogue.sources[:6])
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
        if self.size and (pairings := paired_by_pandas(caller, self._content.axes)):
            # Each sum of the product has a term from the first row.
            pairings = joined(self._content.pairings, pairings)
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
            if (name := ARITHMETIC_UFUNCS.get(ufunc)) and inputs[0] is self:
                return getattr(self, f"__{name}__")(*inputs[1:])
            if name and hasattr(self, f"__r{name}__"):
                return getattr(self, f"__r{name}__")(inputs[0])
        raise unsupported(ufunc.__name__)

    def __array_function__(
        self,
        function: Callable[..., object],
        types: object,
        arguments: Sequence[object],
        options: Mapping[str, object],
    ) -> object:
        outcome = apply_function(function, *arguments, **options)
        return _outcome(outcome) if isinstance(outcome, Operand) else outcome

    def _compare(self, operator: str, other: object) -> Comparison:
        return Comparison.between(self, operator, _frozen(other))

    def _element(self, position: int) -> Expression:
        return element_of(self._content.table, position, self._content.pairings)

    def _at(self, positions: Indices) -> _Outcome:
        if positions.ndim:
            return _array(self._content.at(positions))
        return self._element(int(positions))

    def _combined(
        self, combine: Callable[[TermTable, TermTable], TermTable], other: object
    ) -> ExpressionArray:
        if isinstance(other, Comparison):
            # Python then asks the comparison, which says why it is no number.
            return NotImplemented  # type: ignore[no-any-return]
        is_matrix = isinstance(other, np.matrix) or is_instance(other, "scipy.sparse", "spmatrix")
        if is_matrix and combine is mul:
            raise TypeError("`*` with a matrix class is ambiguous: use `@`, or make it an array")
        return _array(self._content.combined(as_operand(other), combine))


def binaries(name: str, shape: int | Sequence[int]) -> ExpressionArray:
    """An array of variables that are 0 or 1, named `name[i, j]` and so on."""
    return integers(name, shape, 0, 1)


def integers(
    name: str, shape: int | Sequence[int], lower: RealArray, upper: RealArray
) -> ExpressionArray:
    """An array of variables from `lower` to `upper` inclusive, which broadcast to its shape."""
    check_name(name)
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
    axes, pairings = side_by_side(labelled_axes(lower, lengths), labelled_axes(upper, lengths))
    warn_of_label_order(pairings)
    return ExpressionArray(table, lengths, axes)


def _bounds(name: str, given: RealArray, shape: Shape) -> Int64s:
    array = given if isinstance(given, np.ndarray) else np.array(given, object)
    values = integer_vector(f"the bounds of {name!r}", np.ravel(array)).reshape(array.shape)
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        shapes = f"have shape {array.shape}, which does not broadcast to {shape}"
        raise ValueError(f"the bounds of {name!r} {shapes}") from None


def _array(operand: Operand) -> ExpressionArray:
    return ExpressionArray(operand.table, operand.shape, operand.axes, operand.pairings)


def _outcome(operand: Operand) -> _Outcome:
    if operand.shape:
        return _array(operand)
    return with_pairings(element_of(operand.table, 0), operand.pairings)


def _frozen(side: object) -> ExpressionArray:
    """A side of a comparison, which later changes to the user's array cannot reach."""
    return _array(as_operand(side))
