"""Noticing a fraction that is lost beside a big M, as in 10.01 - 1e15.

The sum is an integer in float64, and its constraint would pass for an exact one. So it is held as a
`Fraction` until it becomes a bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from discopt.constraints._tolerance import NO_FRACTIONS

LEAST_BIG = 2.0**41
"""Beside less than this, what is lost is within a constraint's tolerance."""


def unrounded(total: Any, parts: Sequence[Any]) -> Any:
    """`total`, unless it is big and has lost the fractions of its parts: then their exact sum."""
    if type(total) is not float or not (LEAST_BIG <= abs(total) < NO_FRACTIONS and total % 1 == 0):
        return total
    exact = sum(map(Fraction, parts), Fraction(0))
    return total if abs(exact - round(exact)) < 1e-9 else exact


def as_fractional_float(number: Any) -> Any:
    """A float beside a `Fraction` that is still no integer. Any other number is left as it is."""
    if not isinstance(number, Fraction):
        return number
    nearest = float(number)
    if nearest % 1 or nearest == number:
        return nearest
    return math.nextafter(nearest, math.inf if number > nearest else -math.inf)
