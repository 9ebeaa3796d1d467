"""What a single expression and an array of them share."""

from __future__ import annotations

from collections.abc import Callable
from operator import add, mul, sub
from typing import Any, Generic, NoReturn, Self, TypeVar

from discopt.modeling.comparison import ADVICE, Comparison

_Content = TypeVar("_Content")
_Other = TypeVar("_Other")


class Symbolic(Generic[_Content, _Other]):
    """Something with no value until it is solved, which combines with an `_Other`.

    Its content does the arithmetic, which every operator here reaches through two methods.
    """

    __slots__ = ("_content",)
    _content: _Content

    def _combined(self, combine: Callable[[Any, Any], Any], other: object) -> Self:
        """Apply `combine` to the terms of the two, or else return `NotImplemented`."""
        raise NotImplementedError

    def _compare(self, operator: str, other: object) -> Comparison:
        raise NotImplementedError

    def __add__(self, other: _Other) -> Self:
        return self._combined(add, other)

    def __sub__(self, other: _Other) -> Self:
        return self._combined(sub, other)

    def __mul__(self, other: _Other) -> Self:
        return self._combined(mul, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: _Other) -> Self:
        return (-self)._combined(add, other)

    def __neg__(self) -> Self:
        return self._combined(mul, -1)

    def __pos__(self) -> Self:
        return self

    def __eq__(self, other: object) -> Comparison:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: object) -> Comparison:  # type: ignore[override]
        return self._compare("!=", other)

    def __le__(self, other: _Other) -> Comparison:
        return self._compare("<=", other)

    def __ge__(self, other: _Other) -> Comparison:
        return self._compare(">=", other)

    def __lt__(self, other: _Other) -> Comparison:
        return self._compare("<", other)

    def __gt__(self, other: _Other) -> Comparison:
        return self._compare(">", other)

    def __hash__(self) -> int:
        return id(self)

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self!r} is neither true nor false until it is solved. {ADVICE}")


def content_of(value: object) -> object:
    """The `TermSum` of an expression, the `Operand` of an array of them, or else the value."""
    return value._content if isinstance(value, Symbolic) else value
