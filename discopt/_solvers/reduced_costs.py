"""What prices on a program's rows prove, whoever suggested them."""

from __future__ import annotations

import math

import numpy as np

from discopt._solvers.program import LinearProgram
from discopt._support.arrays import Floats
from discopt._support.values import ROUNDOFF


class ReducedCosts:
    """Any prices give valid bounds, rounding included, so the LP solver need not be trusted.

    Args:
        tolerances: The share of its size by which each row may be violated.

    Attributes:
        bound: No point of the program costs less. It says nothing unless it is finite.
    """

    @np.errstate(invalid="ignore", over="ignore")
    def __init__(
        self, program: LinearProgram, prices: Floats, tolerances: Floats | float = 0.0
    ) -> None:
        self._lower, self._upper = program.lower, program.upper
        sides = np.where(prices > 0, program.row_upper, program.row_lower)
        prices, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (prices, sides))
        reach = np.maximum(np.abs(self._lower), np.abs(self._upper))
        self._reduced = program.costs + prices @ program.matrix
        least = np.minimum(self._reduced * self._lower, self._reduced * self._upper).sum()
        sizes = np.abs(prices) * (abs(program.matrix) @ reach + np.abs(sides))
        size = sizes.sum() + np.abs(program.costs) @ reach
        rounding = 8 * (sum(program.matrix.shape) + 8) * ROUNDOFF * size
        self.bound = float(least - prices @ sides - rounding - np.sum(tolerances * sizes) - 1e-290)

    def narrowed(self, program: LinearProgram, cutoff: float) -> LinearProgram:
        """Reduced-cost fixing of the integer columns. It keeps each point up to this cost."""
        room = cutoff - self.bound
        if not 0 <= room < math.inf:
            return program
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = np.floor(room / np.abs(self._reduced) * (1 + 1e-9))
        steps[~program.is_integer] = np.inf
        lower = np.where(self._reduced < 0, self._upper - steps, self._lower)
        upper = np.where(self._reduced > 0, self._lower + steps, self._upper)
        return program._replace(
            lower=np.maximum(lower, program.lower), upper=np.minimum(upper, program.upper)
        )
