"""Any Python function as an objective."""

from __future__ import annotations

from collections.abc import Callable

from discopt.box import IntegerBox, Point
from discopt.protocols import Objective


class FunctionObjective(Objective):
    """A black box: `func` takes an int64 array from `domain` and returns a number.

    The array is the function's own, to keep or change. NaN and +inf mean "not allowed here".
    """

    domain: IntegerBox

    def __init__(self, func: Callable[[Point], float], domain: IntegerBox) -> None:
        if not callable(func):
            raise TypeError(f"func must be callable, got {func!r}")
        self.func = func
        self.domain = checked_domain(domain)

    def __call__(self, x: Point, /) -> float:
        """Return `func(x)`."""
        return self.func(x)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.func!r}, domain={self.domain})"


def checked_domain(domain: IntegerBox) -> IntegerBox:
    """Return `domain` if it is an `IntegerBox`, and otherwise raise `TypeError`."""
    if not isinstance(domain, IntegerBox):
        raise TypeError(f"domain must be an IntegerBox, got {domain!r}")
    return domain
