"""A problem as a file states it."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from discopt._engine.executors import Pool
from discopt._engine.starts import Start
from discopt.api import maximize, minimize
from discopt.formats._algebraic.spelling import Spelling
from discopt.protocols import Objective
from discopt.result import Observer, Result, Sense


@attrs.frozen
class Problem:
    """An objective, with whether to minimise or maximise it.

    Attributes:
        objective: In the file's own sense and order of variables: a cut is positive.
        sense: "min" or "max".
        format: The format that it was read as.
        description: What the file was taken to mean, in a line.
        spelling: What `read` keeps for solution files: the file's own names and variables.
    """

    objective: Objective
    sense: Sense = attrs.field(default="min", validator=attrs.validators.in_(("min", "max")))
    format: str = ""
    description: str = ""
    spelling: Spelling | None = attrs.field(default=None, repr=False, eq=False, kw_only=True)

    def solve(
        self,
        x0: Start | None = None,
        *,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        prove: bool = False,
        workers: int | None = None,
        executor: Pool | None = None,
        progress: bool = False,
        observers: Sequence[Observer] = (),
        keep: int = 1,
        gap: float | None = None,
    ) -> Result:
        """Call `minimize` or `maximize`, as the sense says."""
        return (minimize if self.sense == "min" else maximize)(
            self.objective,
            x0,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            target=target,
            seed=seed,
            prove=prove,
            workers=workers,
            executor=executor,
            progress=progress,
            observers=observers,
            keep=keep,
            gap=gap,
        )


def check_problem(problem: object) -> None:
    """Raise `TypeError` unless this is a `Problem`."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, as in Problem(objective), got {problem!r}")
