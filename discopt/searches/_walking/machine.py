"""A neighbourhood's moves, scored in machine code. These classes only ever run compiled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from discopt._capabilities.pricing import Pricing
from discopt._compiler.marks import changing, compiled
from discopt._compiler.portable import copy_into, like, present
from discopt.box import Point
from discopt.capabilities import SupportsMovesAt, SupportsRandomMove, capability
from discopt.errors import CompileError
from discopt.moves import SomeMove
from discopt.neighborhoods._draws import below, one_of
from discopt.neighborhoods._queries import group_count
from discopt.protocols import Domain, Neighborhood
from discopt.searches._walking.interpreted import SHUFFLED_AT_ONCE, Moves, MoveSelector
from discopt.searches._walking.walker import Walker


@changing
class CompiledProblem:
    """The objective, which is `sign` times `function`, and what all kinds of move on it share."""

    def __init__(self, function: Any, sign: float, domain: Domain, walker: Walker) -> None:
        self.function, self.sign, self.domain, self.walker = function, sign, domain, walker
        self.state = _laid_out(Pricing(function).state_at(walker.x))

    def evaluate(self, move: SomeMove) -> float:
        scratch = self.walker.scratch
        copy_into(scratch, self.walker.x)
        move.apply_in_place(scratch)
        value: float = self.sign * self.function(scratch)
        return value if value == value else math.inf


@changing
class MachineMoves:
    """See `Moves`. All are of one kind, of which `sample` is one."""

    def __init__(
        self, problem: CompiledProblem, neighborhood: Any, sample: SomeMove, rng: Any
    ) -> None:
        self.problem, self.walker, self.rng = problem, problem.walker, rng
        self.picked, self.picked_value = sample, math.nan
        self.groups = group_count(neighborhood, problem.domain)
        self.drawer = _drawer_for(neighborhood)
        self.lister = _lister_for(neighborhood)
        pricing = Pricing(problem.function)
        delta, update = pricing.delta_for(type(sample)), pricing.update_for(type(sample))
        self.pricer = _Evaluation() if delta is None else _Delta(delta)
        self.keeper = (
            _NoState() if not problem.state else _Remake() if update is None else _Update(update)
        )

    def propose(self) -> float:
        drawn = self.drawer.random_move(self.problem.domain, self.walker.x, self.rng)
        if drawn is None:
            return math.nan
        move = present(drawn)
        change, value = self.pricer.score(self.problem, move)
        self._pick(move, value)
        return change

    def scan(self, judge: MoveSelector) -> bool:
        found = False
        for group in range(self.groups):
            for move in self.lister.moves_at(self.problem.domain, self.walker.x, group):
                change, value = self.pricer.score(self.problem, move)
                if judge.prefers(move, change, value):
                    self._pick(move, value)
                    found = True
        return found

    def find_better(self, group: int) -> bool:
        waiting = [self.picked for _ in range(0)]
        for move in self.lister.moves_at(self.problem.domain, self.walker.x, group):
            waiting.append(like(self.picked, move))
            if len(waiting) == SHUFFLED_AT_ONCE and self._any_better(waiting):
                return True
        return self._any_better(waiting)

    def take(self) -> None:
        self.keeper.advance(self.problem, self.picked)
        self.walker.arrive(self.picked_value)

    def _pick(self, move: SomeMove, value: float) -> None:
        self.picked, self.picked_value = like(self.picked, move), value

    def _any_better(self, waiting: list[SomeMove]) -> bool:
        """Score and remove the moves in a random order, until one goes down."""
        while len(waiting):
            at = below(len(waiting), self.rng)
            move, waiting[at] = waiting[at], waiting[-1]
            waiting.pop()
            change, value = self.pricer.score(self.problem, move)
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

    def take(self) -> None:
        if self.from_first:
            self.first.take()
        else:
            self.second.take()


@compiled
class _Evaluation:
    def score(self, problem: CompiledProblem, move: SomeMove) -> tuple[float, float]:
        problem.walker.count()
        value = problem.evaluate(move)
        return problem.walker.change_to(value), value


@compiled
class _Delta:
    def __init__(self, method: Any) -> None:
        self.price = method.__func__

    def score(self, problem: CompiledProblem, move: SomeMove) -> tuple[float, float]:
        walker = problem.walker
        walker.count()
        if math.isinf(walker.value):
            value = problem.evaluate(move)
            return walker.change_to(value), value
        change = problem.sign * self.price(problem.function, walker.x, move, *problem.state)
        return (change, walker.value + change) if change < math.inf else (math.inf, math.inf)


@compiled
class _NoState:
    def advance(self, problem: CompiledProblem, move: SomeMove) -> None:
        move.apply_in_place(problem.walker.x)


@compiled
class _Remake:
    def advance(self, problem: CompiledProblem, move: SomeMove) -> None:
        move.apply_in_place(problem.walker.x)
        copy_into(problem.state[0], problem.function.make_state(problem.walker.x))


@compiled
class _Update:
    def __init__(self, method: Any) -> None:
        self.amend = method.__func__

    def advance(self, problem: CompiledProblem, move: SomeMove) -> None:
        self.amend(problem.function, problem.walker.x, move, problem.state[0])
        move.apply_in_place(problem.walker.x)


@compiled
class _OnlyListed:
    """Gives a neighbourhood that has only `moves` the other two methods."""

    def __init__(self, neighborhood: Neighborhood) -> None:
        self.neighborhood = neighborhood

    def random_move(self, domain: Domain, x: Point, rng: Any) -> SomeMove | None:
        return one_of(self.neighborhood.moves(domain, x), rng)

    def moves_at(self, domain: Domain, x: Point, group: int) -> Iterator[SomeMove]:
        if group == 0:
            for move in self.neighborhood.moves(domain, x):  # noqa: UP028
                yield move


def _drawer_for(neighborhood: Neighborhood) -> Any:
    has_own = capability(neighborhood, SupportsRandomMove) is not None
    return neighborhood if has_own else _OnlyListed(neighborhood)


def _lister_for(neighborhood: Neighborhood) -> Any:
    has_own = capability(neighborhood, SupportsMovesAt) is not None
    return neighborhood if has_own else _OnlyListed(neighborhood)


def _laid_out(state: Any) -> Any:
    """The state in arrays of its own that compiled code can write to as they are."""
    if isinstance(state, tuple):
        items = map(_laid_out, state)
        return type(state)(*items) if hasattr(state, "_fields") else tuple(items)
    if not isinstance(state, np.ndarray) or not state.ndim:
        raise CompileError(
            f"a compiled make_state must return an array or a tuple of arrays, not {state!r:.60}: "
            "keep a single number in an array of one"
        )
    return np.array(state, order="C")
