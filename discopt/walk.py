"""Scoring and taking moves by the fastest means that an objective offers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from discopt.box import Move, Point
from discopt.capabilities import SupportsBatch, SupportsDelta, capability, is_noisy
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


class _Scored(Trial):
    """A trial that knows the objective and the point that it was scored from."""

    objective: Objective
    origin: Point

    def __repr__(self) -> str:
        return repr(Trial(*self))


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
        self._deltas = None if is_noisy(objective) else capability(objective, SupportsDelta)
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
            return self._scored(move, math.inf, math.inf)
        self._scale = max(self._scale, abs(self.value), abs(change))
        trial = self._scored(move, change, self.value + change)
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
            origin = self.x
            values = self._run.evaluate_many(
                self._objective, np.array([move.apply(origin) for move in batch])
            )
            for move, value in zip(batch, values.tolist(), strict=True):
                # The caller may have taken a move since the batch was scored.
                yield self._trial(move, value) if self.x is origin else self.score(move)

    def take(self, trial: Trial) -> None:
        """Make a move that was scored from the current `x`. Any other raises `ContractError`."""
        self._refuse_if_stale(trial)
        by_delta = self._deltas is not None and math.isfinite(self.value + trial.value)
        self.value = self._confirm(trial) if by_delta else trial.value
        self.x = trial.move.apply(self.x)

    def _trial(self, move: Move, value: float) -> Trial:
        return self._scored(move, 0.0 if value == self.value else value - self.value, value)

    def _scored(self, move: Move, change: float, value: float) -> Trial:
        trial = tuple.__new__(_Scored, (move, change, value))
        trial.objective, trial.origin = self._objective, self.x
        return trial

    def _refuse_if_stale(self, trial: Trial) -> None:
        if isinstance(trial, _Scored) and hasattr(trial, "origin"):
            same_point = trial.origin is self.x or np.array_equal(trial.origin, self.x)
            is_fresh = same_point and trial.objective is self._objective
        else:
            # Of a trial made by hand, only its two numbers say where it began.
            began = trial.value - trial.change
            room = _DELTA_TOLERANCE * max(abs(trial.value), abs(trial.change))
            is_fresh = not math.isfinite(began) or abs(began - self.value) <= room
        if not is_fresh:
            raise ContractError(
                f"the trial of {trial.move} is stale: it was scored from another point than the "
                "walk's current one, so score the move again"
            )

    def _confirm(self, trial: Trial) -> float:
        value = self._run.confirm(self._objective, trial.move.apply(self.x))
        if abs(value - trial.value) > _DELTA_TOLERANCE * self._scale > 0:
            owner = type(getattr(self._objective, "original", self._objective)).__name__
            raise ContractError(
                f"{owner}.delta gave {trial.change} for {trial.move} from "
                f"{self.x}, but the objective changes by {value - self.value}"
            )
        return value
