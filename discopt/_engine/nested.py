"""Searching a restated problem within a run, a turn at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from discopt._engine.loop import Loop, Parts
from discopt.box import Point
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.result import Event
from discopt.run import Run, RunStopped


class NestedRun(Run):
    """A run with its own objective, best point and states, which spends another's budget.

    `report` is given each new best point. Its effort counts from when it was made.
    """

    def __init__(
        self, outer: Run, objective: Objective, report: Callable[[Point], object] | None = None
    ) -> None:
        self._report = report
        super().__init__(objective, observers=[self._pass_on])
        self._outer, self.rng = outer, outer.rng
        self._effort_elsewhere = outer.effort

    @property
    def nfev(self) -> int:
        return self._outer.nfev

    @property
    def own_nfev(self) -> int:
        return self._outer.own_nfev

    @property
    def seconds_left(self) -> float:
        return self._outer.seconds_left

    @property
    def evaluations_left(self) -> float:
        return self._outer.evaluations_left

    @property
    def limited(self) -> bool:
        return self._outer.limited

    @property
    def stopped(self) -> bool:
        return self._outer.stopped

    @property
    def effort(self) -> float:
        return self._outer.effort - self._effort_elsewhere

    def resume_at(self, effort: float) -> None:
        """Leave out of `effort` what the outer run has done since it had this value."""
        self._effort_elsewhere = self._outer.effort - effort

    def checkpoint(self) -> None:
        self._outer.checkpoint()

    def spend(self, evaluations: int, *, work: float | None = None) -> None:
        self._outer.spend(evaluations, work=work)

    def refund(self, evaluations: int, *, work: float | None = None) -> None:
        self._outer.refund(evaluations, work=work)

    def afford(self, seconds: float) -> bool:
        return self._outer.afford(seconds)

    def compiling(self) -> AbstractContextManager[None]:
        return self._outer.compiling()

    def _pass_on(self, event: Event) -> None:
        if self._report is not None and event.kind == "improved":
            self._report(event.x)


class _Resumed:
    """An escape that goes on where it was, when it is asked about the same point again."""

    def __init__(self, escape: EscapeFunction) -> None:
        self._escape, self._point = escape, b""
        self._proposals: Iterator[Proposal] = iter(())

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        if x.tobytes() != self._point:
            self._point = x.tobytes()
            self._proposals = iter(self._escape.proposals(objective, x, run))
        return self._proposals


class NestedLoop(Loop):
    """The driver's loop on a nested run, which pauses between two searches and goes on later."""

    def __init__(self, parts: Parts, run: NestedRun) -> None:
        escape = None if parts.escape is None else _Resumed(parts.escape)
        super().__init__(parts._replace(certificate=None, escape=escape), run)
        self._nested, self._paused_at, self._pause_at = run, 0.0, 0.0
        self._has_begun = False

    def advance(self, start: Point, seconds: float) -> None:
        """Work for about this much effort. Only the first turn begins at `start`."""
        self._nested.resume_at(self._paused_at)
        self._pause_at = self._paused_at + seconds
        try:
            if not self._has_begun:
                self._has_begun = True
                self.descend(start)
            while self.escape():
                pass
        except RunStopped:
            self._nested.checkpoint()
        self._paused_at = self._nested.effort

    def check_patience(self, failures: int) -> None:
        if self._nested.effort >= self._pause_at:
            raise RunStopped
