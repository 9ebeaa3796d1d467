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
from discopt.searches._lengths import Pace
from discopt.searches._temperatures import Schedule
from discopt.searches._walking.course import Course
from discopt.searches._walking.interpreted import Moves
from discopt.searches._walking.walker import Walker
from discopt.searches.acceptance import Acceptance

_STAGES, _LEAST_STAGES = 200, 20
_LEAST_STAGE_SECONDS = 5e-4
# An anneal ends with a descent of this share of its steps, whose refusals set the next schedule.
_QUENCH_SHARE = 0.03
_RISES_KEPT = 1 << 17
# Until an anneal offers each move this often, a longer one does better on average.
_THOROUGH_OFFERS = 2000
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
        sweeps_for: Callable[[float, float], int],
        schedule_for: Callable[[Callable[[], Schedule]], Schedule],
    ) -> Point:
        """Return the best point of one anneal.

        Args:
            start: Where it begins.
            sweeps_for: Its length, given the seconds that a sweep takes and how many are thorough.
            schedule_for: Its schedule, given a way to get the measured one.
        """
        course, n = self._course, len(start)
        with course.walking(start, lambda: math.inf):
            thorough = _THOROUGH_OFFERS * course.breadth(start)
            steps = sweeps_for(n * self._step_seconds, thorough) * n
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
        loop, seconds = self._course.loop, self._run.seconds_left * (1 - 1.5 * _QUENCH_SHARE)
        pace = Pace(self._run, steps, seconds)
        self._restart_history(schedule, min(steps, seconds / self._step_seconds))
        temperatures = schedule.at(np.linspace(0, 1, _STAGES + 1)).tolist()
        loop.is_quenching, done = False, 0
        while (progress := pace.progress(done)) < 1:
            loop.acceptor.temperature = temperatures[round(progress * _STAGES)]
            stage = self._stage_steps(min(steps, seconds / self._step_seconds))
            if not self._take_steps(min(stage, steps - done)):
                break
            done += loop.offered
        return done

    def _restart_history(self, schedule: Schedule, steps: float) -> None:
        walker = self._course.walker
        lookback = steps / (_SETTLING_STEPS * max(self._course.breadth(walker.x), 4))
        # From a local minimum, a history of its own value would let no move through.
        heated = walker.value + schedule.hot * len(walker.x)
        self._course.loop.acceptor.restart(heated, lookback)

    def _stage_steps(self, steps: float) -> int:
        """A short anneal has fewer stages, since each costs a return to Python."""
        worthwhile = _LEAST_STAGE_SECONDS / self._step_seconds
        return int(max(1, steps / _STAGES, min(worthwhile, steps / _LEAST_STAGES)))

    def _take_steps(self, steps: int) -> bool:
        """Return whether there were moves for all of them."""
        loop, before = self._course.loop, self._run.seconds_left
        loop.steps = steps
        self._course.go()
        if before < math.inf and loop.offered:
            latest = max(before - self._run.seconds_left, 1e-9) / loop.offered
            self._timed_seconds = 0.8 * (self._timed_seconds or latest) + 0.2 * latest
        return loop.offered == steps
