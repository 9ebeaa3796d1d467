"""Annealing a grid: the cooling, and what is kept of the replicas."""

from __future__ import annotations

import math

import numpy as np

from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import Run, RunStopped
from discopt.searches._compiled.grid import CHUNK_SECONDS, Grid, Replicas
from discopt.searches._compiled.polynomial import PolynomialGrid, PolynomialReplicas
from discopt.searches._compiled.population import QuadraticReplicas
from discopt.searches._compiled.quadratic import QuadraticGrid
from discopt.searches._temperatures import Schedule


class Annealer:
    """Anneals one grid, again and again."""

    def __init__(
        self, objective: Objective, grid: Grid, schedule: Schedule | None, run: Run
    ) -> None:
        self.objective, self.grid, self.run = objective, grid, run
        self.schedule, self.replicas = _prepare(grid, schedule, run)
        self.sweep_seconds = self.replicas.sweep_seconds
        """Starts as an estimate, and follows the clock under a time limit."""

    def anneal(self, start: Point, sweeps: int) -> Point:
        """Return the best point that an anneal of about this length finds, or else `start`."""
        grid, run = self.grid, self.run
        self.replicas.reset(start)
        try:
            self._cool(sweeps)
            elite = run.best_x if self.objective is run.objective else None
            k = self.replicas.harvest(None if elite is None else grid.position(elite))
        except (RunStopped, KeyboardInterrupt):
            # Even a replica that is still warm may beat the best point so far.
            run.confirm(self.objective, grid.point(self.replicas.harvest(None)))
            raise
        run.confirm(self.objective, grid.point(k))
        run.checkpoint()
        return k if grid.energy(k) <= grid.energy(start) else start

    def _cool(self, sweeps: int) -> None:
        run, replicas = self.run, self.replicas
        per_sweep = self.grid.moves * replicas.lanes
        sweeps = int(min(sweeps, max(1, run.evaluations_left / per_sweep)))
        chunk = max(1, int(CHUNK_SECONDS / replicas.sweep_seconds))
        progress, pace = 0.0, 1 / sweeps
        while progress < 1 - 1e-9:
            before = run.seconds_left
            if before < math.inf:
                # Cool faster sooner than be cut off while hot.
                spare = max(
                    0.98 * before - replicas.harvest_seconds, before / 2, self.sweep_seconds
                )
                pace = max(1 / sweeps, (1 - progress) * self.sweep_seconds / spare)
            count = max(1, min(chunk, round((1 - progress) / pace)))
            shares = np.minimum(progress + pace * np.arange(1, count + 1), 1)
            run.spend(count * per_sweep, work=count * replicas.sweep_seconds)
            replicas.sweep(self.schedule.at(shares))
            if before < math.inf:
                self.sweep_seconds += 0.2 * (
                    (before - run.seconds_left) / count - self.sweep_seconds
                )
            progress = shares[-1]
        replicas.sweep(np.zeros(2))


def _prepare(grid: Grid, schedule: Schedule | None, run: Run) -> tuple[Schedule, Replicas]:
    if isinstance(grid, PolynomialGrid):
        replicas = PolynomialReplicas(grid, run)
        return schedule or replicas.measure(), replicas
    assert isinstance(grid, QuadraticGrid)
    schedule = schedule or grid.measure(run)
    run.checkpoint()
    return schedule, QuadraticReplicas(grid, schedule.cold, run)
