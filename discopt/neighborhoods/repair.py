"""Moves that keep to the cheap constraints, for an objective of any kind."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np

from discopt._capabilities.crossings import forwarded
from discopt._capabilities.points import applied
from discopt._capabilities.wrapper import Method, Wrapper
from discopt.box import Point
from discopt.capabilities import require_box, validate
from discopt.constraints.rows import PolynomialRows
from discopt.moves import RepairedMove, SomeMove
from discopt.neighborhoods._choice import checked_neighborhood, default_doubling
from discopt.neighborhoods._queries import fitted_alone, moves_of_group, random_move
from discopt.neighborhoods._repair.chain import MAX_LENGTH, Chain
from discopt.neighborhoods._repair.costs import NoCost
from discopt.neighborhoods._repair.rows import Rows
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Domain, Neighborhood, Objective
from discopt.searches._walking.randomness import BufferedGenerator

__all__ = ["RepairNeighborhood"]


# More tries find more repairs, and make each move slower. No suite shows that.
_REPAIRS_LISTED = 3
_DRAWS = 20
# Only to break ties: a unit of excess costs 1.
_NOISE = 1e-6


@attrs.frozen
class RepairNeighborhood(Wrapper, Neighborhood):
    """The moves of `inner`, each with changes that repair the cheap constraints that it violates.

    So a search can move along an equation, where every change of one variable is infeasible. The
    repairs look only at the linear and polynomial constraints, and never call the objective. Stock
    searches and kicks supply those; on its own, this gives just the moves of `inner`.

    A move that needs no repair keeps its kind, and so its delta. The others are `RepairedMove`s.
    """

    inner: Neighborhood = attrs.field(factory=default_doubling, converter=checked_neighborhood)

    def validate(self, objective: Objective, /) -> None:
        """Refuse a domain that is no box, and whatever `inner` refuses."""
        require_box(objective, "RepairNeighborhood", "one of the domain's neighborhoods()")
        validate(self.inner, objective)

    def moves(self, domain: Domain, x: Point, /) -> Iterable[SomeMove]:
        """Return the moves of `inner`."""
        return self.inner.moves(domain, x)

    def fitted_to(self, objective: Objective, /) -> Neighborhood:
        """Return the moves with their repairs, if the objective has cheap constraints."""
        inner, model = fitted_alone(self.inner, objective), constrained_form(objective)
        if model is None or not model.rows.count:
            return inner
        return _Repaired(inner, model.rows, objective)

    def _wrapped(self) -> object:
        return self.inner

    def _forward(self, name: str) -> Method | None:
        return forwarded("repair", self, name)


class _Repaired(Neighborhood):
    """One search's own, since it works in arrays that it keeps."""

    def __init__(self, inner: Neighborhood, rows: PolynomialRows, objective: Objective) -> None:
        self._inner, self._given_rows, self._box = inner, rows, objective.domain
        self._at = b""

    def moves(self, domain: Domain, x: Point, /) -> Iterator[SomeMove]:
        for index in range(len(x)):
            yield from self.moves_at(domain, x, index)

    def moves_at(self, domain: Domain, x: Point, index: int, /) -> Iterator[SomeMove]:
        # The same moves each time that it is asked.
        rng = BufferedGenerator(np.random.default_rng([zlib.crc32(x.tobytes()), index]))
        found: list[SomeMove | None] = [self._repair_a_violation(x, rng)]
        for first in moves_of_group(self._inner, domain, x, index):
            found += [self._repaired(x, first, rng) for _ in range(_REPAIRS_LISTED)]
        by_end = {applied(move, x).tobytes(): move for move in found if move is not None}
        return iter(by_end.values())

    def random_move(self, domain: Domain, x: Point, rng: np.random.Generator, /) -> SomeMove | None:
        if rng.random() < 0.5 and (repair := self._repair_a_violation(x, rng)) is not None:
            return repair
        for _ in range(_DRAWS):
            first = random_move(self._inner, domain, x, rng)
            if first is None:
                break
            if (move := self._repaired(x, first, rng)) is not None:
                return move
        return None

    @cached_property
    def _chain(self) -> Chain:
        rows = Rows(self._given_rows, self._box)
        rows.weights[:] = 1 / rows.scales
        # Nothing adds up the excess here, so no price is cut short.
        rows.penalty = np.inf
        return Chain(rows, NoCost(), None)

    def _start_at(self, x: Point, rng: np.random.Generator) -> Chain:
        if self._at != x.tobytes():
            self._chain.rows.move_to(x)
            self._at = x.tobytes()
        self._chain.rng = rng
        return self._chain

    def _repaired(self, x: Point, first: SomeMove, rng: np.random.Generator) -> SomeMove | None:
        chain, steps = self._start_at(x, rng), applied(first, x) - x
        changed = np.flatnonzero(steps).tolist()
        for i in changed[:MAX_LENGTH]:
            chain.extend(i, int(steps[i]))
        while chain.length < MAX_LENGTH and (row := chain.worsened_row()) >= 0:
            if not chain.repair(row, _NOISE):
                break
        move = self._finish(chain)
        needed_none = move is not None and list(move.indices) == changed
        return first if needed_none else move

    def _repair_a_violation(self, x: Point, rng: np.random.Generator) -> RepairedMove | None:
        chain = self._start_at(x, rng)
        while chain.length < MAX_LENGTH and len(violated := chain.rows.violated()):
            if not chain.repair(int(violated[rng.integers(len(violated))]), _NOISE):
                break
        return self._finish(chain)

    def _finish(self, chain: Chain) -> RepairedMove | None:
        """The chain as a move, unless it adds to the excess."""
        indices = sorted(chain.variables[: chain.length].tolist())
        move = RepairedMove(tuple(indices), tuple(chain.rows.x[indices].tolist()))
        is_sound = chain.length > 0 and chain.penalty <= _NOISE
        chain.undo()
        return move if is_sound else None
