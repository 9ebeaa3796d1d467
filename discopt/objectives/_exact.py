"""POP_I in Python integers. Every float is an integer times a power of two, so nothing is lost."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from discopt._support import univariate
from discopt._support.arrays import Floats, Indices, Int64s, Point, per_stretch

Integers: TypeAlias = NDArray[Any]
"""Python integers, or int64 where nothing can overflow."""


def unit_exponent(*arrays: Floats) -> int:
    """The largest e ≤ 0 for which every entry is a multiple of 2**e."""
    least = 0
    for array in arrays:
        for first in range(0, array.size, 1 << 20):
            block = array.ravel()[first : first + (1 << 20)]
            if len(fractional := block[block != np.rint(block)]):
                mantissas, exponents = _decompose(fractional)
                trailing_zeros = np.frexp(mantissas & -mantissas)[1] - 1
                least = min(least, int((exponents + trailing_zeros).min()))
    return least


def to_integers(array: Floats, exponent: int, dtype: type = object) -> Integers:
    """`array / 2**exponent`, which must be integers, and must fit if `dtype` is int64."""
    if exponent > -900 and np.abs(array).max(initial=0.0) < 2.0 ** (62 + exponent):
        return np.asarray(np.ldexp(array, -exponent).astype(np.int64), dtype=dtype)
    mantissas, exponents = _decompose(array)
    shifts = exponents - exponent
    integers: Integers = mantissas.astype(object) << np.maximum(shifts, 0).astype(object)
    integers >>= np.maximum(-shifts, 0).astype(object)
    return integers


def _decompose(array: Floats) -> tuple[Int64s, Int64s]:
    fractions, exponents = np.frexp(array)
    return np.ldexp(fractions, 53).astype(np.int64), exponents.astype(np.int64) - 53


def in_batches(points: Integers, terms: int) -> list[Integers]:
    """Split `points` so that a number for each point and term takes little memory."""
    return np.array_split(points, max(1, min(len(points), len(points) * terms >> 18)))


@attrs.frozen(eq=False)
class ExactPOPI:
    """f(x) / unit = constant + Σ_k powers[k]·x^k + x'Cx/2, with C's rows laid out as in CSR."""

    starts: Indices
    columns: Indices
    weights: Integers
    powers: Integers
    constant: int
    unit: Fraction
    lower: Point
    upper: Point

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def rows(self) -> Indices:
        """The row of each weight."""
        return np.repeat(np.arange(self.n), np.diff(self.starts))

    def whole(self, x: Int64s) -> Integers:
        """`x` in this problem's type of integer."""
        return x.astype(self.weights.dtype)

    def own(self, x: Point, variables: Indices | slice = slice(None)) -> Integers:
        """The terms in one variable alone. The last axis of `x` runs over `variables`."""
        values: Integers = univariate.value(list(self.powers[:, variables]), self.whole(x))  # type: ignore[arg-type]
        return values

    def row_sums(self, entries: Integers) -> Integers:
        """Sum one number for each weight over each row."""
        return per_stretch(np.add, entries, self.starts)

    def field(self, x: Point) -> Integers:
        """Cx."""
        return self.row_sums(self.weights * self.whole(x)[self.columns])

    def value(self, x: Point) -> int:
        """f(x) / unit."""
        return self.constant + int(self.own(x).sum() + (self.whole(x) * self.field(x)).sum() // 2)

    def values(self, points: Point) -> Integers:
        """f / unit at each point."""
        once = self.rows < self.columns
        i, j, weights = self.rows[once], self.columns[once], self.weights[once]
        batches = in_batches(self.whole(points), len(weights))
        pairs = np.concatenate([(x[:, i] * weights * x[:, j]).sum(axis=1) for x in batches])
        values: Integers = self.own(points).sum(axis=1) + pairs + self.constant
        return values

    def step(self) -> int:
        """The largest integer that divides f(x) / unit - f(y) / unit for all x and y."""
        free = self.upper > self.lower
        # A polynomial's differences are combinations of its first few.
        rises = np.minimum(np.arange(len(self.powers))[:, None], self.upper - self.lower)
        lines = self.own(self.lower + rises) + self.whole(rises) * self.field(self.lower)
        couplings = self.weights[free[self.rows] & free[self.columns]]
        return math.gcd(
            *(int(np.gcd.reduce(a.ravel(), initial=0)) for a in (lines - lines[0], couplings))
        )

    def lines(self, x: Point) -> Integers:
        """Column i holds the coefficients of δ ↦ (f(x + δ·e_i) - f(x)) / unit."""
        powers: Integers = np.array(univariate.shifted(list(self.powers.copy()), self.whole(x)))  # type: ignore[arg-type]
        powers[0] = 0
        powers[1] += self.field(x)
        return powers

    def to_floats(self, integers: Integers) -> Floats:
        """`integers * unit`, correctly rounded."""
        divisor = self.unit.denominator if integers.dtype == object else float(1 / self.unit)
        return np.array(integers / divisor, dtype=np.float64)
