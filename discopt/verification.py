"""Checking a result's evidence in exact arithmetic, with none of the solver's code.

For any d and z with Q = C/2 + diag(d) positive semidefinite, where C is A off its diagonal,

    f(x) = f(z) + (x - z)'Q(x - z) + Σ_i [f(z + (x_i - z_i)·e_i) - f(z) - d_i·(x_i - z_i)²],

so f(z) plus each bracket's least value is a lower bound. SC1 is the case z = x, d = α + diag(A)/2.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import Objective
from discopt.result import Result
from discopt.verdict import DualEvidence, SC1Evidence

_Row = dict[int, Fraction]


def verify(objective: Objective, result: Result) -> bool:
    """Whether `result.evidence` establishes the result's bound and, if it claims one, its proof.

    False means only that it does not: a tree search or an enumeration leaves no evidence.
    """
    if result.evidence is None or result.bound is None:
        return False
    f = _Problem(require_popi(objective, "verify", "a POPIObjective"), result.sense == "max")
    x = [Fraction(value) for value in objective.domain.point(result.x).tolist()]
    multipliers = _multipliers(f, result.evidence, x)
    if multipliers is None:
        return False
    d, z = multipliers
    bound = f.value(z)
    for i, (low, high) in enumerate(f.ranges):
        line = f.line(z, i)
        tilted = [line[0] - d[i] * z[i] ** 2, line[1] + 2 * d[i] * z[i], line[2] - d[i], *line[3:]]
        bound += min(_at(tilted, w) for w in _turns(tilted, low, high)) - _at(line, z[i])
    step = f.step()
    bound = bound + (f.value(x) - bound) % step if step else f.value(x)
    claim = f.value(x) if result.proven else f.sign * Fraction(result.bound)
    honest = math.isclose(f.sign * f.value(x), result.fun, rel_tol=1e-9)
    return honest and bound >= claim and _is_semidefinite(f.free_matrix(d))


class _Problem:
    def __init__(self, form: POPIObjective, maximise: bool) -> None:
        self.sign = sign = -1 if maximise else 1
        self.constant = sign * Fraction(form.constant)
        self.own = [[sign * Fraction(c) for c in column] for column in form.powers.T.tolist()]
        self.ranges = list(zip(form.domain.lower.tolist(), form.domain.upper.tolist(), strict=True))
        self.free = {i: k for k, i in enumerate(np.flatnonzero(form.domain.widths).tolist())}
        self.rows: list[_Row] = [{} for _ in self.own]
        entries = form.coupling.tocoo()
        for i, j, c in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
            self.rows[i][j] = sign * Fraction(c)

    def line(self, x: list[Fraction], i: int) -> list[Fraction]:
        """f as a polynomial in x_i, up to a constant."""
        field = sum(c * x[j] for j, c in self.rows[i].items())
        return [self.own[i][0], self.own[i][1] + field, *self.own[i][2:]]

    def value(self, x: list[Fraction]) -> Fraction:
        terms = (_at(self.own[i], w) + _at(self.line(x, i), w) for i, w in enumerate(x))
        return self.constant + sum(terms, Fraction(0)) / 2

    def step(self) -> Fraction:
        """A number that divides the difference of any two values of f, or 0 if f is constant."""
        corner = [Fraction(low) for low, _ in self.ranges]
        changes = {c for i in self.free for j, c in self.rows[i].items() if j in self.free}
        for i, (low, high) in enumerate(self.ranges):
            line = self.line(corner, i)
            changes |= {_at(line, w) - _at(line, low) for w in range(low, high + 1)[: len(line)]}
        scale = math.lcm(*(change.denominator for change in changes))
        return Fraction(math.gcd(*(int(change * scale) for change in changes)), scale)

    def free_matrix(self, d: list[Fraction]) -> list[_Row]:
        return [
            {k: d[i]} | {self.free[j]: c / 2 for j, c in self.rows[i].items() if j in self.free}
            for i, k in self.free.items()
        ]


def _multipliers(
    f: _Problem, evidence: SC1Evidence | DualEvidence, x: list[Fraction]
) -> tuple[list[Fraction], list[Fraction]] | None:
    if isinstance(evidence, SC1Evidence):
        if len(evidence.alpha) != len(x):
            return None
        return [alpha + own[2] for alpha, own in zip(evidence.alpha, f.own, strict=True)], x
    if not all(
        a.shape == (len(x),) and np.isfinite(a).all() for a in (evidence.d, evidence.offset)
    ):
        return None
    pairs = zip(f.ranges, evidence.offset.tolist(), strict=True)
    z = [Fraction(low + high, 2) + Fraction(offset) * (low < high) for (low, high), offset in pairs]
    return list(map(Fraction, evidence.d.tolist())), z


def _at(polynomial: list[Fraction], w: Fraction | int) -> Fraction:
    return sum((c * w**k for k, c in enumerate(polynomial) if c), Fraction(0))


def _turns(polynomial: list[Fraction], low: int, high: int) -> list[int]:
    """Integers, both ends among them, between which the polynomial is monotone or has no others."""
    if high - low < 20:
        return list(range(low, high + 1))
    slope = [k * c for k, c in enumerate(polynomial)][1:]
    points = set(_turns(slope, low, high) if len(slope) > 1 else (low, high))
    for left, right in itertools.pairwise(sorted(points)):
        while right - left > 1 and _at(slope, left) * _at(slope, right) < 0:
            middle = (left + right) // 2
            same = _at(slope, left) * _at(slope, middle) > 0
            left, right = (middle, right) if same else (left, middle)
        points |= {left, right}
    return sorted(points)


def _is_semidefinite(rows: list[_Row]) -> bool:
    if any(row[i] < 0 for i, row in enumerate(rows)):
        return False
    if all(2 * row[i] >= sum(map(abs, row.values())) for i, row in enumerate(rows)):
        return True
    if (decided := _decide_from_a_guess(rows)) is not None:
        return decided
    while rows:
        last = len(rows) - 1
        others = {j: c for j, c in rows.pop().items() if c}
        pivot = others.pop(last, 0)
        if pivot < 0 or (not pivot and others):
            return False
        for i, left in others.items():
            del rows[i][last]
            for j, right in others.items():
                rows[i][j] = rows[i].get(j, 0) - left * right / pivot
    return True


def _decide_from_a_guess(rows: list[_Row]) -> bool | None:
    """A shortcut. Floating point guesses a factor or a negative direction; integers check it."""
    n = len(rows)
    if n > 6000 or not all(1e-300 < row[i] < 1e300 for i, row in enumerate(rows)):
        return None
    scales = [Fraction(2**25.5 / math.sqrt(row[i])) for i, row in enumerate(rows)]
    matrix = np.zeros((n, n))
    for i, row in enumerate(rows):
        entries = [round(c * scales[i] * scales[j]) for j, c in row.items()]
        if max(map(abs, entries)) > 2**52:
            return False  # A 2×2 minor is negative.
        matrix[i, list(row)] = entries
    try:
        factor = np.rint(np.linalg.cholesky(matrix - (n + 8) * 2.0**25 * np.eye(n)))
    except np.linalg.LinAlgError:
        lowest = np.linalg.eigh(matrix).eigenvectors[:, 0].tolist()
        v = [Fraction(entry) * scale for entry, scale in zip(lowest, scales, strict=True)]
        curvature = sum(v[i] * c * v[j] for i, row in enumerate(rows) for j, c in row.items())
        return False if curvature < 0 else None
    # Rows this short keep every partial sum an integer below 2**53, which float64 holds exactly.
    rest = (matrix - factor @ factor.T).astype(np.int64)
    if (factor * factor).sum(axis=1).max() < 2**52 and np.abs(rest).max() < 2**48:
        # The n allows for the rounding of the entries to integers.
        return bool((2 * rest.diagonal() >= np.abs(rest).sum(axis=1) + n).all()) or None
    return None
