"""Operations that the interpreter and the compiler each do in their own way.

These are the interpreter's. `intrinsics` has the compiler's.
"""

from __future__ import annotations

from typing import Any, TypeVar

from discopt._support.arrays import Indices, Int64s, Point

_Value = TypeVar("_Value")


def copy_into(target: Any, source: Any) -> None:
    """Overwrite an array, or each of a tuple of arrays, with others, which may overlap."""
    if isinstance(target, tuple):
        for own, other in zip(target, source, strict=True):
            copy_into(own, other)
    else:
        target[...] = source


def reverse(stretch: Int64s) -> None:
    stretch[:] = stretch[::-1]


def same_point(x: Point, y: Point) -> bool:
    return x.tobytes() == y.tobytes()


def differences(x: Point, y: Point, room: Indices) -> list[int]:
    """The indices at which two points differ. Compiled code writes them into `room`."""
    indices: list[int] = (x != y).nonzero()[0].tolist()
    return indices


def bit_length(number: int) -> int:
    return number.bit_length()


def present(value: _Value | None) -> _Value:
    """A value that is known not to be None, which Numba cannot see for itself."""
    assert value is not None
    return value


def like(sample: _Value, move: _Value) -> _Value:
    """`move`, with the number types of `sample`."""
    return move


def call_python(address: int) -> None:
    """Call the Python object at this address. Only compiled code does."""
    raise NotImplementedError


def call_address(address: int, x: Point) -> float:
    """Call the Numba function of a point that is at this address. Only compiled code does."""
    raise NotImplementedError
