"""The dual bound.

For any d and z with Q = C/2 + diag(d) positive semidefinite, where C is A off its diagonal,

    f(x) = f(z) + (x - z)'Q(x - z) + Σ_i [f(z + (x_i - z_i)·e_i) - f(z) - d_i·(x_i - z_i)²],

so f(z) plus each bracket's least value is a lower bound. SC1 is the case z = x, d = α + diag(A)/2.
"""

from __future__ import annotations

import itertools
from fractions import Fraction

import numpy as np

from discopt._verification.definite import is_semidefinite
from discopt._verification.problem import FractionPOPI, at
from discopt.verdict import DualEvidence, SC1Evidence


def dual_bound(
    f: FractionPOPI, evidence: SC1Evidence | DualEvidence, x: list[Fraction]
) -> Fraction | None:
    """The bound that the evidence gives, or None if it gives none."""
    multipliers = _multipliers(f, evidence, x)
    if multipliers is None:
        return None
    d, z = multipliers
    bound = f.value(z)
    for i, (low, high) in enumerate(f.ranges):
        line = f.line(z, i)
        tilted = [line[0] - d[i] * z[i] ** 2, line[1] + 2 * d[i] * z[i], line[2] - d[i], *line[3:]]
        bound += min(at(tilted, w) for w in _turns(tilted, low, high)) - at(line, z[i])
    return bound if is_semidefinite(f.free_matrix(d)) else None


def _multipliers(
    f: FractionPOPI, evidence: SC1Evidence | DualEvidence, x: list[Fraction]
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


def _turns(polynomial: list[Fraction], low: int, high: int) -> list[int]:
    """Integers, both ends among them, between which the polynomial is monotone or has no others."""
    if high - low < 20:
        return list(range(low, high + 1))
    slope = [k * c for k, c in enumerate(polynomial)][1:]
    points = set(_turns(slope, low, high) if len(slope) > 1 else (low, high))
    for left, right in itertools.pairwise(sorted(points)):
        while right - left > 1 and at(slope, left) * at(slope, right) < 0:
            middle = (left + right) // 2
            same = at(slope, left) * at(slope, middle) > 0
            left, right = (middle, right) if same else (left, middle)
        points |= {left, right}
    return sorted(points)
