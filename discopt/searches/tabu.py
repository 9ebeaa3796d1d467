"""Tabu search."""

from __future__ import annotations

import functools
import itertools
import math

import attrs
import numpy as np

from discopt._kernels import single
from discopt._support import costs
from discopt._support.validation import has, optional_count
from discopt.box import Point
from discopt.neighborhoods._queries import contenders
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.popi import popi_form
from discopt.protocols import LocalSearch, Neighborhood, Objective
from discopt.run import Run
from discopt.searches._compiled.grid import CHUNK_SECONDS, has_kernel_moves, search_grids
from discopt.searches._compiled.quadratic import QuadraticGrid
from discopt.searches._lengths import Lengths
from discopt.walk import Walk


@attrs.frozen
class TabuSearch(LocalSearch):
    """Always take the best move, uphill too, but leave recently moved variables alone.

    A move is barred while every variable that it changes is tabu, unless it gives a new best.
    It is compiled on a POP_I objective with the `CoordinateNeighborhood`.

    Attributes:
        neighborhood: Where moves come from.
        steps: Moves in one search. None starts at twice the variables and grows with each search.
        tenure: For how many moves a variable stays tabu. None draws it anew for each move.
    """

    neighborhood: Neighborhood = attrs.field(factory=CoordinateNeighborhood, validator=has("moves"))
    steps: int | None = attrs.field(default=None, validator=optional_count(1))
    tenure: int | None = attrs.field(default=None, validator=optional_count(1))

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best point on one walk from `start`."""
        n = objective.domain.n
        lengths = run.state(self, objective, lambda: Lengths(10 + 2 * n, 200 * n))
        form = popi_form(objective) if has_kernel_moves(self.neighborhood) else None
        if form is None:
            steps = self.steps or lengths.take(run, costs.python_scan(n))
            return self._walk_in_python(objective, start, steps, run)
        seconds = costs.tabu_step(n, form.coupling.nnz)
        steps = self.steps or lengths.take(run, seconds)
        return search_grids(
            objective,
            start,
            run,
            functools.partial(QuadraticGrid, form),
            lambda grid, k: self._walk(objective, grid, k, steps, seconds, run),
        )

    def _tenures(self, size: int, free: int, run: Run) -> Point:
        if self.tenure is not None:
            return np.full(size, min(self.tenure, free - 1))
        # Mostly short, to search closely, with a few long enough to break out of a cycle.
        tenures = free // 100 + run.rng.integers(2, 3 + min(9, free // 6), size)
        longer = run.rng.integers(0, 1 + free // 4, size) * (run.rng.random(size) < 0.05)
        return np.asarray(np.minimum(tenures + longer, free - 1))

    def _walk(
        self,
        objective: Objective,
        grid: QuadraticGrid,
        start: Point,
        steps: int,
        seconds: float,
        run: Run,
    ) -> Point:
        k, best, field = start.copy(), start.copy(), grid.field(start)
        free_at, energies = np.zeros(grid.n, np.int64), np.zeros(2)
        free, done = int((grid.counts > 1).sum()), 0
        while done < steps:
            affordable = min(
                steps - done, CHUNK_SECONDS / seconds, run.evaluations_left / grid.moves
            )
            chunk, lowest = max(1, int(affordable)), energies[1]
            run.spend(chunk * grid.moves, work=chunk * seconds)
            state = k, field, free_at, best, energies, self._tenures(chunk, free, run), done
            single.tabu_steps(run.compiling, *grid.rows, grid.table, grid.counts, *state)
            if energies[1] < lowest:
                run.confirm(objective, grid.point(best))
            done += chunk
        return best

    def _walk_in_python(self, objective: Objective, start: Point, steps: int, run: Run) -> Point:
        walk = Walk(objective, start, run)
        best, best_value = walk.x, walk.value
        free, free_at = int(np.count_nonzero(objective.domain.widths)), [0] * len(start)
        tenures = self._tenures(min(steps, 1009), max(free, 1), run).tolist()
        for step, tenure in zip(range(steps), itertools.cycle(tenures)):
            trials = list(walk.score_all(contenders(self.neighborhood, objective, walk.x)))
            allowed = [
                trial
                for trial in trials
                if trial.value < best_value - 1e-9 * abs(trial.change)
                or (trial.value < math.inf and any(free_at[i] <= step for i in trial.move.indices))
            ]
            if not allowed:
                if max(free_at) <= step:
                    break
                free_at = [0] * len(start)
                continue
            lowest = min(trial.value for trial in allowed)
            ties = [trial for trial in allowed if trial.value == lowest]
            chosen = ties[int(run.rng.random() * len(ties))]
            walk.take(chosen)
            for index in chosen.move.indices:
                free_at[index] = step + 1 + tenure
            if walk.value < best_value:
                best, best_value = walk.x, walk.value
        return best
