"""Scoring and taking moves by the fastest means that an objective offers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from discopt.box import Move, Point
from discopt.capabilities import SupportsBatch, SupportsDelta, capability
from discopt.errors import ContractError
from discopt.protocols import Objective
from discopt.run import Run

_BATCH_ENTRIES = 1 << 14
# A delta may be off by this share of the largest number in play: enough for float32 arithmetic.
_DELTA_TOLERANCE = 1e-6


class Trial(NamedTuple):
    """A scored move: the change in value that it makes, and the value that it leads to."""

    move: Move
    change: float
    value: float


class Walk:
    """A current point `x` and its `value`, for writing local searches.

    Moves are scored by the objective's deltas or batches if it has them. Every move that is taken
    on the word of a delta is checked against a full evaluation.
    """

    def __init__(self, objective: Objective, start: Point, run: Run) -> None:
        self.x = start.copy()
        self.value = run.evaluate(objective, self.x)
        self._objective = objective
        self._run = run
        self._deltas = capability(objective, SupportsDelta)
        self._batches = capability(objective, SupportsBatch) is not None
        self._scale = 0.0

    def score(self, move: Move) -> Trial:
        """Score one move from `x`."""
        if self._deltas is None or not math.isfinite(self.value):
            return self._trial(move, self._run.evaluate(self._objective, move.apply(self.x)))
        box = self._objective.domain
        for index, value in zip(move.indices, move.values, strict=True):
            if not box.lower[index] <= value <= box.upper[index]:
                raise ContractError(f"a component left the box: {move} is not in {box}")
        self._run.spend(1)
        change = float(self._deltas.delta(self.x, move))
        if not change < math.inf:
            return Trial(move, math.inf, math.inf)
        self._scale = max(self._scale, abs(self.value), abs(change))
        trial = Trial(move, change, self.value + change)
        if trial.value < self._run.best_value and self._objective is self._run.objective:
            self._confirm(trial)
        return trial

    def score_all(self, moves: Iterable[Move]) -> Iterator[Trial]:
        """Score moves from `x`, in order."""
        if self._deltas is not None or not self._batches:
            yield from map(self.score, moves)
            return
        remaining = iter(moves)
        while batch := list(itertools.islice(remaining, max(1, _BATCH_ENTRIES // len(self.x)))):
            points = np.array([move.apply(self.x) for move in batch])
            values = self._run.evaluate_many(self._objective, points)
            yield from map(self._trial, batch, values.tolist())

    def take(self, trial: Trial) -> None:
        """Make a move that was scored from the current `x`."""
        by_delta = self._deltas is not None and math.isfinite(self.value + trial.value)
        self.value = self._confirm(trial) if by_delta else trial.value
        self.x = trial.move.apply(self.x)

    def _trial(self, move: Move, value: float) -> Trial:
        return Trial(move, 0.0 if value == self.value else value - self.value, value)

    def _confirm(self, trial: Trial) -> float:
        value = self._run.confirm(self._objective, trial.move.apply(self.x))
        if abs(value - trial.value) > _DELTA_TOLERANCE * self._scale > 0:
            raise ContractError(
                f"{type(self._objective).__name__}.delta gave {trial.change} for {trial.move} from "
                f"{self.x}, but the objective changes by {value - self.value}"
            )
        return value
