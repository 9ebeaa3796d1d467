"""POP_I on a box, centred exactly and then rounded once, as the dual bounds take it."""

from __future__ import annotations

import copy
import itertools
import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._support import univariate
from discopt._support.values import ROUNDOFF
from discopt.box import Floats, Point
from discopt.objectives._exact import ExactPOPI, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# More of either gives a tighter bound on wide ranges, from larger tables (suite `proofs`).
MAX_LISTED_WIDTH = 64
_CONTROL_POINTS = 32


class Addend(NamedTuple):
    """y'·matrix·y + linear·y + constant, summed from terms of this total `size`."""

    matrix: Floats
    linear: Floats
    constant: float
    size: float


class BoxRelaxation:
    """Σ_i costs[i, k_i] + y'Hy over the free variables, where y_i = positions[i, k_i] ∈ [-1, 1].

    That is f less a constant, times a power of two. Rows are padded with infinite costs. A range
    too wide to list has Bézier control points instead, whose hull holds every (y, y², cost).
    """

    def __init__(self, problem: ExactPOPI, lower: Point, upper: Point) -> None:
        self.centre, is_free = (lower + upper) / 2, upper > lower
        self.free = free = np.flatnonzero(is_free)
        self.n, self.lower = len(free), lower[free]
        self.widths = widths = upper[free] - self.lower
        self.relative_rounding = 8 * (self.n + 8) * ROUNDOFF
        self.listed = widths <= MAX_LISTED_WIDTH
        # With s = lower + upper and v = 2x - s, 8·x'Cx/2 = v'Cv + 2·v·Cs + s'Cs.
        pull = problem.field(lower + upper)
        spans = 1 << np.frexp(widths - 1)[1].astype(np.int64)
        self.spacing = 2 / spans
        degree = len(problem.powers) - 1
        pieces = max(1, _CONTROL_POINTS // degree)
        self.counts = np.where(self.listed, widths, pieces * degree) + 1
        columns = np.arange(self.counts.max(initial=1))[:, None]
        k = np.minimum(columns, widths)
        v = 2 * k - widths
        table = (8 * problem.own(self.lower + k, free) + 2 * pull[free] * problem.whole(v)).T
        self.positions = np.ascontiguousarray((v / spans).T)
        self.squares = self.positions**2
        for i in np.flatnonzero(~self.listed).tolist():
            line = [8 * c for c in problem.powers[:, free[i]].tolist()]
            self._enclose(i, table[i], line, int(pull[free[i]]), pieces)
        least = table.min(axis=1)
        table = table - least[:, None]
        self._offset = 8 * problem.constant + int(
            least.sum()
            + 8 * problem.own(lower)[~is_free].sum()
            + (problem.whole(lower + upper) * pull).sum()
        )
        rows = problem.rows
        kept, place = is_free[rows] & is_free[problem.columns], np.cumsum(is_free) - 1
        self._pairs = place[rows[kept]], place[problem.columns[kept]]
        exact_spans = problem.whole(spans)
        weights = problem.weights[kept] * exact_spans[self._pairs[0]] * exact_spans[self._pairs[1]]
        largest = max(table.max(initial=0), np.abs(weights).max(initial=0))
        self._scale = 1 << int(largest).bit_length()
        self._weights, costs = self._rounded(weights), self._rounded(table)
        self.cost_range: Floats = costs.max(axis=1)
        self.costs = np.ascontiguousarray(np.where(self.counts[:, None] > columns.T, costs, np.inf))
        self.row_sizes = np.bincount(self._pairs[0], np.abs(self._weights), self.n).astype(float)
        self._added_size = 0.0

    def plus(self, addend: Addend) -> BoxRelaxation:
        """The same, with more terms. Its `bound` and its squares allow for their rounding."""
        other, diagonal = copy.copy(self), addend.matrix.diagonal()
        upper = np.triu(self.dense + addend.matrix, 1)
        other.sparse = other.dense = upper + upper.T
        other.costs = self.remainders(-diagonal, -addend.linear)
        other.costs[0] += addend.constant
        other._added_size = 2 * addend.size
        return other

    @cached_property
    def dense(self) -> Floats:
        """H."""
        matrix = np.zeros((self.n, self.n))
        matrix[self._pairs] = self._weights
        return matrix

    @cached_property
    def sparse(self) -> csr_array:
        """H."""
        from scipy import sparse

        return sparse.csr_array((self._weights, self._pairs), shape=(self.n, self.n))

    def exact(self, value: float) -> Fraction:
        """A value of the relaxation, as f / unit."""
        return (self._offset + Fraction(value) * self._scale) / 8

    def level(self, value: int) -> float:
        """The inverse of `exact`, rounded, and clipped far outside the range of values."""
        limit = self._scale << 64
        return max(-limit, min(8 * value - self._offset, limit)) / self._scale

    def change(self, difference: int) -> float:
        """A difference of f / unit, as one of the relaxation."""
        return min(8 * difference, self._scale << 64) / self._scale

    def remainders(self, d: Floats, c: Floats) -> Floats:
        """What is left of each cost once d·y² + c·y is taken out."""
        return np.asarray(self.costs - d[:, None] * self.squares - c[:, None] * self.positions)

    def rounding(self, magnitude: float) -> float:
        """How far float64 can be out in sums of n terms: the problem's, and others of this size.

        Each such sum errs by (n + 1)·roundoff of its terms' total size at most, and they nest
        three deep. The rest covers rounding the coefficients, and underflow.
        """
        total = magnitude + self.cost_range.sum() + self.row_sizes.sum() + self._added_size
        return float(self.relative_rounding * total + 1e-290)

    def bound(self, d: Floats, z: Floats) -> float:
        """A lower bound, rounding included, if H + diag(d) is positive semidefinite."""
        pull = self.sparse @ z + d * z
        value = self.remainders(d, -2 * pull).min(axis=1).sum() - z @ pull
        reach = 1 + np.abs(z)
        magnitude = reach @ (abs(self.sparse) @ reach + np.abs(d) * reach)
        return float(value - self.rounding(magnitude))

    def _rounded(self, integers: Integers) -> Floats:
        scale = self._scale if integers.dtype == object else float(self._scale)
        return np.asarray(integers / scale, dtype=np.float64)

    def _enclose(self, i: int, row: Integers, line: list[int], pull: int, pieces: int) -> None:
        low, width, degree = int(self.lower[i]), int(self.widths[i]), len(line) - 1
        line = univariate.shifted(line, low)
        line[0] -= 2 * pull * width
        line[1] += 4 * pull
        ends = [width * piece // pieces for piece in range(pieces + 1)]
        share = np.arange(degree + 1) / degree
        for piece, (left, right) in enumerate(itertools.pairwise(ends)):
            at = slice(piece * degree, (piece + 1) * degree + 1)
            row[at] = _control_values(univariate.shifted(line, left), right - left)
            first, length = (left - width / 2) * self.spacing[i], (right - left) * self.spacing[i]
            self.positions[i, at] = first + length * share
            sag = length**2 * share * (1 - share) / (degree - 1)
            self.squares[i, at] = self.positions[i, at] ** 2 - sag
        row[self.counts[i] :] = row[0]


def _control_values(polynomial: list[int], length: int) -> list[int]:
    """The Bernstein coefficients on [0, length], rounded down."""
    degree = len(polynomial) - 1
    terms = [c * length**k * math.factorial(degree - k) for k, c in enumerate(polynomial)]
    return [
        sum(terms[k] * math.perm(j, k) for k in range(j + 1)) // math.factorial(degree)
        for j in range(degree + 1)
    ]


class ValueGrid:
    """The values that f / unit can take differ by integer multiples of a step."""

    def __init__(self, problem: ExactPOPI) -> None:
        self.step = problem.step() or 1
        self._anchor = problem.value(problem.lower)

    def ceiling(self, bound: Fraction | int) -> int:
        """The least value on the grid that is not below `bound`."""
        return self._anchor + self.step * -((self._anchor - bound) // self.step)
