"""discopt as a `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from discopt.api import minimize
from discopt.box import Bounds, Point
from discopt.result import Event, StopReason

__all__ = ["integer_search"]

_SUCCESSES = StopReason.PROVEN, StopReason.TARGET, StopReason.STALLED, StopReason.EXHAUSTED


def integer_search(
    fun: Callable[..., SupportsFloat],
    x0: ArrayLike,
    args: tuple[object, ...] = (),
    *,
    bounds: Bounds | None = None,
    constraints: object = (),
    callback: Callable[..., object] | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    workers: int | None = None,
    jac: object = None,
    hess: object = None,
    hessp: object = None,
    tol: object = None,
) -> OptimizeResult:
    """Minimise over the integers within `bounds`. Pass it as `method=integer_search`.

    The options from `time_limit` to `workers` are those of `discopt.minimize`. Derivatives and
    `tol` are not used. The callback is called at each improvement, and may raise `StopIteration`.

    As in SciPy, `success` is False when a limit cut the run short, and does not claim a global
    minimum. The result's extra fields `proven` and `bound` do.
    """
    if constraints:
        raise ValueError("constraints are not supported: discopt solves problems on a box only")

    def value(x: Point) -> float:
        return float(np.asarray(fun(x, *args)).item())

    def observe(event: Event) -> bool:
        if callback is None or event.kind != "improved":
            return False
        try:
            if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
                callback(
                    intermediate_result=OptimizeResult(x=event.x.copy(), fun=event.progress.fun)
                )
            else:
                callback(event.x.copy())
        except StopIteration:
            return True
        return False

    result = minimize(
        value,
        x0,
        bounds=bounds,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        target=target,
        seed=seed,
        prove=prove,
        workers=workers,
        observers=[observe],
    )
    success = result.stop_reason in _SUCCESSES and result.fun < math.inf
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        success=success,
        status=int(not success),
        message=str(result.stop_reason),
        nfev=result.nfev,
        proven=result.proven,
        bound=result.bound,
    )
