"""A base for neighbourhoods that list their moves one variable at a time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.protocols import Neighborhood

_DRAWS = 20


class ByVariable(Neighborhood):
    """Derives all the moves, and a random one, from `moves_at`."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "moves_at" in vars(cls) and "_draw" not in vars(cls):
            # A parent's shortcut knows nothing of these moves.
            cls._draw = ByVariable._draw  # type: ignore[method-assign]

    @abstractmethod
    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterable[Move]:
        """Yield one variable's share of the moves."""

    def moves(self, domain: IntegerBox, x: Point, /) -> Iterator[Move]:
        """Yield the moves of each variable in turn."""
        for index in range(len(x)):
            yield from self.moves_at(domain, x, index)

    def random_move(self, domain: IntegerBox, x: Point, rng: np.random.Generator, /) -> Move | None:
        """Draw one of the moves."""
        for _ in range(_DRAWS):
            if (move := self._draw(domain, x, rng)) is not None:
                return move
        return pick(list(self.moves(domain, x)), rng)

    def _draw(self, domain: IntegerBox, x: Point, rng: np.random.Generator) -> Move | None:
        """One try at a random move, which may come up empty."""
        return pick(list(self.moves_at(domain, x, below(len(x), rng))), rng)


def below(count: int, rng: np.random.Generator) -> int:
    """Like `rng.integers(count)` for a small count, in a fifth of the time."""
    return int(rng.random() * count)


def pick(moves: Sequence[Move], rng: np.random.Generator) -> Move | None:
    return moves[below(len(moves), rng)] if moves else None


def unit_steps(domain: IntegerBox, x: Point, index: int) -> list[int]:
    """The values next to `x[index]`."""
    here = x.item(index)
    values = [here + 1] if here < domain.upper.item(index) else []
    if here > domain.lower.item(index):
        values.append(here - 1)
    return values
