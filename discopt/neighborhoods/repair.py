"""Moves that keep to the cheap rows, for an objective of any kind."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np

from discopt._capabilities.pricing import applied
from discopt.box import Point
from discopt.capabilities import require_box
from discopt.constraints.rows import PolynomialRows
from discopt.moves import Move, SomeMove
from discopt.neighborhoods._choice import checked_neighborhood, default_doubling
from discopt.neighborhoods._queries import moves_of_group, random_move
from discopt.neighborhoods._repair.chain import MAX_LENGTH, Chain
from discopt.neighborhoods._repair.costs import NoCost
from discopt.neighborhoods._repair.rows import Rows
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Domain, Neighborhood, Objective
from discopt.searches._walking.randomness import BufferedGenerator

__all__ = ["RepairNeighborhood"]


_REPAIRS_LISTED = 3
_DRAWS = 20
# Only to break ties: a unit of excess costs 1.
_NOISE = 1e-6


@attrs.frozen
class RepairNeighborhood(Neighborhood):
    """The moves of `inner`, each followed by changes that mend the cheap rows which it breaks.

    So a search can move along an equation, where every change of one variable is infeasible. The
    repairs look only at the linear and polynomial rows, and never call the objective. Stock
    searches and kicks supply those rows; on its own, this gives just the moves of `inner`.
    """

    inner: Neighborhood = attrs.field(factory=default_doubling, converter=checked_neighborhood)

    def validate(self, objective: Objective, /) -> None:
        """Refuse a domain that is no box."""
        require_box(objective, "RepairNeighborhood", "one of the domain's neighborhoods()")

    def moves(self, domain: Domain, x: Point, /) -> Iterable[SomeMove]:
        """Return the moves of `inner`."""
        return self.inner.moves(domain, x)

    def _fitted_to(self, objective: Objective) -> Neighborhood:
        model = constrained_form(objective)
        if model is None or not model.rows.count:
            return self.inner
        return _Repaired(self.inner, model.rows, objective)


class _Repaired(Neighborhood):
    """One search's own, since it works in arrays that it keeps."""

    def __init__(self, inner: Neighborhood, rows: PolynomialRows, objective: Objective) -> None:
        self._inner, self._given_rows, self._box = inner, rows, objective.domain
        self._at = b""

    def moves(self, domain: Domain, x: Point, /) -> Iterator[Move]:
        for index in range(len(x)):
            yield from self.moves_at(domain, x, index)

    def moves_at(self, domain: Domain, x: Point, index: int, /) -> Iterator[Move]:
        # The same moves each time that it is asked.
        rng = BufferedGenerator(np.random.default_rng([zlib.crc32(x.tobytes()), index]))
        found = [self._mend_a_broken_row(x, rng)]
        for first in moves_of_group(self._inner, domain, x, index):
            found += [self._repaired(x, first, rng) for _ in range(_REPAIRS_LISTED)]
        return iter(dict.fromkeys(filter(None, found)))

    def random_move(self, domain: Domain, x: Point, rng: np.random.Generator, /) -> Move | None:
        if rng.random() < 0.5 and (mending := self._mend_a_broken_row(x, rng)) is not None:
            return mending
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

    def _repaired(self, x: Point, first: SomeMove, rng: np.random.Generator) -> Move | None:
        chain, steps = self._start_at(x, rng), applied(first, x) - x
        for i in np.flatnonzero(steps)[:MAX_LENGTH].tolist():
            chain.extend(i, int(steps[i]))
        while chain.length < MAX_LENGTH and (row := chain.worsened_row()) >= 0:
            if not chain.repair(row, _NOISE):
                break
        return self._finish(chain)

    def _mend_a_broken_row(self, x: Point, rng: np.random.Generator) -> Move | None:
        chain = self._start_at(x, rng)
        while chain.length < MAX_LENGTH and len(broken := chain.rows.violated()):
            if not chain.repair(int(broken[rng.integers(len(broken))]), _NOISE):
                break
        return self._finish(chain)

    def _finish(self, chain: Chain) -> Move | None:
        """The chain as a move, unless it adds to the excess."""
        indices = sorted(chain.variables[: chain.length].tolist())
        move = Move(tuple(indices), tuple(chain.rows.x[indices].tolist()))
        is_sound = chain.length > 0 and chain.penalty <= _NOISE
        chain.undo()
        return move if is_sound else None
