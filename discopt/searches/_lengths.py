"""How long a search runs when its length is left open."""

from __future__ import annotations

from discopt.run import Run

_GROWTH = 1.6
_UNLIMITED_SECONDS = 0.02, 0.2


class Lengths:
    """Short searches first, which settle easy problems, then ever longer ones for hard problems."""

    def __init__(self, first: int, unlimited: int) -> None:
        """Without a limit on the run, lengths stop at `unlimited`, kept to about 0.02 to 0.2 s."""
        self._first, self._unlimited = first, unlimited
        self._next = float(first)

    def take(self, run: Run, step_seconds: float) -> int:
        """The number of steps for the next search."""
        length = self._next
        self._next = min(length * _GROWTH, 1e12)
        if not run.limited:
            shortest, longest = (seconds / step_seconds for seconds in _UNLIMITED_SECONDS)
            return int(max(self._first, min(length, max(self._unlimited, shortest), longest)))
        if length > self._first and (length + self._next) * step_seconds > run.seconds_left:
            # One search with all the time that is left beats two with a part each.
            return int(length + self._next)
        return int(length)
