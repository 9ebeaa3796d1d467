"""Putting "is any point better?" to HiGHS in terms that its tolerances cannot blur."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from discopt._solvers.program import COST_BITS, LARGEST_SAFE, LinearProgram
from discopt.box import Floats

_MAX_DECIMALS = 6


class Ranking(NamedTuple):
    """Costs for HiGHS, which times `unit` are f's slopes, or a part of them.

    Attributes:
        is_integer: The costs are small integers, so HiGHS can tell any two values apart.
        blur: What is left of f differs from 0 by this much at most.
    """

    costs: Floats
    unit: Fraction
    is_integer: bool
    blur: Fraction = Fraction(0)


def rankings(slopes: list[Fraction], program: LinearProgram) -> list[Ranking]:
    """Integer costs that order points exactly as f does, the later breaking ties; or real ones.

    A price such as 1.99 is an integer number of cents plus a tiny error of float64. Those errors
    are again small multiples of one number.
    """
    if (exact := _in_small_integers(slopes)) is not None:
        return [exact]
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper)).tolist()
    distinct = set(slopes)
    for unit in (Fraction(1, 10**decimals) for decimals in range(_MAX_DECIMALS + 1)):
        if any(abs(slope / unit - round(slope / unit)) > 1e-6 for slope in distinct):
            continue
        errors = [slope - round(slope / unit) * unit for slope in slopes]
        first = _in_small_integers(
            [slope - error for slope, error in zip(slopes, errors, strict=True)]
        )
        blur = 2 * sum(float(abs(e)) * far for e, far in zip(errors, reach, strict=True) if e)
        second = _in_small_integers(errors)
        if first is not None and second is not None and blur < unit / 2:
            return [first._replace(blur=Fraction(blur)), second]
    unit = Fraction(2) ** (math.frexp(max(map(abs, distinct)))[1] - COST_BITS)
    return [Ranking(np.array([float(slope / unit) for slope in slopes]), unit, is_integer=False)]


def _in_small_integers(values: list[Fraction]) -> Ranking | None:
    distinct = set(values)
    scale = math.lcm(*(value.denominator for value in distinct))
    unit = Fraction(math.gcd(*(int(value * scale) for value in distinct)) or 1, scale)
    if max(map(abs, distinct)) > LARGEST_SAFE * unit:
        return None
    return Ranking(np.array([float(value / unit) for value in values]), unit, is_integer=True)
