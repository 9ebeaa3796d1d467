"""Exact minimisation of polynomials in one integer variable, without listing the range.

A polynomial is its coefficients, constant first, as integers or fractions.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

Exact = TypeVar("Exact", int, Fraction)

# A range this short is quicker to list than to bisect. At high degrees, so is a longer one.
_SHORT = 12


def value(polynomial: Sequence[Exact], at: int) -> Exact:
    """The polynomial's value, by Horner's rule."""
    total = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        total = total * at + coefficient
    return total


def shifted(polynomial: Sequence[Exact], by: int) -> list[Exact]:
    """The coefficients of w ↦ p(w + by)."""
    result = list(polynomial)
    for done in range(len(result) - 1):
        for k in range(len(result) - 2, done - 1, -1):
            result[k] += by * result[k + 1]
    return result


def product(left: Sequence[Exact], right: Sequence[int]) -> list[Exact]:
    """The coefficients of p·q."""
    result = [left[0] * 0] * (len(left) + len(right) - 1)
    for (i, p), (j, q) in itertools.product(enumerate(left), enumerate(right)):
        result[i + j] += p * q
    return result


def turning_points(
    numerator: Sequence[Exact], low: int, high: int, denominator: Sequence[int] = (1,)
) -> list[int]:
    """Integers of [low, high], ascending, between which the ratio only falls or only rises.

    They include both ends and the largest minimiser. The denominator is positive on the range.
    """
    if high - low < max(_SHORT, (len(numerator) - 2) ** 2):
        return list(range(low, high + 1))
    ahead = product(shifted(numerator, 1), denominator)
    here = product(numerator, shifted(denominator, 1))
    # This has the sign of ratio(w + 1) - ratio(w); the leading terms cancel.
    step = [p - q for p, q in zip(ahead[:-1], here[:-1], strict=True)]
    points = {low, high}
    if len(step) > 1:
        for left, right in itertools.pairwise(turning_points(step, low, high - 1)):
            rising = value(step, right) > 0
            if (value(step, left) > 0) == rising:
                continue
            while right - left > 1:
                middle = (left + right) // 2
                if (value(step, middle) > 0) == rising:
                    right = middle
                else:
                    left = middle
            points.add(right)
    return sorted(points)


def minimum(polynomial: Sequence[Exact], low: int, high: int) -> Exact:
    """The least value over the integers of [low, high]."""
    return min(value(polynomial, w) for w in turning_points(polynomial, low, high))
