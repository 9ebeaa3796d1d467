"""A run within a run, for searching a restated problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from discopt._engine.loop import Parts
from discopt._engine.turns import Checks, Turns
from discopt.box import Point
from discopt.driver import GlobalDriver
from discopt.protocols import Objective, OptimalityCertificate
from discopt.result import Event
from discopt.run import Run
from discopt.verdict import Verdict

__all__ = ["NestedRun"]


class NestedRun(Run):
    """A run with an objective, a best point and states of its own, which spends another's budget.

    A search that restates its problem, with other variables even, hands this to the parts that
    solve the restatement. Its `effort` counts from when it was made.

    Args:
        outer: Whose limits, counters and random generator it uses.
        objective: The restated problem.
        report: Called with each new best point. Show that to `outer` here, or a limit may lose it.
    """

    def __init__(
        self, outer: Run, objective: Objective, report: Callable[[Point], object] | None = None
    ) -> None:
        super().__init__(objective, observers=[self._pass_on])
        self._outer, self.rng, self._report = outer, outer.rng, report
        self._effort_elsewhere, self._paused_at = outer.effort, 0.0
        self._turns: tuple[GlobalDriver, Turns] | None = None
        self._checks: Checks | None = None

    def take_turn(self, driver: GlobalDriver, start: Point, seconds: float) -> None:
        """Let a driver search for about this much effort, without its certificate.

        Its first turn begins at `start`, and each later one where the last ended. What `outer`
        does between two turns is left out of `effort`.
        """
        if self._turns is None or self._turns[0] is not driver:
            driver.validate(self.objective)
            parts = Parts(driver.local_search, None, driver.escape, driver.escape_search, None)
            self._turns = driver, Turns(parts, self)
        self._effort_elsewhere = self._outer.effort - self._paused_at
        self._turns[1].take(start, seconds)
        self._paused_at = self.effort

    def ask(self, certificate: OptimalityCertificate, start: Point) -> Verdict:
        """Let a certificate work until it ends or pauses, and return what is known of `best_x`.

        It begins at `start`, unless an earlier call reached a better point.
        """
        if self._checks is None or self._checks.parts.certificate is not certificate:
            self._checks = Checks(certificate, self)
        return self._checks.ask(start)

    @property
    def nfev(self) -> int:
        """See `Run`: the outer run answers."""
        return self._outer.nfev

    @property
    def own_nfev(self) -> int:
        """See `Run`: the outer run answers."""
        return self._outer.own_nfev

    @property
    def seconds_left(self) -> float:
        """See `Run`: the outer run answers."""
        return self._outer.seconds_left

    @property
    def evaluations_left(self) -> float:
        """See `Run`: the outer run answers."""
        return self._outer.evaluations_left

    @property
    def limited(self) -> bool:
        """See `Run`: the outer run answers."""
        return self._outer.limited

    @property
    def stopped(self) -> bool:
        """See `Run`: the outer run answers."""
        return self._outer.stopped

    @property
    def effort(self) -> float:
        """That of the outer run, less what it spent elsewhere."""
        return self._outer.effort - self._effort_elsewhere

    def checkpoint(self) -> None:
        """See `Run`: the outer run answers."""
        self._outer.checkpoint()

    def spend(self, evaluations: int, *, work: float | None = None) -> None:
        """See `Run`: the outer run answers."""
        self._outer.spend(evaluations, work=work)

    def refund(self, evaluations: int, *, work: float | None = None) -> None:
        """See `Run`: the outer run answers."""
        self._outer.refund(evaluations, work=work)

    def afford(self, seconds: float) -> bool:
        """See `Run`: the outer run answers."""
        return self._outer.afford(seconds)

    @contextmanager
    def allowance(self, seconds: float) -> Iterator[None]:
        """See `Run`: the outer run answers."""
        with self._outer.allowance(seconds):
            yield

    def at_end(self, release: Callable[[], object]) -> None:
        """See `Run`: the outer run answers."""
        self._outer.at_end(release)

    def compiling(self) -> AbstractContextManager[None]:
        """See `Run`: the outer run answers."""
        return self._outer.compiling()

    def _pass_on(self, event: Event) -> None:
        if self._report is not None and event.kind == "improved":
            self._report(event.x)
