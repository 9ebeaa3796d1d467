"""Adding to f the terms of a `RowEvidence`, none of which is above 0 at a feasible point."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from discopt._verification.problem import FractionPOPI
from discopt.constraints.rows import PolynomialRows
from discopt.verdict import RowEvidence

_Terms = list[tuple[tuple[int, ...], Fraction]]


def add_constraints(f: FractionPOPI, rows: PolynomialRows, evidence: RowEvidence) -> bool:
    """Return whether the evidence is well formed."""
    weights = evidence.multipliers, evidence.penalties
    if not all(np.shape(each) == (rows.count,) and np.isfinite(each).all() for each in weights):
        return False
    for row in np.flatnonzero(np.any(weights, axis=0)).tolist():
        terms, (price, penalty) = _terms(rows, row), (Fraction(each[row]) for each in weights)
        side = float(rows.upper[row] if price > 0 else rows.lower[row])
        degree = max((len(variables) for variables, _ in terms), default=1)
        is_equation = rows.lower[row] == rows.upper[row] and degree == 1
        if math.isinf(side) or degree > 2 or penalty < 0 or (penalty and not is_equation):
            return False
        terms.append(((), -Fraction(side)))
        room = _tolerance(f, terms, Fraction(rows.tolerance.share[row]))
        for variables, coefficient in terms:
            f.add(variables, price * coefficient)
        for (some, a), (others, b) in itertools.product(terms if penalty else (), repeat=2):
            f.add(some + others, penalty * a * b)
        f.add((), -abs(price) * room - penalty * room**2)
    return True


def _terms(rows: PolynomialRows, row: int) -> _Terms:
    entries = slice(*rows.matrix.indptr[row : row + 2])
    pairs = zip(
        rows.matrix.indices[entries].tolist(), rows.matrix.data[entries].tolist(), strict=True
    )
    return [((k,) if k < rows.n else rows.monomials[k - rows.n], Fraction(c)) for k, c in pairs]


def _tolerance(f: FractionPOPI, terms: _Terms, share: Fraction) -> Fraction:
    """The most by which a point of the box can pass the side, and still count as feasible."""
    if not share:
        return share
    size = sum(abs(c) * math.prod(max(map(abs, f.ranges[i])) for i in term) for term, c in terms)
    rounding = Fraction(len(terms) + 4, 2**52)
    return (share + rounding) * (1 + rounding) * size
