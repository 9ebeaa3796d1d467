"""Any Python function as an objective."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from discopt._validation import check_count
from discopt.box import Floats, IntegerBox, Point
from discopt.protocols import Objective

DEFAULT_CACHE_SIZE = 100_000


class FunctionObjective(Objective):
    """A black box: `func` takes an int64 array from `domain` and returns a number.

    The array is the function's own, to keep or change. NaN and +inf mean "not allowed here".

    Args:
        func: The function.
        domain: Its box.
        cache_size: How many recent points a run remembers, within 64 MB, so as not to ask again.
            Use 0 for a noisy function.
    """

    domain: IntegerBox

    def __init__(
        self,
        func: Callable[[Point], float],
        domain: IntegerBox,
        *,
        cache_size: int = DEFAULT_CACHE_SIZE,
    ) -> None:
        if not callable(func):
            raise TypeError(f"func must be callable, got {func!r}")
        check_count("cache_size", cache_size, 0)
        self.func = func
        self.domain = checked_domain(domain)
        self.cache_size = cache_size

    def __call__(self, x: Point, /) -> float:
        """Return `func(x)`."""
        return self.func(x)

    def cache_capacity(self) -> int:
        """Return `cache_size`."""
        return self.cache_size

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.func!r}, domain={self.domain})"


class VectorizedObjective(FunctionObjective):
    """A black box that takes many points at once, one in each row, and returns a value for each.

    `nfev` counts the rows. The arguments are those of `FunctionObjective`.
    """

    def __init__(
        self,
        func: Callable[[Point], ArrayLike],
        domain: IntegerBox,
        *,
        cache_size: int = DEFAULT_CACHE_SIZE,
    ) -> None:
        super().__init__(cast("Callable[[Point], float]", func), domain, cache_size=cache_size)

    def __call__(self, x: Point, /) -> float:
        """Return the value of one point."""
        return float(self.batch(np.array([x]))[0])

    def batch(self, points: Point, /) -> Floats:
        """Return `func(points)`."""
        values = np.asarray(self.func(points), dtype=np.float64)
        if values.shape != (len(points),):
            raise ValueError(
                f"func must return one value for each row: it got {len(points)} rows, and "
                f"returned shape {values.shape}"
            )
        return values


def checked_domain(domain: IntegerBox) -> IntegerBox:
    """Return `domain` if it is an `IntegerBox`, and otherwise raise `TypeError`."""
    if not isinstance(domain, IntegerBox):
        raise TypeError(f"domain must be an IntegerBox, got {domain!r}")
    return domain
