"""An objective's deltas and incremental state, for each kind of move."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from discopt._support.arrays import Point
from discopt._support.trust import is_trusted, trusted_method
from discopt.errors import ContractError
from discopt.moves import InPlaceMove, Move

Method = Callable[..., Any]

# A delta may be off by this share of the largest number in play: enough for float32 arithmetic.
DELTA_TOLERANCE = 1e-6
_BATCH_ENTRIES = 1 << 14


def applied(move: InPlaceMove, x: Point) -> Point:
    """The point that `move` leads to, leaving `x` as it is."""
    moved = x.copy()
    move.apply_in_place(moved)
    return moved


def in_batches(moves: Iterable[InPlaceMove], variables: int) -> Iterator[list[InPlaceMove]]:
    """As many moves at a time as make a batch of points of modest size."""
    remaining = iter(moves)
    while batch := list(itertools.islice(remaining, max(1, _BATCH_ENTRIES // variables))):
        yield batch


def unnegated(objective: Any) -> tuple[Any, float]:
    """The user's own objective, and the sign that a maximisation gives its values."""
    is_negated = getattr(type(objective), "negates_its_original", False)
    return (objective.original, -1.0) if is_negated else (objective, 1.0)


def method_name(verb: str, kind: type) -> str:
    """`delta_or_opt` for "delta" and a class `OrOpt`, and plain `delta` for `Move`."""
    return verb if issubclass(kind, Move) else f"{verb}_{_snake_case(kind.__name__)}"


@functools.lru_cache(maxsize=1024)
def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name.lstrip("_")).lower()


class Pricing:
    """Finds the methods of an objective that price a kind of move and keep its state.

    A state is passed around as a tuple of one item, or of none if the objective keeps no state.

    Attributes:
        owner: The objective as the user wrote it.
        sign: What its deltas are multiplied by.
        delta_names: Its deltas that can be trusted.
    """

    def __init__(self, objective: object, *, is_noisy: bool = False) -> None:
        self.owner, self.sign = unnegated(objective)
        cls: type = type(self.owner)
        self.delta_names = () if is_noisy else _delta_names(cls)
        self._make_state = trusted_method(self.owner, "make_state") if self.delta_names else None

    @property
    def has_state(self) -> bool:
        return self._make_state is not None

    def delta_for(self, kind: type) -> Method | None:
        name = method_name("delta", kind)
        return getattr(self.owner, name) if name in self.delta_names else None

    def update_for(self, kind: type) -> Method | None:
        name = method_name("update", kind)
        return trusted_method(self.owner, name, "make_state") if self.has_state else None

    def state_at(self, x: Point) -> tuple[Any, ...]:
        return () if self._make_state is None else (self._make_state(x.copy()),)

    def change(self, x: Point, move: InPlaceMove, state: tuple[Any, ...]) -> float | None:
        """What the objective says that the move changes, or None if it has no delta for it."""
        delta = self.delta_for(type(move))
        if delta is None:
            return None
        change = float(delta(x, move, *state))
        return math.inf if math.isnan(change) else self.sign * change

    def advance(self, x: Point, move: InPlaceMove, state: tuple[Any, ...]) -> tuple[Any, ...]:
        """Apply the move to `x` in place, and return the state for the new point."""
        update = self.update_for(type(move)) if state else None
        if update is not None:
            update(x, move, *state)
        move.apply_in_place(x)
        return self.state_at(x) if state and update is None else state

    def wrong_delta(
        self, x: Point, move: InPlaceMove, claimed: float, true: float
    ) -> ContractError:
        """The error for a delta that a full evaluation contradicts, with the likely cause."""
        owner, name = type(self.owner).__name__, method_name("delta", type(move))
        message = (
            f"{owner}.{name} gave {self.sign * claimed} for {move} from {x}, but the objective "
            f"changes by {self.sign * true}"
        )
        if self.has_state and self.change(x, move, self.state_at(x)) != claimed:
            message += (
                ". A fresh state gives another answer, so an update method has left it stale: "
                "each is called just before its move is applied"
            )
        return ContractError(message)


@functools.lru_cache(maxsize=1024)
def _delta_names(cls: type) -> tuple[str, ...]:
    names = (name for name in dir(cls) if name == "delta" or name.startswith("delta_"))
    return tuple(name for name in names if is_trusted(cls, name, ("__call__", "make_state")))
