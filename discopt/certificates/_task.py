"""Running a certificate's work in steps, for as long as the run allows."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from contextlib import nullcontext
from typing import Generic, TypeAlias, TypeVar

from discopt._scheduling import costs
from discopt._solvers.highs import Ending, LinearSolver
from discopt._support.blas import load_blas_control, one_blas_thread
from discopt.protocols import Objective
from discopt.run import Run

_Outcome = TypeVar("_Outcome")

Steps: TypeAlias = Generator[float, None, _Outcome]
"""Work that can pause: before each step, it yields the seconds that the step should take."""

# Longer slices cost HiGHS less, and keep the search waiting (suite `linear`).
_LP_SLICES = 0.01, 0.5


def _lp_slice(run: Run) -> float:
    """How long HiGHS may work before it is asked to pause. Each pause costs it a little."""
    return min(max(run.effort / 25, _LP_SLICES[0]), _LP_SLICES[1])


def solved(solver: LinearSolver, run: Run) -> Steps[Ending]:
    """Solve an LP to its end, a slice at a time."""
    ending = Ending.CUT_SHORT
    while ending is Ending.CUT_SHORT:
        yield costs.starting_highs(solver.nonzeros, has_integers=False)
        ending = solver.solve(_lp_slice(run))
    return ending


def is_owner(certificate: object, objective: Objective, run: Run) -> bool:
    """Whether this worker was the first to ask. Work that holds a solver stays with one worker."""
    return run.shared_state(certificate, objective, lambda: run) is run


class Task(Generic[_Outcome]):
    """Holds paused work, and its `outcome` once it is `done`. One worker advances it at a time."""

    def __init__(self, steps: Steps[_Outcome], *, uses_blas: bool = True) -> None:
        self._uses_blas = uses_blas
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
            if self._uses_blas:
                with run.compiling():
                    load_blas_control()
            with one_blas_thread() if self._uses_blas else nullcontext():
                while not self.done and not until() and run.afford(self._next_cost):
                    self._next_cost = next(self._steps)
        except StopIteration as end:
            self.outcome, self.done = end.value, True
        finally:
            self._busy.release()
        return self.done
