"""What polynomial objectives share: their limits, and all that follows from their exact lines."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction

from discopt._support import univariate
from discopt._support.arrays import Int64s, Point
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.box import IntegerBox
from discopt.moves import Move
from discopt.protocols import Objective

# Leaves room for the squares and sums that searches and bounds form.
MAX_MAGNITUDE = 1e150


class ExactLines(Objective):
    """An objective that knows its polynomial along each coordinate."""

    domain: IntegerBox
    names: tuple[str, ...] | None

    @abstractmethod
    def integer_line(self, x: Point, index: int, /) -> tuple[list[int], int]:
        """Return `line_polynomial` in units of 2**exponent, and that exponent."""

    def delta(self, x: Point, move: Move, /) -> float:
        """Return the change that `move` makes, correctly rounded."""
        x = x.copy() if len(move.indices) > 1 else x
        change = exponent = 0
        for index, value in zip(move.indices, move.values, strict=True):
            line, exponent = self.integer_line(x, index)
            change += univariate.value(line, int(value) - int(x[index]))
            if len(move.indices) > 1:
                x[index] = value
        return change / (1 << -exponent)

    def line_polynomial(self, x: Point, index: int, /) -> list[Fraction]:
        """Return the exact coefficients of δ ↦ f(x + δ·e_index) - f(x), constant first."""
        line, exponent = self.integer_line(x, index)
        return [Fraction(multiple, 1 << -exponent) for multiple in line]

    def line_candidates(self, x: Point, index: int, /) -> list[int]:
        """Return the ends of the line and the values where f turns on it."""
        here = int(x[index])
        low, high = int(self.domain.lower[index]) - here, int(self.domain.upper[index]) - here
        line = self.integer_line(x, index)[0]
        return [here + step for step in univariate.turning_points(line, low, high)]

    def named(self, x: Point, /) -> dict[str, int] | None:
        """Return each variable's value by name, with spins as ±1, or None without names."""
        if self.names is None:
            return None
        return dict(zip(self.names, self.factors_at(self.domain.point(x)).tolist(), strict=True))

    def prefers_threads(self) -> bool:
        """Return True: the kernels release the GIL."""
        return True

    def factors_at(self, x: Point) -> Int64s:
        """What the coordinates stand for in the terms: themselves, but for spins."""
        return x


class DistinctNames(tuple[str, ...]):
    """Strings that are known to differ, which spares a large model the check."""


def checked_names(names: Sequence[str] | None, n: int) -> tuple[str, ...] | None:
    """Require a different string for each variable, or None."""
    if names is None or (isinstance(names, DistinctNames) and len(names) == n):
        return names
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError("names must be a sequence of strings")
    if not len(names) == len(set(names)) == n:
        raise ValueError(f"names must hold {n} different names, one for each variable")
    return DistinctNames(names)


def check_range(domain: IntegerBox, magnitude: float) -> None:
    """Refuse a polynomial whose variables or terms are too large for float64."""
    if max(domain.upper.max(), -domain.lower.min()) > MAX_EXACT_FLOAT:
        raise ValueError("domain must lie within ±2**53, where float64 holds every integer")
    if not magnitude <= MAX_MAGNITUDE:
        raise ValueError(
            f"the terms of f reach {magnitude:.3g} on this domain, past the limit of "
            f"{MAX_MAGNITUDE:g}: scale the coefficients down or narrow the domain"
        )


def needs_exact_value(value: float, magnitude: float, exponent: int) -> bool:
    """Whether a float sum of terms this large has lost entire units, or most of its digits."""
    is_nearly_integer = exponent > -8
    rounded = magnitude >= math.ldexp(1.0, 50 + exponent)
    return rounded and (is_nearly_integer or magnitude > 1e4 * abs(value))
