"""`minimize` and `maximize`, which only pick public parts and hand them to `GlobalDriver`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from discopt._validation import integer_vector
from discopt.box import IntegerBox, Point
from discopt.objectives.function import FunctionObjective
from discopt.presets import default_driver
from discopt.protocols import Objective
from discopt.result import Observer, Result

Bounds = IntegerBox | Sequence[tuple[int, int]] | Point


def minimize(
    objective: Objective | Callable[[Point], float],
    x0: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Minimise an objective, or a plain function within `bounds`, with `presets.default_driver`.

    Args:
        objective: An `Objective`, or a function of an int64 array.
        x0: Where to start. None draws a point.
        bounds: For a plain function, an inclusive (lower, upper) pair for each variable.
        time_limit: Seconds, not counting compilation.
        max_evaluations: The most points to score.
        target: Stop on reaching this value.
        seed: With no time limit, the same seed gives the same result.
        prove: Go on until there is a proof or a limit is hit. If no certificate applies, that
            raises `UnsupportedObjectiveError` at once.
        observers: Called with each `Event`. Returning True stops the run.

    With neither limit, the run ends at a proof, at the target, or when the driver's `patience`
    runs out.
    """
    chosen = _as_objective(objective, bounds)
    return default_driver(chosen, prove=prove).minimize(
        chosen,
        x0,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        target=target,
        seed=seed,
        observers=observers,
    )


def maximize(
    objective: Objective | Callable[[Point], float],
    x0: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Like `minimize`. Here NaN and -inf mean "not allowed", and `bound` is an upper bound."""
    chosen = _as_objective(objective, bounds)
    return default_driver(chosen, prove=prove).maximize(
        chosen,
        x0,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        target=target,
        seed=seed,
        observers=observers,
    )


def _as_objective(
    objective: Objective | Callable[[Point], float], bounds: Bounds | None
) -> Objective:
    if isinstance(getattr(objective, "domain", None), IntegerBox):
        if bounds is not None:
            raise ValueError("bounds is for plain functions; this objective has its own domain")
        return cast("Objective", objective)
    if not callable(objective):
        raise TypeError(f"objective must be an Objective or a function, got {objective!r}")
    if bounds is None:
        raise ValueError("bounds is needed for a plain function, as in bounds=[(0, 6)] * 3")
    return FunctionObjective(objective, _as_box(bounds))


def _as_box(bounds: Bounds) -> IntegerBox:
    if isinstance(bounds, IntegerBox):
        return bounds
    pairs = np.array(bounds, dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError("bounds must hold one (lower, upper) pair for each variable")
    return IntegerBox(*(integer_vector("bounds", side) for side in pairs.T))
