"""Simulated annealing."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from discopt._support import costs
from discopt._support.validation import check_real, has, optional_count
from discopt.box import Point
from discopt.neighborhoods._queries import random_move
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form
from discopt.protocols import LocalSearch, Neighborhood, Objective
from discopt.run import Run
from discopt.searches._compiled.annealer import Annealer
from discopt.searches._compiled.grid import MAX_WIDTH, Grid, has_kernel_moves, search_grids
from discopt.searches._compiled.polynomial import PolynomialGrid
from discopt.searches._compiled.quadratic import QuadraticGrid
from discopt.searches._lengths import Lengths
from discopt.searches._temperatures import Schedule
from discopt.walk import Trial, Walk

_GridMaker = Callable[[Point, Point, Point], Grid]

_FIRST_SWEEPS = 24
# The most replicas that a kernel runs, times the fewest sweeps worth running.
_LEAST_REPLICA_SWEEPS = 32 * 4


@attrs.frozen
class Annealing(LocalSearch):
    """Accept worse moves ever less often, and return the best point found.

    On a polynomial with the `CoordinateNeighborhood`, this is a compiled heat bath that draws
    each variable from its whole line, for 16 or 32 replicas at once. Anything else gets Metropolis
    steps in Python, with the objective's deltas if it has them.

    Attributes:
        neighborhood: Where moves come from.
        sweeps: The length of an anneal; a sweep is one step for each variable. None starts short
            and grows with each anneal of the run. A limit that is near shortens it.
        temperatures: The first and last, in the units of f. None measures the instance.
    """

    neighborhood: Neighborhood = attrs.field(factory=CoordinateNeighborhood, validator=has("moves"))
    sweeps: int | None = attrs.field(default=None, validator=optional_count(1))
    temperatures: tuple[float, float] | None = attrs.field(default=None)

    @temperatures.validator
    def _check_temperatures(self, _: object, pair: tuple[float, float] | None) -> None:
        if pair is not None and not (
            np.shape(pair) == (2,)
            and math.inf
            > check_real("temperatures", pair[0])
            >= check_real("temperatures", pair[1])
            > 0
        ):
            raise ValueError(f"temperatures must be (hot, cold) with hot >= cold > 0, got {pair}")

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Anneal once from `start`."""
        n = objective.domain.n
        memory = run.state(self, objective, lambda: _Memory(Lengths(_FIRST_SWEEPS, 50 + 4 * n)))
        make = _grid_maker(objective) if has_kernel_moves(self.neighborhood) else None
        moves = int(np.minimum(objective.domain.widths, MAX_WIDTH).sum())
        frugal = memory.annealer is None and run.evaluations_left < _LEAST_REPLICA_SWEEPS * moves
        if make is None or frugal:
            return self._search_in_python(objective, start, memory, run)
        return self._search_compiled(objective, make, start, memory, run)

    def _given_schedule(self) -> Schedule | None:
        return None if self.temperatures is None else Schedule.between(*self.temperatures)

    def _search_compiled(
        self, objective: Objective, make: _GridMaker, start: Point, memory: _Memory, run: Run
    ) -> Point:
        sweeps = self.sweeps

        def improve(grid: Grid, k: Point) -> Point:
            nonlocal sweeps
            if memory.annealer is None or memory.annealer.grid is not grid:
                memory.annealer = Annealer(objective, grid, self._given_schedule(), run)
            sweeps = sweeps or memory.lengths.take(run, memory.annealer.sweep_seconds)
            return memory.annealer.anneal(k, sweeps)

        return search_grids(objective, start, run, make, improve)

    def _search_in_python(
        self, objective: Objective, start: Point, memory: _Memory, run: Run
    ) -> Point:
        walk, n = Walk(objective, start, run), objective.domain.n

        def propose() -> Trial | None:
            move = random_move(self.neighborhood, objective.domain, walk.x, run.rng)
            return None if move is None else walk.score(move)

        schedule = self._given_schedule() or memory.schedule
        if schedule is None:
            # A rough descent, whose last refusals show what it costs to leave a minimum.
            rises = []
            for _ in range(min(40 + 6 * n, 2000)):
                if (trial := propose()) is None:
                    return walk.x
                if trial.change < 0:
                    walk.take(trial)
                else:
                    rises.append(trial.change)
            schedule = memory.schedule = Schedule.from_sampled_rises(
                np.array(rises[len(rises) // 2 :])
            )
        best, best_value = walk.x, walk.value
        sweeps = self.sweeps or memory.lengths.take(run, costs.PYTHON_STEP * n)
        steps, seconds = max(1, min(sweeps * n, run.evaluations_left)), run.seconds_left
        step, progress, temperature = 0, 0.0, schedule.hot
        while progress < 1 and (trial := propose()) is not None:
            if trial.change <= temperature * run.rng.standard_exponential():
                walk.take(trial)
                if walk.value < best_value:
                    best, best_value = walk.x, walk.value
            step += 1
            if step % min(n, 64) == 0:
                used = 1 - run.seconds_left / seconds if 0 < seconds < math.inf else 0.0
                progress = max(step / steps, used)
                temperature = float(schedule.at(np.array(progress)))
        return best


def _grid_maker(objective: Objective) -> _GridMaker | None:
    if (quadratic := popi_form(objective)) is not None:
        return functools.partial(QuadraticGrid, quadratic)
    polynomial = polynomial_form(objective)
    return None if polynomial is None else functools.partial(PolynomialGrid, polynomial)


@attrs.define
class _Memory:
    """What one run's anneals of one objective share."""

    lengths: Lengths
    annealer: Annealer | None = None
    schedule: Schedule | None = None
