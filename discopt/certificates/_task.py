"""Running a certificate's work in steps, for as long as the run allows."""

from __future__ import annotations

import functools
from collections.abc import Generator
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

from discopt.run import Run

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_Outcome = TypeVar("_Outcome")

Steps: TypeAlias = Generator[float, None, _Outcome]
"""Work that can pause: before each step, it yields the seconds that the step should take."""


class Task(Generic[_Outcome]):
    """Holds paused work, and its `outcome` once it is `done`."""

    def __init__(self, steps: Steps[_Outcome]) -> None:
        self.done = False
        self.outcome: _Outcome | None = None
        self._steps = steps
        self._next_cost = 0.0

    def advance(self, run: Run) -> bool:
        """Run steps while the run affords them, and return whether the work is done."""
        if self.done or not run.afford(self._next_cost):
            return self.done
        with _thread_pools().limit(limits=1, user_api="blas"):
            try:
                self._next_cost = next(self._steps)
                while run.afford(self._next_cost):
                    self._next_cost = next(self._steps)
            except StopIteration as end:
                self.done, self.outcome = True, end.value
        return self.done


@functools.cache
def _thread_pools() -> ThreadpoolController:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
