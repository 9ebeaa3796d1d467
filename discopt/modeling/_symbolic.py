"""What a single expression and an array of them share."""

from __future__ import annotations

from typing import Generic, NoReturn, Self, TypeVar

from discopt.modeling.comparison import ADVICE, Comparison

_Content = TypeVar("_Content")
_Other = TypeVar("_Other")


class Symbolic(Generic[_Content, _Other]):
    """Something with no value until it is solved, which combines with an `_Other`.

    Its content does the arithmetic. The operators here follow from `+`, `*`, `-x` and `_compare`.
    """

    __slots__ = ("_content",)
    _content: _Content

    def __add__(self, other: _Other) -> Self:
        raise NotImplementedError

    def __mul__(self, other: _Other) -> Self:
        raise NotImplementedError

    def __neg__(self) -> Self:
        raise NotImplementedError

    def _compare(self, operator: str, other: object) -> Comparison:
        raise NotImplementedError

    def __pos__(self) -> Self:
        return self

    def __radd__(self, other: _Other) -> Self:
        return self.__add__(other)

    def __rsub__(self, other: _Other) -> Self:
        return (-self).__add__(other)

    def __rmul__(self, other: _Other) -> Self:
        return self.__mul__(other)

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
