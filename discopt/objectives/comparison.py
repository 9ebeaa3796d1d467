"""What comparing expressions gives: a statement about variables, with no value of its own."""

from __future__ import annotations

import dis
import sys
from typing import NoReturn

import attrs

ADVICE = (
    "Write it as a polynomial: `10 * b` for `10 if b else 0`, `1 - b` for `not b`, and a penalty "
    "such as `100 * (x - y) ** 2` to ask for `x == y`. Give `0 <= x <= 3` as the variable's "
    "bounds. Or minimise a plain function, with `bounds=`, in which any Python works."
)


@attrs.frozen(eq=False, repr=False)
class Comparison:
    """`left` and `right` with one of == != < <= > >= between them.

    Attributes:
        left: An expression.
        operator: The symbol.
        right: An expression or a number.
        is_lookup: A container made the comparison, to find one expression among others.
    """

    left: object
    operator: str
    right: object
    is_lookup: bool = False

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


def caller_wrote_the_operator() -> bool:
    """Whether the `__eq__` that asks was reached by `==` itself, and not by `in` or `index`.

    Python calls the same method for both and then asks for the outcome's truth. A list needs an
    answer, and `10 if x == y else 0` must not get one. Only the running instruction differs.
    """
    frame = sys._getframe(1).f_back
    return frame is not None and dis.opname[frame.f_code.co_code[frame.f_lasti]] == "COMPARE_OP"
