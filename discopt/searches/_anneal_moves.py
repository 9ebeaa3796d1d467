"""Annealing one point by the moves of any neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt.box import Point
from discopt.protocols import Neighborhood, Objective
from discopt.run import Run
from discopt.searches._acceptor import Acceptor
from discopt.searches._temperatures import Schedule
from discopt.searches._walking.course import Course
from discopt.searches._walking.interpreted import Moves
from discopt.searches._walking.walker import Walker
from discopt.searches.acceptance import Acceptance

_STAGES = 200
_LEAST_STAGE_STEPS = 32
# An anneal ends with a descent of this share of its steps, whose refusals set the next schedule.
_QUENCH_SHARE = 0.03
_RISES_KEPT = 1 << 17
# Late acceptance settles in about this many steps for each one of its length and move a variable.
_SETTLING_STEPS = 25


@changing
class AnnealingSteps:
    """Offers `steps` random moves. While `is_quenching`, it refuses every rise, and notes them."""

    def __init__(self, moves: Moves, walker: Walker, acceptor: Acceptor) -> None:
        self.moves, self.walker, self.acceptor = moves, walker, acceptor
        self.steps, self.is_quenching = 0, False
        self.rises, self.offered = np.empty(_RISES_KEPT), 0

    def run(self) -> None:
        moves, walker, acceptor = self.moves, self.walker, self.acceptor
        self.offered = self.steps
        for step in range(self.steps):
            change = moves.propose()
            if change != change:
                self.offered = step
                return
            if self.is_quenching:
                self.rises[step % _RISES_KEPT] = change
                accepted = change <= 0
            else:
                accepted = acceptor.accepts(change, walker.value, walker.best_value)
            if accepted:
                moves.take()


class MoveAnnealer:
    """Anneals one objective again and again, and learns its temperatures as it does."""

    def __init__(
        self, objective: Objective, neighborhood: Neighborhood, rule: Acceptance, run: Run
    ) -> None:
        def make_loop(moves: Moves, walker: Walker, rng: Any) -> AnnealingSteps:
            return AnnealingSteps(moves, walker, Acceptor(rule, rng))

        self._course = Course(objective, neighborhood, run, make_loop, [rule])
        self._run = run
        self._measured: Schedule | None = None
        self._timed_seconds: float | None = None

    def anneal(
        self,
        start: Point,
        sweeps_for: Callable[[float], int],
        schedule_for: Callable[[Callable[[], Schedule]], Schedule],
    ) -> Point:
        """Return the best point of one anneal.

        Args:
            start: Where it begins.
            sweeps_for: Its length, given the seconds that a sweep takes.
            schedule_for: Its schedule, given a way to get the measured one.
        """
        course, n = self._course, len(start)
        with course.walking(start, lambda: math.inf):
            steps = sweeps_for(n * self._step_seconds) * n
            schedule = schedule_for(lambda: self._measure(steps))
            steps = int(max(1, min(steps, self._run.evaluations_left)))
            quench_steps = int(_QUENCH_SHARE * steps)
            done = self._cool(schedule, steps - quench_steps)
            self._quench(min(quench_steps, int(_QUENCH_SHARE * done)))
        return course.walker.best_x.copy()

    @property
    def _step_seconds(self) -> float:
        """By the clock under a time limit, and otherwise a repeatable estimate."""
        return self._timed_seconds or self._course.seconds

    def _measure(self, steps: int) -> Schedule:
        if self._measured is None:
            n = len(self._course.walker.x)
            affordable = min(steps, self._run.seconds_left / self._step_seconds)
            self._quench(int(max(min(40 + 6 * n, 2000), _QUENCH_SHARE * affordable)))
        return self._measured or Schedule.from_refusals(np.empty(0), 1.0)

    def _quench(self, steps: int) -> None:
        loop, walker = self._course.loop, self._course.walker
        loop.is_quenching = True
        self._take_steps(steps)
        # The later refusals show what it costs to leave a minimum.
        later = loop.rises[loop.offered // 2 if loop.offered < _RISES_KEPT else 0 : loop.offered]
        if len(later) >= min(20 + 3 * len(walker.x), 1000):
            self._measured = Schedule.from_refusals(later, self._course.breadth(walker.x))

    def _cool(self, schedule: Schedule, steps: int) -> int:
        """Follow the schedule, faster if time is short, and return the steps that were taken."""
        run, loop, walker = self._run, self._course.loop, self._course.walker
        seconds = run.seconds_left * (1 - 1.5 * _QUENCH_SHARE)
        deadline = run.seconds_left - seconds
        affordable = min(steps, seconds / self._step_seconds)
        lookback = affordable / (_SETTLING_STEPS * max(self._course.breadth(walker.x), 4))
        loop.acceptor.restart(walker.value, lookback)
        loop.is_quenching, done, progress = False, 0, 0.0
        while progress < 1:
            stage = max(_LEAST_STAGE_STEPS, min(steps, seconds / self._step_seconds) / _STAGES)
            loop.acceptor.temperature = float(schedule.at(np.array(progress)))
            if not self._take_steps(min(int(stage), steps - done)):
                break
            done += loop.offered
            time_used = 1 - (run.seconds_left - deadline) / seconds if 0 < seconds < math.inf else 0
            progress = max(done / steps, time_used)
        return done

    def _take_steps(self, steps: int) -> bool:
        """Return whether there were moves for all of them."""
        loop, before = self._course.loop, self._run.seconds_left
        loop.steps = steps
        self._course.go()
        if before < math.inf and loop.offered:
            latest = max(before - self._run.seconds_left, 1e-9) / loop.offered
            self._timed_seconds = 0.8 * (self._timed_seconds or latest) + 0.2 * latest
        return loop.offered == steps
