"""Running a certificate's work in steps, for as long as the run allows."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from typing import Generic, TypeAlias, TypeVar

from discopt._support.blas import load_blas_control, one_blas_thread
from discopt.run import Run

_Outcome = TypeVar("_Outcome")

Steps: TypeAlias = Generator[float, None, _Outcome]
"""Work that can pause: before each step, it yields the seconds that the step should take."""


class Task(Generic[_Outcome]):
    """Holds paused work, and its `outcome` once it is `done`. One worker advances it at a time."""

    def __init__(self, steps: Steps[_Outcome]) -> None:
        self.done = False
        self.outcome: _Outcome | None = None
        self._steps = steps
        self._next_cost = 0.0
        self._busy = threading.Lock()

    def advance(self, run: Run, until: Callable[[], bool] = bool) -> bool:
        """Take the steps that the run affords, `until` told to pause. Return whether it is done."""
        if self.done or not self._busy.acquire(blocking=False):
            return self.done
        try:
            with run.compiling():
                load_blas_control()
            with one_blas_thread():
                while not self.done and not until() and run.afford(self._next_cost):
                    self._next_cost = next(self._steps)
        except StopIteration as end:
            self.outcome, self.done = end.value, True
        finally:
            self._busy.release()
        return self.done
