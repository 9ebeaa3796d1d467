"""Optional methods that make a component faster or safer, and the way to ask for them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from discopt.box import Floats, IntegerBox, Move, Point
from discopt.protocols import Objective

_Capability = TypeVar("_Capability")


class SupportsDelta(Protocol):
    """An objective that prices a move faster than it evaluates a point."""

    def delta(self, x: Point, move: Move, /) -> float:
        """Return f(move.apply(x)) - f(x), leaving `x` as it is."""


class SupportsBatch(Protocol):
    """An objective that evaluates many points in one call."""

    def batch(self, points: Point, /) -> Floats:
        """Return f of each row."""


class SupportsExactValues(Protocol):
    """An objective whose values float64 may round, but which can give them exactly."""

    def exact_values(self, points: Point, /) -> tuple[NDArray[np.int64 | np.object_], Fraction]:
        """Return an integer for each row, and the unit that makes it f's exact value."""


class SupportsLineCandidates(Protocol):
    """An objective that knows where along a coordinate its minimum can be."""

    def line_candidates(self, x: Point, index: int, /) -> Sequence[int]:
        """Return values for `x[index]` that include the largest minimiser on that line."""


class SupportsLinePolynomial(Protocol):
    """An objective that is a known polynomial along each coordinate."""

    def line_polynomial(self, x: Point, index: int, /) -> Sequence[Fraction]:
        """Return the exact coefficients of δ ↦ f(x + δ·e_index) - f(x), constant first."""


class SupportsNegation(Protocol):
    """An objective that keeps its other capabilities when it is maximised."""

    def negated(self) -> Objective:
        """Return the objective -f."""


class SupportsResolution(Protocol):
    """An objective that knows how small a difference matters."""

    def resolution(self) -> float:
        """Return the smallest change in f that float64 should be able to show."""


class SupportsRandomPoint(Protocol):
    """An objective that draws its own starts, for instance to keep them feasible."""

    def random_point(self, rng: np.random.Generator, /) -> Point:
        """Return a start."""


class SupportsCaching(Protocol):
    """An objective that is dear enough for a run to remember its values."""

    def cache_capacity(self) -> int:
        """Return how many points to remember."""


class SupportsThreads(Protocol):
    """An objective that may say that its workers can be threads."""

    def prefers_threads(self) -> bool:
        """Return True if it is safe to call from several threads, and its work releases the GIL."""


class SupportsNames(Protocol):
    """An objective whose variables have names."""

    def named(self, x: Point, /) -> dict[str, int] | None:
        """Return each variable's value by name, or None if there are no names."""


class SupportsMovesAt(Protocol):
    """A neighbourhood whose moves can be listed one variable at a time."""

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> Iterable[Move]:
        """Yield one variable's share of the moves. Each move belongs to one variable."""


class SupportsRandomMove(Protocol):
    """A neighbourhood that draws one move without listing them all."""

    def random_move(self, domain: IntegerBox, x: Point, rng: np.random.Generator, /) -> Move | None:
        """Return one of the moves from `x`, or None if there are none."""


class SupportsLineMoves(Protocol):
    """A neighbourhood made of every change to a single coordinate, as the kernels' is."""

    def line_moves(self, objective: Objective, x: Point, index: int, /) -> Iterable[Move]:
        """Yield the moves of one coordinate, less any that `objective` rules out as the best."""


class SupportsValidation(Protocol):
    """A strategy that handles only some objectives."""

    def validate(self, objective: Objective, /) -> None:
        """Raise `UnsupportedObjectiveError` if `objective` is not one of them."""


class SupportsLandscape(Protocol):
    """An escape whose proposals are landscapes other than the objective."""

    def sample_landscape(self, objective: Objective, /) -> Objective:
        """Return one like those it will propose, for the driver to validate its search against."""


def capability(part: object, protocol: Callable[..., _Capability]) -> _Capability | None:
    """Return `part` typed as `protocol` if it can be trusted to offer it, and otherwise None.

    A shortcut stands for the `__call__` or `moves` that it was written beside. A subclass that
    overrides one of those therefore loses the shortcuts it inherited until it redefines them.
    """
    return cast("_Capability", part) if _offers(type(part), protocol) else None  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1024)
def _offers(cls: type, protocol: type) -> bool:
    def depth(name: str) -> int:
        return next((i for i, base in enumerate(cls.__mro__) if name in vars(base)), 1 << 30)

    methods = [name for name in vars(protocol) if not name.startswith("_")]
    if not all(callable(getattr(cls, name, None)) for name in methods):
        return False
    if protocol in (SupportsRandomPoint, SupportsValidation, SupportsCaching, SupportsNames):
        return True
    return max(map(depth, methods)) <= min(depth("__call__"), depth("moves"))


def validate(part: object, objective: Objective) -> None:
    """Let `part` refuse `objective`, if it has an opinion."""
    if (choosy := capability(part, SupportsValidation)) is not None:
        choosy.validate(objective)


def random_point(objective: Objective, rng: np.random.Generator) -> Point:
    """Draw a start: the objective's own kind if it has one, and otherwise uniformly."""
    sampler = capability(objective, SupportsRandomPoint)
    return (objective.domain if sampler is None else sampler).random_point(rng)
