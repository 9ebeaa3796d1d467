"""Annealing a grid: the cooling, and what is kept of the replicas."""

from __future__ import annotations

import math

import numpy as np

from discopt._scheduling import costs
from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import Run, RunStopped
from discopt.searches._annealing.temperatures import Schedule
from discopt.searches._grids.grid import CHUNK_SECONDS, Grid, Replicas
from discopt.searches._grids.polynomial import PolynomialGrid, PolynomialReplicas
from discopt.searches._grids.quadratic import QuadraticGrid
from discopt.searches._grids.quadratic_replicas import QuadraticReplicas

# Replicas are resampled up to this many times in an anneal, and at least this many sweeps apart.
_STAGES = 100
_STAGE_SWEEPS = 50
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


class Annealer:
    """Anneals one grid, again and again."""

    def __init__(
        self, objective: Objective, grid: Grid, schedule: Schedule | None, run: Run
    ) -> None:
        self.objective, self.grid, self.run = objective, grid, run
        self.schedule, self.replicas = _prepare(objective, grid, schedule, run)
        self.first_schedule = self.schedule
        self.is_huge = isinstance(grid, QuadraticGrid) and grid.is_huge
        self.sweep_seconds = self.replicas.sweep_seconds
        """Starts as an estimate, and follows the clock under a time limit."""

    def anneal(self, start: Point, sweeps: int) -> Point:
        """Return the best point that an anneal of about this length finds, or else `start`."""
        grid, run = self.grid, self.run
        if self.is_huge and run.seconds_left < _LEAST_SWEEPS * self.sweep_seconds:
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
        """Follow the schedule a chunk of sweeps at a time, with progress from 0 to 1."""
        sweeps = self._affordable(wanted_sweeps)
        stages = self._stages(sweeps)
        longest_chunk = self._longest_chunk(sweeps, stages)
        progress, resampled_at, harvested_at = 0.0, 0.0, self.run.effort
        while progress < 1 - 1e-9:
            seconds_before = self.run.seconds_left
            pace = self._pace(sweeps, progress, seconds_before)
            chunk = max(1, min(longest_chunk, round((1 - progress) / pace)))
            progress = self._sweep(chunk, progress, pace)
            is_stage_over = (progress - resampled_at) * stages >= 0.99
            if is_stage_over and progress < 0.99:
                self._resample(resampled_at, progress)
                resampled_at = progress
            if self._is_harvest_due(harvested_at):
                self._harvest()
                harvested_at = self.run.effort
            self._learn_speed(chunk, seconds_before)

    @property
    def _moves_in_a_sweep(self) -> int:
        return self.grid.moves * self.replicas.lanes

    def _affordable(self, sweeps: int) -> int:
        return int(min(sweeps, max(1, self.run.evaluations_left / self._moves_in_a_sweep)))

    def _stages(self, sweeps: int) -> int:
        """Among huge replicas luck evens out, so there is nothing to select."""
        return 0 if self.is_huge else min(_STAGES, sweeps // _STAGE_SWEEPS)

    def _longest_chunk(self, sweeps: int, stages: int) -> int:
        """The kernel must come back in time to honour the limits, and at the end of each stage."""
        in_time = int(CHUNK_SECONDS / self.replicas.sweep_seconds)
        return max(1, min(in_time, sweeps // (stages or 1)))

    def _pace(self, sweeps: int, progress: float, seconds_left: float) -> float:
        """The progress that a sweep makes. It is better to cool faster than be cut off hot."""
        before_last_harvest = 0.98 * seconds_left - self.replicas.harvest_seconds
        usable_seconds = max(before_last_harvest, seconds_left / 2, self.sweep_seconds)
        to_finish_in_time = (1 - progress) * self.sweep_seconds / usable_seconds
        return max(1 / sweeps, to_finish_in_time)

    def _sweep(self, count: int, progress: float, pace: float) -> float:
        """Make this many sweeps, and return the progress after them."""
        shares = np.minimum(progress + pace * np.arange(1, count + 1), 1)
        work = _BUSY_SHARE * count * self.replicas.sweep_seconds
        self.run.spend(count * self._moves_in_a_sweep, work=work)
        self.replicas.sweep(self.schedule.at(shares))
        return float(shares[-1])

    def _is_harvest_due(self, harvested_at: float) -> bool:
        interval = max(_HARVEST_SECONDS, _HARVEST_RATIO * self.replicas.harvest_seconds)
        return self.run.effort - harvested_at > interval

    def _learn_speed(self, sweeps: int, seconds_before: float) -> None:
        """Only under a time limit, since any other run must be repeatable."""
        if seconds_before < math.inf:
            measured = (seconds_before - self.run.seconds_left) / sweeps
            self.sweep_seconds += 0.2 * (measured - self.sweep_seconds)

    def _resample(self, since: float, now: float) -> None:
        """Multiply the replicas that cooling has made more likely, as population annealing does."""
        hotter, colder = self.schedule.at(np.array([since, now]))
        energies = self.replicas.energies()
        weights = np.exp((energies.min() - energies) * (1 / colder - 1 / hotter) * _PRESSURE)
        lanes = np.arange(len(weights))
        marks = np.floor(weights.cumsum() * len(weights) / weights.sum() + self.run.rng.random())
        copies = np.diff(marks.clip(max=len(weights)).astype(np.int64), prepend=0)
        spare = np.repeat(lanes, np.maximum(copies - 1, 0))
        lanes[np.flatnonzero(copies == 0)[: len(spare)]] = spare
        self.replicas.copy_lanes(lanes)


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
