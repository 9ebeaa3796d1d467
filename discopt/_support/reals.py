"""The kinds of number that a model takes."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Real: TypeAlias = float | Decimal | Fraction
RealArray: TypeAlias = "ArrayLike | Real | Sequence[RealArray]"

# For `isinstance`. Python does not count a `Decimal` among `numbers.Real`, which is slow to ask.
REAL_TYPES = (int, float, numbers.Real, Decimal)


class ScipySides(Protocol):
    """SciPy's `Bounds`, or one of its constraints."""

    @property
    def lb(self) -> object: ...

    @property
    def ub(self) -> object: ...


def plain_number(value: Any) -> float:
    """A real number as a Python int, which stays exact, or else as a float."""
    if type(value) is float:
        return value
    if isinstance(value, (int, numbers.Integral, np.bool_)):
        return int(value)
    nearest = float(value)
    if isinstance(value, Decimal) and nearest.is_integer() and value == int(value):
        return int(value)
    return nearest
