"""Reduced-cost fixing: the LP's prices rule out values that cannot lead to a good point."""

from __future__ import annotations

import math

import numpy as np

from discopt._solvers.highs import Ending, LinearProgram, LinearSolver
from discopt._support.values import ROUNDOFF
from discopt.box import Floats
from discopt.certificates._task import Steps, solved
from discopt.run import Run


class ReducedCosts:
    """Any prices give valid bounds, rounding included, so the LP solver need not be trusted."""

    def __init__(self, program: LinearProgram, prices: Floats) -> None:
        self._lower, self._upper = program.lower, program.upper
        sides = np.where(prices > 0, program.row_upper, program.row_lower)
        prices, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (prices, sides))
        reach = np.maximum(np.abs(self._lower), np.abs(self._upper))
        self._reduced = program.costs + prices @ program.matrix
        with np.errstate(invalid="ignore", over="ignore"):
            least = np.minimum(self._reduced * self._lower, self._reduced * self._upper).sum()
            size = np.abs(prices) @ (abs(program.matrix) @ reach + np.abs(sides))
            size += np.abs(program.costs) @ reach
            rounding = 8 * (sum(program.matrix.shape) + 8) * ROUNDOFF * size
            self._bound = float(least - prices @ sides - rounding)

    def narrowed(self, program: LinearProgram, cutoff: float) -> LinearProgram:
        """The program, with bounds that keep each integer point that costs no more than this."""
        room = cutoff - self._bound
        if not 0 <= room < math.inf:
            return program
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = np.floor(room / np.abs(self._reduced) * (1 + 1e-9))
        lower = np.where(self._reduced < 0, self._upper - steps, self._lower)
        upper = np.where(self._reduced > 0, self._lower + steps, self._upper)
        return program._replace(
            lower=np.maximum(lower, program.lower), upper=np.minimum(upper, program.upper)
        )


def reduced_costs(program: LinearProgram, run: Run) -> Steps[ReducedCosts]:
    """Solve the LP, a slice at a time."""
    solver = LinearSolver(program, run)
    is_solved = (yield from solved(solver, run)) is Ending.SOLVED
    return ReducedCosts(program, solver.prices() if is_solved else np.zeros(len(program.row_lower)))
