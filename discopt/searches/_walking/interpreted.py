"""A neighbourhood's moves, scored in Python."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from math import inf, isinf, nan
from typing import Any, Protocol

import numpy as np

from discopt._capabilities.points import applied, in_batches
from discopt._capabilities.pricing import Pricing
from discopt._capabilities.wrapper import Method
from discopt._support.values import Infeasible
from discopt.box import Point
from discopt.capabilities import SupportsBatch, SupportsScreening, box_of, capability
from discopt.domains._membership import check_ranges
from discopt.moves import Move, SomeMove
from discopt.neighborhoods._queries import contenders, contenders_at, drawer, moves_ahead
from discopt.protocols import Neighborhood, Objective
from discopt.run import Run
from discopt.searches._walking.randomness import BufferedGenerator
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

    def take(self) -> None:
        """Make the move that was picked."""


class InterpretedMoves:
    """See `Moves`. It uses the objective's deltas, or else its batches, or else its values."""

    def __init__(
        self,
        objective: Objective,
        neighborhood: Neighborhood,
        pricing: Pricing,
        walker: Walker,
        run: Run,
    ) -> None:
        self.rng = BufferedGenerator(run.rng)
        self._objective, self._neighborhood, self._run = objective, neighborhood, run
        self._pricing, self._walker, self._domain = pricing, walker, objective.domain
        self._draw = drawer(neighborhood)
        self._screens = capability(objective, SupportsScreening) is not None
        self._deltas: dict[type, Method | None] = {}
        self._in_batches = (
            not pricing.delta_names and capability(objective, SupportsBatch) is not None
        )
        self._state: tuple[Any, ...] = ()
        self._move: SomeMove = None
        self._value = nan
        self._ahead: Iterator[SomeMove] | None = None

    def restart(self) -> None:
        """Follow the walker to a new start."""
        self._state = self._pricing.state_at(self._walker.x)
        self._ahead = moves_ahead(self._neighborhood, self._walker.x, self._run.rng)

    def propose(self) -> float:
        ahead = self._ahead
        move = next(ahead) if ahead else self._draw(self._domain, self._walker.x, self.rng)
        if move is None:
            return nan
        self._move = move
        return self._score(move)

    def scan(self, judge: MoveSelector) -> bool:
        found, picked_value = False, nan
        moves = contenders(self._neighborhood, self._objective, self._walker.x)
        for move, change, value in self._scored(moves):
            if judge.prefers(move, change, value):
                self._move, picked_value, found = move, value, True
        self._value = picked_value
        return found

    def find_better(self, group: int) -> bool:
        remaining = iter(contenders_at(self._neighborhood, self._objective, self._walker.x, group))
        while moves := list(itertools.islice(remaining, SHUFFLED_AT_ONCE)):
            self._run.rng.shuffle(moves)
            for move, change, value in self._scored(moves):
                if change < 0:
                    self._move, self._value = move, value
                    return True
        return False

    def take(self) -> None:
        walker = self._walker
        if isinstance(self._move, Move):
            # A `delta` may remember the last array that it saw, so that one must not change.
            walker.x = walker.x.copy()
        self._state = self._pricing.advance(walker.x, self._move, self._state)
        walker.arrive(self._value)

    def _score(self, move: SomeMove) -> float:
        """The move's change. The value that it leads to is left in `_value`."""
        walker = self._walker
        try:
            delta = self._deltas[type(move)]
        except KeyError:
            delta = self._deltas[type(move)] = self._delta_for(type(move))
        if delta is None or isinf(walker.value):
            self._value = self._run.evaluate(self._objective, applied(move, walker.x))
            return walker.change_to(self._value)
        if self._screens:
            refusal = self._run.screen(self._objective, applied(move, walker.x))
            if refusal is not None:
                self._value = refusal
                return inf
        walker.count()
        given = delta(walker.x, move, *self._state) if self._state else delta(walker.x, move)
        change = float(given)
        if change < inf:
            self._value = walker.value + change
            return change
        self._value = given if isinstance(given, Infeasible) else inf
        return inf

    def _scored(self, moves: Iterable[SomeMove]) -> Iterator[tuple[SomeMove, float, float]]:
        walker = self._walker
        if not self._in_batches:
            for move in moves:
                yield move, self._score(move), self._value
            return
        for batch in in_batches(moves, len(walker.x)):
            points = np.array([applied(move, walker.x) for move in batch])
            values = self._run.evaluate_each(self._objective, points)
            yield from zip(batch, map(walker.change_to, values), values, strict=True)

    def _delta_for(self, kind: type) -> Method | None:
        delta, box = self._pricing.delta_for(kind), box_of(self._domain)
        if delta is None or box is None or not issubclass(kind, Move):
            return delta

        def within_the_box(x: Point, move: Move, *state: object) -> Any:
            check_ranges(box, move)
            return delta(x, move, *state)

        return within_the_box
