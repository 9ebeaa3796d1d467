"""Rows that only a function can compute."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from discopt._support.arrays import Floats, Point
from discopt.constraints.rows import TOLERANCE, checked_sides

__all__ = ["FunctionRows"]


# What a row that gives NaN, or an infinite excess, counts as broken by.
_HOPELESS = 1e150


class FunctionRows:
    """The constraints `lower <= function(x) <= upper`, for one value or a flat array of them.

    A value may pass its bound by `room`, besides the relative tolerance.
    """

    def __init__(
        self,
        function: Callable[[Point], ArrayLike],
        lower: ArrayLike,
        upper: ArrayLike,
        name: str,
        dtype: type = np.int64,
        *,
        room: float = 0.0,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must have a function, got {function!r}")
        self.function, self.name, self.dtype, self._room = function, name, dtype, room
        self.lower, self.upper = checked_sides(lower, upper, max(np.size(lower), np.size(upper)))

    def violations(self, x: Point) -> Floats:
        """How far each row is broken. It is exactly 0 where one holds."""
        returned = np.ravel(self.function(x.astype(self.dtype)))
        if returned.dtype.kind not in "iufO" or len(self.lower) not in (1, len(returned)):
            raise ValueError(
                f"{self.name} must return {len(self.lower)} numbers, to compare with its bounds, "
                f"and returned {returned!r}"
            )
        values = returned.astype(np.float64)
        with np.errstate(invalid="ignore"):
            nearest = np.clip(values, self.lower, self.upper)
            excess = np.where(values == nearest, 0.0, np.abs(values - nearest))
        is_whole = (values == np.rint(values)) & (nearest == np.rint(nearest))
        room = np.where(is_whole, 0.0, TOLERANCE * 2 * np.abs(nearest) + self._room)
        return np.where(excess <= room, 0.0, np.fmin(excess, _HOPELESS))
