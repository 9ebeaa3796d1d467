"""A neighbourhood's moves, scored in machine code. These classes only ever run compiled."""

from __future__ import annotations

import math
from typing import Any

from discopt._compiler.marks import changing
from discopt._compiler.portable import like, present
from discopt.moves import SomeMove
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._forms import drawing, listing
from discopt.neighborhoods._queries import group_count
from discopt.protocols import Domain, Neighborhood
from discopt.searches._walking.interpreted import SHUFFLED_AT_ONCE, Moves, MoveSelector
from discopt.searches._walking.scoring import Scorer
from discopt.searches._walking.terms import MachineTerm
from discopt.searches._walking.walker import Walker


@changing
class MachineScorer:
    """See `Scorer`. It is for an objective with no constraints to weigh."""

    def __init__(self, term: MachineTerm, walker: Walker) -> None:
        self.keeper, self.walker = term, walker

    def restart(self) -> None:
        self.keeper.restart()

    def score(self, move: SomeMove) -> tuple[float, float]:
        self.walker.count()
        return self.keeper.score(move, self.walker.value)

    def recall(self, move: SomeMove) -> None:
        pass

    def take(self, move: SomeMove, value: float) -> None:
        self.keeper.advance(move)
        move.apply_in_place(self.walker.x)
        self.walker.arrive(value)


@changing
class MachineMoves:
    """See `Moves`. All are of one kind, of which `sample` is one."""

    def __init__(
        self,
        domain: Domain,
        neighborhood: Neighborhood,
        sample: SomeMove,
        scorer: Scorer,
        walker: Walker,
        rng: Any,
    ) -> None:
        self.domain, self.scorer, self.walker, self.rng = domain, scorer, walker, rng
        self.picked, self.picked_value = sample, math.nan
        self.groups = group_count(neighborhood, domain)
        self.drawer, self.lister = drawing(neighborhood), listing(neighborhood)

    def propose(self) -> float:
        drawn = self.drawer.random_move(self.domain, self.walker.x, self.rng)
        if drawn is None:
            return math.nan
        move = present(drawn)
        change, value = self.scorer.score(move)
        self._pick(move, value)
        return change

    def scan(self, judge: MoveSelector) -> bool:
        found = False
        for group in range(self.groups):
            for move in self.lister.moves_at(self.domain, self.walker.x, group):
                change, value = self.scorer.score(move)
                if judge.prefers(move, change, value):
                    self._pick(move, value)
                    found = True
        return found

    def find_better(self, group: int) -> bool:
        waiting = [self.picked for _ in range(0)]
        for move in self.lister.moves_at(self.domain, self.walker.x, group):
            waiting.append(like(self.picked, move))
            if len(waiting) == SHUFFLED_AT_ONCE and self._any_better(waiting):
                return True
        return self._any_better(waiting)

    def recall(self) -> None:
        self.scorer.recall(self.picked)

    def take(self) -> None:
        self.scorer.take(self.picked, self.picked_value)

    def _pick(self, move: SomeMove, value: float) -> None:
        self.picked, self.picked_value = like(self.picked, move), value

    def _any_better(self, waiting: list[SomeMove]) -> bool:
        """Score and remove the moves in a random order, until one goes down."""
        while len(waiting):
            at = below(len(waiting), self.rng)
            move, waiting[at] = waiting[at], waiting[-1]
            waiting.pop()
            change, value = self.scorer.score(move)
            if change < 0:
                self._pick(move, value)
                return True
        return False


@changing
class EitherMoves:
    """The moves of two `Moves`. The first gives this share of the random ones."""

    def __init__(self, first: Moves, second: Moves, share: float, rng: Any) -> None:
        self.first, self.second, self.share, self.rng = first, second, share, rng
        self.from_first = True

    def propose(self) -> float:
        self.from_first = self.rng.random() < self.share
        for _ in range(2):
            change = self.first.propose() if self.from_first else self.second.propose()
            if not math.isnan(change):
                return change
            self.from_first = not self.from_first
        return math.nan

    def scan(self, judge: MoveSelector) -> bool:
        in_first, in_second = self.first.scan(judge), self.second.scan(judge)
        self.from_first = not in_second
        return in_first or in_second

    def find_better(self, group: int) -> bool:
        self.from_first = self.first.find_better(group)
        return self.from_first or self.second.find_better(group)

    def recall(self) -> None:
        if self.from_first:
            self.first.recall()
        else:
            self.second.recall()

    def take(self) -> None:
        if self.from_first:
            self.first.take()
        else:
            self.second.take()
