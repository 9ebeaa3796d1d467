"""The five protocols. Subclass one, or just match its shape."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from discopt.box import IntegerBox, Move, Point
from discopt.verdict import Verdict

if TYPE_CHECKING:
    from discopt.run import Run


class Objective(Protocol):
    """A function to minimise, and the box that it lives on."""

    # Hidden at run time, where a real property would stop subclasses assigning `self.domain`.
    if TYPE_CHECKING:

        @property
        def domain(self) -> IntegerBox:
            """The box of allowed points."""

    @abstractmethod
    def __call__(self, x: Point, /) -> float:
        """Return f(x). NaN and +inf mean that `x` is not allowed."""


class Neighborhood(Protocol):
    """The moves that leave a point."""

    @abstractmethod
    def moves(self, domain: IntegerBox, x: Point, /) -> Iterable[Move]:
        """Yield moves that change `x` and stay in `domain`. Earlier moves win ties."""


class LocalSearch(Protocol):
    """A way from a start to a good point."""

    @abstractmethod
    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return a point no worse than `start`, evaluating through `run`."""


class OptimalityCertificate(Protocol):
    """A test of whether a point is a global minimiser."""

    @abstractmethod
    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Judge `x`. A proof or a bound is a mathematical claim: in doubt, answer unknown."""


class Proposal(NamedTuple):
    """A landscape to search and where to start. The label appears in `Result.table`."""

    objective: Objective
    start: Point
    label: str = ""


class EscapeFunction(Protocol):
    """Where to search once the local search has settled."""

    @abstractmethod
    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterable[Proposal]:
        """Yield searches to try, endlessly if need be, until one of them improves on `x`."""
