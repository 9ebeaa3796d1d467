"""The driver's loop, taken a turn at a time."""

from __future__ import annotations

from collections.abc import Iterator

from discopt._engine.loop import Loop, Parts
from discopt.box import Point
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run, RunStopped


class Turns(Loop):
    """Pauses between two searches, and goes on later. It asks no certificate."""

    def __init__(self, parts: Parts, run: Run) -> None:
        escape = None if parts.escape is None else _Resumed(parts.escape)
        super().__init__(parts._replace(certificate=None, escape=escape), run)
        self._pause_at, self._has_begun = 0.0, False

    def take(self, start: Point, seconds: float) -> None:
        """Work for about this much effort. Only the first turn begins at `start`."""
        self._pause_at = self.run.effort + seconds
        try:
            if not self._has_begun:
                self._has_begun = True
                self.descend(start)
            while self.escape():
                pass
        except RunStopped:
            self.run.checkpoint()

    def check_patience(self, failures: int) -> None:
        if self.run.effort >= self._pause_at:
            raise RunStopped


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
