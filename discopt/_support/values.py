"""What an objective returns, as a float that keeps its place in the order of exact values."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np

ROUNDOFF = 2.0**-53
"""The largest share of a number that one rounding to float64 changes it by."""
_ALWAYS_EXACT = 2.0**53


class Rounded(float):
    """The float nearest to `exact`. It compares, subtracts and negates as `exact` does.

    Searches and proofs can so tell 10**18 from 10**18 + 1 without knowing of it.
    """

    __slots__ = ("exact",)
    exact: int | Fraction

    def __new__(cls, exact: int | Fraction) -> Rounded:
        rounded = super().__new__(cls, exact)
        rounded.exact = exact
        return rounded

    def __lt__(self, other: float) -> bool:
        return self.exact < exact_value(other)

    def __le__(self, other: float) -> bool:
        return self.exact <= exact_value(other)

    def __gt__(self, other: float) -> bool:
        return self.exact > exact_value(other)

    def __ge__(self, other: float) -> bool:
        return self.exact >= exact_value(other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, numbers.Real) and self.exact == exact_value(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.exact)

    def __neg__(self) -> Rounded:
        return Rounded(-self.exact)

    def __sub__(self, other: float) -> float:
        if not math.isfinite(other):
            return -other
        return float(self.exact - Fraction(exact_value(other)))

    def __rsub__(self, other: float) -> float:
        return -(self - other)

    def __reduce__(self) -> tuple[object, ...]:
        return Rounded, (self.exact,)


class Infeasible(float):
    """+inf, at a point that violates constraints. Two compare and subtract as their violations do.

    Every search is so led towards feasible points, and a run keeps the least violating one.

    Attributes:
        violation: How far the constraints are violated, in all.
        is_screened: A cheap constraint is violated, so no other was tried. That ranks as worse.
    """

    __slots__ = ("is_screened", "violation")
    violation: float
    is_screened: bool

    def __new__(cls, violation: float, is_screened: bool) -> Infeasible:
        value = super().__new__(cls, math.inf)
        value.violation, value.is_screened = violation, is_screened
        return value

    def __lt__(self, other: float) -> bool:
        return isinstance(other, Infeasible) and self._rank < other._rank

    def __gt__(self, other: float) -> bool:
        return self._rank > other._rank if isinstance(other, Infeasible) else other < math.inf

    def __le__(self, other: float) -> bool:
        return not self > other

    def __ge__(self, other: float) -> bool:
        return not self < other

    def __eq__(self, other: object) -> bool:
        return self._rank == other._rank if isinstance(other, Infeasible) else other == math.inf

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(math.inf)

    def __sub__(self, other: float) -> float:
        if not isinstance(other, Infeasible):
            return math.inf - other
        if self.is_screened != other.is_screened:
            return math.inf if self.is_screened else -math.inf
        return self.violation - other.violation

    def __reduce__(self) -> tuple[object, ...]:
        return Infeasible, (self.violation, self.is_screened)

    @property
    def _rank(self) -> tuple[bool, float]:
        return self.is_screened, self.violation


def exact_value(value: Any) -> int | Fraction | float:
    """The number that a value stands for."""
    return value.exact if isinstance(value, Rounded) else float(value)


def change_between(value: float, after: float) -> float:
    """The change in going from one value to the other, either of which may be infinite."""
    return 0.0 if after == value else after - value


def round_down(value: Fraction | float) -> float:
    """The largest float that is not above `value`."""
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def as_value(returned: Any) -> float:
    """What an objective returned, as a float, with NaN as +inf."""
    if not isinstance(returned, float):
        if type(returned) in (int, np.int64) and abs(value := float(returned)) < _ALWAYS_EXACT:
            return value
        return _converted(returned)
    if type(returned) in (Rounded, Infeasible):
        return returned
    return float(returned) if returned == returned else math.inf


def as_values(returned: Any) -> list[float]:
    """`as_value` of each item of a flat array."""
    array = np.asarray(returned)
    if array.dtype == np.float64:
        values: list[float] = np.where(np.isnan(array), math.inf, array).tolist()
        return values
    return list(map(as_value, array.tolist()))


def _converted(returned: Any) -> float:
    try:
        if isinstance(returned, str | bytes):
            raise TypeError
        value = float(returned)
    except TypeError:
        raise TypeError(f"the objective must return one real number, got {returned!r}") from None
    if not math.isfinite(value):
        return value if value < 0 else math.inf
    if isinstance(returned, np.ndarray):
        return as_value(returned.item())
    if isinstance(returned, int | np.integer):
        is_exact = abs(value) < _ALWAYS_EXACT or int(returned) == value
        return value if is_exact else Rounded(int(returned))
    if hasattr(returned, "as_integer_ratio"):  # A fraction, a decimal or a long double.
        exact = Fraction(*returned.as_integer_ratio())
    elif isinstance(returned, numbers.Rational):
        exact = Fraction(int(returned.numerator), int(returned.denominator))
    else:
        return value
    return value if exact == value else Rounded(exact)
