"""From an LP to integer points, in steps that can be spread over several proposals."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from discopt._solvers.highs import Ending, LinearSolver
from discopt._solvers.program import scaled_costs
from discopt._support.arrays import Floats, Point
from discopt.escapes._highs.relaxation import INTEGRALITY, TangentLP, fractional, tangent_program
from discopt.run import Run

# These trade the quality of one dive against the number and variety of dives (suite `race`).
_STEP_SECONDS = 0.1
# A variable this near to the integer above goes there together with the one that is chosen.
_NEARLY_INTEGER = 0.1
_MAX_TANGENTS = 8
# The range of the noise on each cost, relative to its size. A tangent deserves less trust.
_LINEAR_NOISE, _TANGENT_NOISE = (0.003, 0.3), (0.1, 0.5)


class Diver:
    """Makes integer points from the LP, without end.

    Attributes:
        x: The point near which to linearise. The caller keeps it up to date.
        steps: Each does a little work, and gives a point or None.
    """

    def __init__(self, relaxation: TangentLP, x: Point, run: Run) -> None:
        self.x, self._relaxation, self._model, self._run = x, relaxation, relaxation.model, run
        self._program = tangent_program(self._model, x.astype(np.float64))
        self._solver = LinearSolver(self._program, run)
        # In a knapsack, each item that is rounded up would otherwise push out a better one.
        # Equations need that freedom, or the dive soon meets a dead end.
        self._keeps_integer_parts = not (self._model.scaled.lower == self._model.scaled.upper).any()
        self._origin = np.clip(0.0, self._program.lower, self._program.upper)
        self.steps = self._steps()

    def _steps(self) -> Iterator[Point | None]:
        least, most = _LINEAR_NOISE if self._model.is_linear else _TANGENT_NOISE
        noise = 0.0
        while True:
            self._start_at_root()
            values = yield from self._follow_tangents(noise)
            if values is None:
                yield None
            else:
                yield from self._dive(values)
            noise = least * (most / least) ** self._run.rng.random()

    def _start_at_root(self) -> None:
        if self._model.rows.monomials:
            self._program = tangent_program(self._model, self.x.astype(np.float64))
            self._solver = LinearSolver(self._program, self._run)
        else:
            self._solver.set_bounds(self._program.lower, self._program.upper)
            self._solver.take_basis(self._relaxation.solver)

    def _follow_tangents(self, noise: float) -> Generator[Point | None, None, Floats | None]:
        """Solve with noisy costs. If f is curved, move towards the optimum and linearise again."""
        model, rng = self._model, self._run.rng
        # The tangent at x itself tends to lead back to x, so start some way from it.
        centre = self._origin + rng.random() ** 2 * (self.x - self._origin)
        values = None
        for _ in range(1 if model.is_linear else _MAX_TANGENTS):
            costs = model.gradient(centre)
            sizes = np.abs(costs) if costs.any() else 1.0
            self._solver.set_costs(scaled_costs(costs + noise * sizes * rng.normal(size=model.n)))
            previous, values = values, (yield from self._solve())
            if values is None:
                return None
            if len(fractional(values)):
                # Where vertices are fractional, the time is better spent on the dive.
                break
            if previous is not None and np.allclose(values, previous):
                break
            yield model.nearest_point(values)
            centre += rng.uniform(0.3, 1.0) * (values - centre)
            noise /= 2
        return values

    def _dive(self, values: Floats) -> Iterator[Point | None]:
        """Round variables up until all are integers. At a dead end, round what is left."""
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        while len(unsettled := fractional(values)):
            if self._keeps_integer_parts:
                lower = np.clip(np.floor(values + INTEGRALITY), lower, upper)
            shortfalls = np.ceil(values[unsettled]) - values[unsettled]
            chosen = unsettled[shortfalls.argmin()]
            raised = np.append(unsettled[shortfalls < _NEARLY_INTEGER], chosen)
            trial = lower.copy()
            trial[raised] = np.ceil(values[raised])
            self._solver.set_bounds(trial, upper)
            if (deeper := (yield from self._solve())) is not None:
                lower = trial
            else:
                upper[chosen] = np.floor(values[chosen])
                self._solver.set_bounds(lower, upper)
                if (deeper := (yield from self._solve())) is None:
                    break
            values = deeper
        yield self._model.nearest_point(values)

    def _solve(self) -> Generator[None, None, Floats | None]:
        ending = Ending.CUT_SHORT
        while ending is Ending.CUT_SHORT:
            yield None
            ending = self._solver.solve(_STEP_SECONDS)
        return self._solver.values() if ending is Ending.SOLVED else None
