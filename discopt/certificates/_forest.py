"""What the tree searches share: their open nodes, and the way from their trees to a verdict."""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Generic, TypeVar

import attrs

from discopt._support.values import round_down
from discopt.box import Point
from discopt.certificates._conflicts import conflict_in
from discopt.objectives._exact import ExactPOPI
from discopt.protocols import Objective
from discopt.run import Run
from discopt.verdict import Evidence, Status, Verdict

# How often a long check publishes its bound, for callbacks and the log.
_REPORT_SECONDS = 0.25


@attrs.frozen(eq=False)
class TreeNode:
    """A part of a problem that may hold the optimum, and a value that none of it goes below."""

    bound: int | Fraction

    def __lt__(self, other: TreeNode) -> bool:
        return self.bound < other.bound


_Node = TypeVar("_Node", bound=TreeNode)


class OpenNodes(Generic[_Node]):
    """The lowest goes first. Past `most_queued` the search goes depth first, to bound memory."""

    def __init__(self, most_queued: float) -> None:
        self._most_queued, self._queue, self._stack = most_queued, list[_Node](), list[_Node]()

    def contenders(self) -> list[_Node]:
        """A few of them, among which is the lowest."""
        return self._queue[:1] + self._stack

    def add(self, nodes: list[_Node]) -> None:
        if len(self._queue) < self._most_queued:
            for node in nodes:
                heapq.heappush(self._queue, node)
        else:
            self._stack += nodes

    def pop(self) -> _Node | None:
        if self._stack:
            return self._stack.pop()
        return heapq.heappop(self._queue) if self._queue else None


class Forest(ABC):
    """A tree for each independent part of a problem. Values are f / unit."""

    problem: ExactPOPI

    @property
    @abstractmethod
    def bound(self) -> int:
        """No point goes below this."""

    @property
    @abstractmethod
    def best_value(self) -> int:
        """The value at `best_x`."""

    @property
    @abstractmethod
    def best_x(self) -> Point:
        """The trees' best points, put together."""

    def in_units_of_f(self, bound: int) -> float:
        return round_down(bound * self.problem.unit)

    def reporter(self, objective: Objective, run: Run) -> Callable[[], None]:
        """A function to call between the steps of a check. Now and then it publishes the bound."""
        next_report = run.effort + _REPORT_SECONDS

        def report() -> None:
            nonlocal next_report
            if run.effort > next_report:
                next_report = run.effort + _REPORT_SECONDS
                run.report_bound(objective, self.in_units_of_f(self.bound))

        return report

    def verdict(
        self, value: int, objective: Objective, run: Run, evidence: Evidence | None = None
    ) -> Verdict:
        """On a point of this value."""
        # Before the best value, since another worker may still be lowering both.
        bound = self.bound
        rounded = self.in_units_of_f(bound)
        if self.best_value < value:
            # The run may be over before the driver gets to evaluate it.
            run.confirm(objective, better := self.best_x)
            return Verdict(Status.REFUTED, rounded, better, evidence, unfinished=True)
        if rounded == math.inf:
            return Verdict(bound=math.inf, conflict=conflict_in(objective, run))
        if bound >= value:
            return Verdict(Status.PROVEN, rounded, evidence=evidence)
        return Verdict(bound=rounded, evidence=evidence, unfinished=True)
