"""Annealing a grid: the cooling, and what is kept of the replicas."""

from __future__ import annotations

import math

import numpy as np

from discopt._scheduling import costs
from discopt._scheduling.pacer import Pacer
from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import Run, RunStopped
from discopt.searches._annealing.temperatures import Schedule
from discopt.searches._grids.grid import CHUNK_SECONDS, Grid, Replicas
from discopt.searches._grids.polynomial import PolynomialGrid, PolynomialReplicas
from discopt.searches._grids.quadratic import QuadraticGrid
from discopt.searches._grids.quadratic_replicas import QuadraticReplicas

# Replicas are resampled up to this many times in an anneal, and at least this many sweeps apart.
# More often selects harder and costs copies: suites `binary` and `hard`.
_RESAMPLINGS, _SWEEPS_APART = 100, 50
# Full Boltzmann weights would soon leave so few replicas with a single ancestor.
_PRESSURE = 0.25
# A long anneal reports its best point as it goes, at this share of its time at most.
_HARVEST_SECONDS = 0.02
_HARVEST_RATIO = 30
# `sweep_seconds` is for a hot sweep. In a cold one, most variables stay as they are.
_BUSY_SHARE = 0.6
# With less time than this, a huge anneal would only overrun the limit.
_LEAST_SWEEPS = 12
_SHOWING_SECONDS, _SHOWING_SHARE = 1e-3, 0.005


class GridAnnealer:
    """Anneals one grid, again and again."""

    def __init__(
        self, objective: Objective, grid: Grid, schedule: Schedule | None, run: Run
    ) -> None:
        self.objective, self.grid, self.run = objective, grid, run
        self.schedule, self.replicas = _prepare(objective, grid, schedule, run)
        self.first_schedule = self.schedule
        self.is_huge = isinstance(grid, QuadraticGrid) and grid.is_huge
        self.pacer = Pacer(run, self.replicas.sweep_seconds)

    def anneal(self, start: Point, sweeps: int) -> Point:
        """Return the best point that an anneal of about this length finds, or else `start`."""
        grid, run = self.grid, self.run
        if self.is_huge and run.seconds_left < _LEAST_SWEEPS * self.pacer.step_seconds:
            return start
        self.replicas.reset(start)
        try:
            self._cool(sweeps)
            self.replicas.sweep(np.zeros(2))
            k = self._harvest()
            self._show_runners_up(sweeps)
        except (RunStopped, KeyboardInterrupt):
            # Even a replica that is still warm may beat the best point so far.
            self._harvest()
            raise
        run.checkpoint()
        return k if grid.energy(k) <= grid.energy(start) else start

    def _harvest(self) -> Point:
        grid, run = self.grid, self.run
        elite = run.best_x if self.objective is run.objective else None
        k = self.replicas.harvest(None if elite is None else grid.position(elite))
        run.confirm(self.objective, grid.point(k))
        return k

    def _show_runners_up(self, sweeps: int) -> None:
        """Show the run the replicas, best first, for as long as it keeps them and that is cheap."""
        run, replicas = self.run, self.replicas
        if self.objective is not run.objective or run.keep_below == -math.inf:
            return
        seconds = _SHOWING_SECONDS + _SHOWING_SHARE * sweeps * replicas.sweep_seconds
        affordable = 1 + int(seconds / (costs.PYTHON_STEP + replicas.harvest_seconds / 10))
        for lane in replicas.energies().argsort()[:affordable].tolist():
            x = self.grid.point(replicas.replica(lane))
            if run.stopped or run.confirm(self.objective, x) > run.keep_below:
                return

    def _cool(self, wanted_sweeps: int) -> None:
        run, replicas = self.run, self.replicas
        moves = self.grid.moves * replicas.lanes
        sweeps = int(min(wanted_sweeps, max(1, run.evaluations_left / moves)))
        # Among huge replicas luck evens out, so there is nothing to select.
        resamplings = 0 if self.is_huge else min(_RESAMPLINGS, sweeps // _SWEEPS_APART)
        # The kernel must come back in time to honour the limits, and for each resampling.
        at_once = min(CHUNK_SECONDS / replicas.sweep_seconds, sweeps // (resamplings or 1))
        # The last harvest grafts only while there is time, so a part of its full length will do.
        reserve = min(replicas.harvest_seconds / 4, run.seconds_left / 2)
        seconds = 0.99 * run.seconds_left - reserve
        resampled_at, hotter, harvested_at = 0.0, self.schedule.hot, run.effort
        for stage in self.pacer.stages(sweeps, seconds, lambda: at_once):
            run.spend(stage.steps * moves, work=_BUSY_SHARE * stage.steps * replicas.sweep_seconds)
            ends = stage.ends
            temperatures = self.schedule.at(ends)
            replicas.sweep(temperatures)
            progress, colder = float(ends[-1]), float(temperatures[-1])
            if (progress - resampled_at) * resamplings >= 0.99 and progress < 0.99:
                replicas.resample(_PRESSURE * (1 / colder - 1 / hotter))
                resampled_at, hotter = progress, colder
            if self._is_harvest_due(harvested_at):
                self._harvest()
                harvested_at = run.effort

    def _is_harvest_due(self, harvested_at: float) -> bool:
        interval = max(_HARVEST_SECONDS, _HARVEST_RATIO * self.replicas.harvest_seconds)
        return self.run.effort - harvested_at > interval


def _prepare(
    objective: Objective, grid: Grid, schedule: Schedule | None, run: Run
) -> tuple[Schedule, Replicas]:
    if isinstance(grid, PolynomialGrid):
        replicas = PolynomialReplicas(grid, run)
        return schedule or replicas.measure(), replicas
    assert isinstance(grid, QuadraticGrid)
    schedule = schedule or grid.measure(run, lambda k: run.confirm(objective, grid.point(k)))
    run.checkpoint()
    return schedule, QuadraticReplicas(grid, schedule.cold, run)
