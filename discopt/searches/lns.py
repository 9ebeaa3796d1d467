"""Large neighbourhood search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._scheduling.lengths import Lengths
from discopt._scheduling.pacer import Pacer
from discopt._support.validation import checked_parts, has, optional_count
from discopt.box import Floats, Point
from discopt.domains._membership import point_from_part
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._annealing.acceptor import Acceptor
from discopt.searches._annealing.temperatures import Schedule, checked_temperatures
from discopt.searches.acceptance import Acceptance, Metropolis
from discopt.searches.cooling import Cooling, GeometricCooling

__all__ = ["LargeNeighborhoodSearch"]


_Partial = TypeVar("_Partial")

# Faster learning drops poor operators sooner, and good ones by bad luck. No suite races these.
_FIRST_STEPS = 100
_MEASURING_STEPS = 30
_UNLIMITED_STEPS = 2000
# How far one step moves an operator's score, and the share of draws that all operators split.
_LEARNING_RATE = 0.02
_EXPLORATION = 0.15
_LOOKBACK_SHARE = 0.02


@attrs.frozen(init=False)
class LargeNeighborhoodSearch(LocalSearch, Generic[_Partial]):
    """Take a point apart and put it together again, favouring the operators that have paid.

    Args:
        destroy: Functions of a copy of the point and a generator, which return anything that the
            repairs understand.
        repair: Functions of that and a generator, which return a point of the domain.
        steps: The length of one search. None starts short and grows with each search of the run.
        temperatures: The first and last, in the units of f. None measures the instance.
        acceptance: Decides whether a worse point becomes the current one.
        cooling: How the temperature falls.
    """

    destroy: tuple[Callable[[Point, np.random.Generator], _Partial], ...]
    repair: tuple[Callable[[_Partial, np.random.Generator], Point], ...]
    steps: int | None = attrs.field(validator=optional_count(1))
    temperatures: tuple[float, float] | None = attrs.field(validator=checked_temperatures)
    acceptance: Acceptance = attrs.field(validator=has("accepts"))
    cooling: Cooling = attrs.field(validator=has("temperature"))

    def __init__(
        self,
        destroy: Iterable[Callable[[Point, np.random.Generator], _Partial]],
        repair: Iterable[Callable[[_Partial, np.random.Generator], Point]],
        *,
        steps: int | None = None,
        temperatures: tuple[float, float] | None = None,
        acceptance: Acceptance = Metropolis(),  # noqa: B008
        cooling: Cooling = GeometricCooling(),  # noqa: B008
    ) -> None:
        destroy = checked_parts("destroy", destroy, "__call__")
        repair = checked_parts("repair", repair, "__call__")
        self.__attrs_init__(destroy, repair, steps, temperatures, acceptance, cooling)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best point of one search from `start`."""
        memory = run.state(self, objective, lambda: _OperatorMemory.for_search(self, run))
        walk = _Rebuilding(self, objective, start, memory, run)
        if self.temperatures is None and not len(memory.rises):
            walk.go(_MEASURING_STEPS, None)
        schedule = self._schedule(memory.rises)
        walk.go(self.steps or memory.lengths.take(run, memory.pacer.step_seconds), schedule)
        return walk.best

    def choose(self, scores: Floats, rng: np.random.Generator, /) -> int:
        """Pick an operator, given each one's recent mean reward. Override it for another rule."""
        even = np.full(len(scores), 1 / len(scores))
        earned = scores / scores.sum() if scores.sum() > 0 else even
        chances = _EXPLORATION * even + (1 - _EXPLORATION) * earned
        return min(int(np.searchsorted(chances.cumsum(), rng.random())), len(scores) - 1)

    def reward(self, change: float, *, is_accepted: bool, is_best: bool) -> float:
        """What a step earns its two operators. Override it for other rewards."""
        if is_best:
            return 10.0
        if change < 0:
            return 3.0
        return 1.0 if is_accepted and change > 0 else 0.0

    def _schedule(self, rises: Floats) -> Schedule:
        if self.temperatures is not None:
            return Schedule.between(*self.temperatures, self.cooling)
        return Schedule.from_repairs(rises)._replace(cooling=self.cooling)


@attrs.define
class _OperatorMemory:
    """What one run's searches of one objective share."""

    acceptor: Acceptor
    pacer: Pacer
    destroy_scores: Floats
    repair_scores: Floats
    lengths: Lengths = attrs.Factory(lambda: Lengths(_FIRST_STEPS, _UNLIMITED_STEPS))
    rises: Floats = attrs.Factory(lambda: np.empty(0))

    @classmethod
    def for_search(cls, search: LargeNeighborhoodSearch[_Partial], run: Run) -> _OperatorMemory:
        scores = np.ones(len(search.destroy)), np.ones(len(search.repair))
        return cls(Acceptor(search.acceptance, run.rng), Pacer(run, costs.REPAIR_STEP), *scores)


class _Rebuilding(Generic[_Partial]):
    """One search."""

    def __init__(
        self,
        search: LargeNeighborhoodSearch[_Partial],
        objective: Objective,
        start: Point,
        memory: _OperatorMemory,
        run: Run,
    ) -> None:
        self._search, self._objective, self._memory, self._run = search, objective, memory, run
        self._x = self.best = start
        self._value = self._best_value = run.evaluate(objective, start)

    def go(self, steps: int, schedule: Schedule | None) -> None:
        """Take this many steps, or as many as there is time for. None accepts no rise."""
        run, acceptor = self._run, self._memory.acceptor
        steps, seconds = int(max(1, min(steps, run.evaluations_left))), run.seconds_left
        if schedule is not None:
            affordable = min(steps, seconds / self._memory.pacer.step_seconds)
            acceptor.restart(self._value + schedule.hot, _LOOKBACK_SHARE * affordable)
        changes: list[float] = []
        for stage in self._memory.pacer.stages(steps, seconds, lambda: 1):
            run.checkpoint()
            if schedule is not None:
                acceptor.temperature = float(schedule.at(np.array(stage.progress)))
            changes.append(self._step(may_rise=schedule is not None))
        later = np.array(changes[len(changes) // 2 :])
        if len(rises := later[(later > 0) & (later < math.inf)]):
            self._memory.rises = rises

    def _step(self, *, may_rise: bool) -> float:
        search, memory, rng = self._search, self._memory, self._run.rng
        destroyer = search.choose(memory.destroy_scores.copy(), rng)
        repairer = search.choose(memory.repair_scores.copy(), rng)
        rebuilt = search.repair[repairer](search.destroy[destroyer](self._x.copy(), rng), rng)
        rebuilt = point_from_part(self._objective.domain, rebuilt, "the repaired point")
        value = self._run.evaluate(self._objective, rebuilt)
        change = 0.0 if value == self._value else value - self._value
        is_accepted = (
            memory.acceptor.accepts(change, self._value, self._best_value)
            if may_rise
            else change <= 0
        )
        reward = search.reward(change, is_accepted=is_accepted, is_best=value < self._best_value)
        for scores, used in ((memory.destroy_scores, destroyer), (memory.repair_scores, repairer)):
            scores[used] += _LEARNING_RATE * (reward - scores[used])
        if value < self._best_value:
            self.best, self._best_value = rebuilt, value
        if is_accepted:
            self._x, self._value = rebuilt, value
        return change
