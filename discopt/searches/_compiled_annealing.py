"""Annealing a grid: the cooling, and what is kept of the replicas."""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels import single
from discopt.box import Floats, Point
from discopt.protocols import Objective
from discopt.run import Run, RunStopped
from discopt.searches._grid import CHUNK_SECONDS, Grid
from discopt.searches._population import Population
from discopt.searches._temperatures import Schedule, measure

# Above this mean degree, two replicas differ in one connected patch and grafting gains nothing.
_MAX_GRAFT_DEGREE = 12


class GridAnnealer:
    """Anneals one grid, again and again."""

    def __init__(
        self, objective: Objective, grid: Grid, schedule: Schedule | None, run: Run
    ) -> None:
        self.objective, self.grid, self.run = objective, grid, run
        self.schedule = schedule or measure(grid, run)
        run.checkpoint()
        self.population = Population(grid, self.schedule.cold, run)
        self.sweep_seconds = self.population.sweep_seconds
        """Starts as an estimate, and follows the clock under a time limit."""

    def anneal(self, start: Point, sweeps: int) -> Point:
        """Return the best point that an anneal of about this length finds, or else `start`."""
        grid = self.grid
        self.population.reset(start)
        try:
            self._cool(sweeps)
            k, energy = self._harvest()
            self.run.checkpoint()
        except (RunStopped, KeyboardInterrupt):
            # Even a replica that is still warm may beat the best point so far.
            self.run.confirm(self.objective, grid.point(self._best_replica()))
            raise
        return k if energy <= grid.energy(start, grid.field(start)) else start

    def _cool(self, sweeps: int) -> None:
        run, population = self.run, self.population
        per_sweep = self.grid.moves * population.lanes
        sweeps = int(min(sweeps, max(1, run.evaluations_left / per_sweep)))
        chunk = max(1, int(CHUNK_SECONDS / population.sweep_seconds))
        harvest_seconds = 30 * self.grid.sweep_seconds
        progress, pace = 0.0, 1 / sweeps
        while progress < 1 - 1e-9:
            before = run.seconds_left
            if before < math.inf:
                # Cool faster sooner than be cut off while hot.
                spare = max(0.98 * before - harvest_seconds, before / 2, self.sweep_seconds)
                pace = max(1 / sweeps, (1 - progress) * self.sweep_seconds / spare)
            count = max(1, min(chunk, round((1 - progress) / pace)))
            shares = np.minimum(progress + pace * np.arange(1, count + 1), 1)
            run.spend(count * per_sweep, work=count * population.sweep_seconds)
            population.sweep(self.schedule.at(shares))
            if before < math.inf:
                self.sweep_seconds += 0.2 * (
                    (before - run.seconds_left) / count - self.sweep_seconds
                )
            progress = shares[-1]
        population.sweep(np.zeros(2))

    def _best_replica(self) -> Point:
        k = self.population.replica(int(self.population.energies().argmin()))
        self.grid.settle(k, self.grid.field(k), self.run)
        return k

    def _harvest(self) -> tuple[Point, float]:
        grid, run = self.grid, self.run
        order = self.population.energies().argsort()
        k = self.population.replica(order[0])
        field = grid.field(k)
        if grid.coupling.nnz <= _MAX_GRAFT_DEGREE * grid.n:
            for lane in order[1:]:
                if run.seconds_left > 10 * grid.sweep_seconds and not run.stopped:
                    self._graft(k, field, self.population.replica(lane))
            elite = run.best_x if self.objective is run.objective else None
            if elite is not None and (donor := grid.position(elite)) is not None:
                self._graft(k, field, donor)
        grid.settle(k, field, run)
        run.confirm(self.objective, grid.point(k))
        return k, grid.energy(k, field)

    def _graft(self, k: Point, field: Floats, donor: Point) -> None:
        grid = self.grid
        for image in (donor, grid.counts - 1 - donor) if grid.mirrored else (donor,):
            single.graft(self.run.compiling, *grid.rows, grid.table, k, field, image)
