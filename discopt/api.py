"""`minimize` and `maximize`, which only pick public parts and hand them to `GlobalDriver`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from discopt._progress import progress_observers
from discopt._validation import check_observers
from discopt.box import Bounds, IntegerBox, Point
from discopt.objectives.expression import Expression
from discopt.objectives.function import FunctionObjective, VectorizedObjective
from discopt.presets import default_driver
from discopt.protocols import Objective
from discopt.result import Observer, Result

if TYPE_CHECKING:
    from concurrent.futures import Executor

Solvable: TypeAlias = Objective | Expression | Callable[[Point], ArrayLike]


def minimize(
    objective: Solvable,
    x0: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    vectorized: bool = False,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Minimise an objective, or a plain function within `bounds`, with `presets.default_driver`.

    With neither limit, the run ends at a proof, at the target, or when the driver's `patience`
    runs out.

    Args:
        objective: An `Objective`, an `Expression`, or a function of an int64 array.
        x0: Where to start. None draws a point.
        bounds: For a plain function: an inclusive (lower, upper) pair for each variable, an
            `IntegerBox`, or a `scipy.optimize.Bounds`.
        vectorized: The function takes many points, one in each row, and returns a value for each.
        time_limit: Seconds, not counting compilation.
        max_evaluations: The most points to score.
        target: Stop on reaching this value.
        seed: With one worker and no time limit, the same seed gives the same result.
        prove: Go on until there is a proof or a limit is hit. If no certificate applies, that
            raises `UnsupportedObjectiveError` at once.
        workers: How many searches run at once, sharing the limits. None means 1, or with an
            executor as many as this machine has cores.
        executor: Where to send the work, in rounds: a process pool, say, or a Dask cluster.
        progress: Show the best value, bound, gap and time on stderr, if that is a terminal.
        observers: Called with each `Event`. Returning True stops the run.
    """
    chosen = _as_objective(objective, bounds, vectorized, x0)
    with progress_observers(progress) as display:
        return default_driver(chosen, prove=prove).minimize(
            chosen,
            x0,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            target=target,
            seed=seed,
            workers=workers,
            executor=executor,
            observers=[*check_observers(observers), *display],
        )


def maximize(
    objective: Solvable,
    x0: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    vectorized: bool = False,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Like `minimize`. Here NaN and -inf mean "not allowed", and `bound` is an upper bound."""
    chosen = _as_objective(objective, bounds, vectorized, x0)
    with progress_observers(progress) as display:
        return default_driver(chosen, prove=prove).maximize(
            chosen,
            x0,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            target=target,
            seed=seed,
            workers=workers,
            executor=executor,
            observers=[*check_observers(observers), *display],
        )


def _as_objective(
    objective: Solvable, bounds: Bounds | None, vectorized: bool, x0: ArrayLike | None
) -> Objective:
    if isinstance(objective, Expression):
        objective = objective.objective()
    if isinstance(getattr(objective, "domain", None), IntegerBox):
        if bounds is not None or vectorized:
            raise ValueError("bounds and vectorized are for plain functions, not for an Objective")
        return cast("Objective", objective)
    if not callable(objective):
        advice = "; for a Problem, call its solve method" * hasattr(objective, "solve")
        raise TypeError(f"objective must be an Objective or a function, got {objective!r}{advice}")
    if bounds is None:
        raise ValueError("bounds is needed for a plain function, as in bounds=[(0, 6)] * 3")
    box = IntegerBox.from_bounds(bounds, None if x0 is None else np.size(x0))
    kind = VectorizedObjective if vectorized else FunctionObjective
    return kind(cast("Callable[[Point], float]", objective), box)
