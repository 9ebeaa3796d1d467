"""What comparing expressions gives: a statement about variables, with no value of its own."""

from __future__ import annotations

import dis
import math
import sys
from typing import NoReturn

import attrs
import numpy as np

from discopt._support.validation import check_name

__all__ = ["Comparison"]


ADVICE = (
    "To require a comparison, pass it as `constraints=[x == y]`, and `0 <= x <= 3` as two: "
    "`constraints=[0 <= x, x <= 3]`. To compute with one, write a polynomial: `10 * b` for "
    "`10 if b else 0`, and `1 - b` for `not b`. Or minimise a plain function, with `bounds=`, in "
    "which any Python works."
)

COMPARING_UFUNCS: dict[np.ufunc, str] = {
    np.equal: "==",
    np.not_equal: "!=",
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
}


@attrs.frozen(eq=False, repr=False)
class Comparison:
    """`left` and `right` with one of == != < <= > >= between them.

    With <=, >= or == it is a constraint, for `minimize(…, constraints=[…])`. Between arrays it is
    one for each element. It is never a number, nor true or false.

    Attributes:
        left: An expression, a number, or an array of either.
        operator: The symbol.
        right: The other side.
        is_lookup: A container made the comparison, to find one expression among others.
        shape: The shape that the sides broadcast to.
        name: What a result calls it if it is violated, or None.
    """

    left: object
    operator: str
    right: object
    is_lookup: bool = False
    shape: tuple[int, ...] = ()
    name: str | None = None

    # NumPy then leaves arithmetic to the methods below, which refuse it.
    __array_ufunc__ = None

    @classmethod
    def between(cls, left: object, operator: str, right: object) -> Comparison:
        """Compare two sides that may be arrays, whose shapes must broadcast."""
        shape = np.broadcast_shapes(getattr(left, "shape", ()), getattr(right, "shape", ()))
        return cls(left, operator, right, shape=shape)

    @property
    def size(self) -> int:
        """The number of constraints."""
        return math.prod(self.shape)

    def named(self, name: str) -> Comparison:
        """The same constraint with a name. Those of an array are named `name[i, j]`."""
        check_name(name)
        return attrs.evolve(self, name=name)

    def __bool__(self) -> bool:
        if self.is_lookup:
            return self.left is self.right
        raise TypeError(f"{self} is neither true nor false until it is solved. {ADVICE}")

    def __repr__(self) -> str:
        return f"{self.left!r} {self.operator} {self.right!r}"

    def _refuse_arithmetic(self, *_: object) -> NoReturn:
        raise TypeError(f"the comparison {self} cannot be used as a number. {ADVICE}")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse_arithmetic
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __neg__ = __pos__ = _refuse_arithmetic
    __and__ = __rand__ = __or__ = __ror__ = __xor__ = __rxor__ = _refuse_arithmetic
    __invert__ = __abs__ = __int__ = __float__ = _refuse_arithmetic
    # Comparing a comparison treats it as a number too, as in `(x == 3) == b`.
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse_arithmetic
    __hash__ = object.__hash__


def running_instruction(calls_up: int) -> str | None:
    """The name of the instruction that is running this many calls above the function that asks."""
    try:
        frame = sys._getframe(calls_up + 1)
    except ValueError:
        return None
    return dis.opname[frame.f_code.co_code[frame.f_lasti]]
