"""A neighbourhood's moves, scored in Python."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from math import nan
from typing import Protocol

import numpy as np

from discopt.moves import SomeMove
from discopt.neighborhoods._queries import contenders, contenders_at, drawer, moves_ahead
from discopt.protocols import Neighborhood, Objective
from discopt.searches._walking.scoring import RunScorer, Scorer
from discopt.searches._walking.walker import Walker

SHUFFLED_AT_ONCE = 4096


class MoveSelector(Protocol):
    def prefers(self, move: SomeMove, change: float, value: float) -> bool:
        """Whether this move is better than all those that it was shown before."""


class Moves(Protocol):
    """The moves from a walker's point. Three methods pick one, which `take` then makes."""

    def propose(self) -> float:
        """Pick a move at random, and return its change, or NaN if there is none."""

    def scan(self, judge: MoveSelector) -> bool:
        """Show the judge every move, pick the last that it prefers, and say if there was one."""

    def find_better(self, group: int) -> bool:
        """Pick a random downhill move of one variable's, and say if there was one."""

    def recall(self) -> None:
        """Call this between `scan` and `take`, since other moves were scored after the pick."""

    def take(self) -> None:
        """Make the move that was picked."""


class InterpretedMoves:
    """See `Moves`."""

    def __init__(
        self,
        objective: Objective,
        neighborhood: Neighborhood,
        scorer: Scorer,
        walker: Walker,
        rng: np.random.Generator,
    ) -> None:
        self._objective, self._neighborhood, self._rng = objective, neighborhood, rng
        self._scorer, self._walker, self._domain = scorer, walker, objective.domain
        self._draw = drawer(neighborhood)
        self._move: SomeMove = None
        self._value = nan
        self._ahead: Iterator[SomeMove] | None = None

    def restart(self) -> None:
        """Follow the walker to a new start."""
        self._ahead = moves_ahead(self._neighborhood, self._walker.x, self._rng)

    def propose(self) -> float:
        ahead = self._ahead
        move = next(ahead) if ahead else self._draw(self._domain, self._walker.x, self._rng)
        if move is None:
            return nan
        self._move = move
        change, self._value = self._scorer.score(move)
        return change

    def scan(self, judge: MoveSelector) -> bool:
        found = False
        moves = contenders(self._neighborhood, self._objective, self._walker.x)
        for move, change, value in self._scored(moves):
            if judge.prefers(move, change, value):
                self._move, self._value, found = move, value, True
        return found

    def find_better(self, group: int) -> bool:
        remaining = iter(contenders_at(self._neighborhood, self._objective, self._walker.x, group))
        while moves := list(itertools.islice(remaining, SHUFFLED_AT_ONCE)):
            self._rng.shuffle(moves)
            for move, change, value in self._scored(moves):
                if change < 0:
                    self._move, self._value = move, value
                    return True
        return False

    def recall(self) -> None:
        self._scorer.recall(self._move)

    def take(self) -> None:
        self._scorer.take(self._move, self._value)

    def _scored(self, moves: Iterable[SomeMove]) -> Iterator[tuple[SomeMove, float, float]]:
        scorer = self._scorer
        if isinstance(scorer, RunScorer) and scorer.in_batches:
            return scorer.score_in_batches(moves)
        return ((move, *scorer.score(move)) for move in moves)
