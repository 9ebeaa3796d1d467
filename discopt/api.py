"""`minimize` and `maximize`, which only pick public parts and hand them to `GlobalDriver`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from typing import NamedTuple, TypeAlias, cast

from numpy.typing import ArrayLike, DTypeLike

from discopt._engine.executors import Pool
from discopt._engine.progress import progress_observers
from discopt._engine.starts import Start
from discopt._support.membership import is_domain
from discopt._support.validation import check_observers
from discopt.box import Bounds, IntegerBox, Point
from discopt.constraints.given import NumericConstraint, flattened
from discopt.objectives._dimod_models import DimodModel, dimod_polynomial, is_dimod_model
from discopt.objectives.comparison import ADVICE, Comparison
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.expression import Expression
from discopt.objectives.function import FunctionObjective, VectorizedObjective
from discopt.presets import default_driver
from discopt.protocols import Domain, Objective
from discopt.result import Observer, Result

Solvable: TypeAlias = Objective | Expression | DimodModel | Callable[[Point], ArrayLike]
Constraints: TypeAlias = NumericConstraint | Iterable[NumericConstraint]


def minimize(
    objective: Solvable,
    x0: Start | None = None,
    *,
    bounds: Bounds | Domain | None = None,
    constraints: Constraints = (),
    vectorized: bool = False,
    noisy: bool = False,
    dtype: DTypeLike = int,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    workers: int | None = None,
    executor: Pool | None = None,
    progress: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Minimise an objective, or a plain function within `bounds`, with `presets.default_driver`.

    With neither limit, the run ends at a proof, at the target, or when the driver's `patience`
    runs out.

    Args:
        objective: An `Objective`, an `Expression`, a dimod model, or a function of an array.
        x0: Where to start: a point, or a value for each name. None draws a point.
        bounds: For a plain function: an inclusive (lower, upper) pair for each variable, in a list
            or by name in a dict, a `scipy.optimize.Bounds`, or a domain such as `Permutations(n)`.
        constraints: SciPy's `LinearConstraint` and `NonlinearConstraint`, with any objective.
        vectorized: The function takes many points, one in each row, and returns a value for each.
        noisy: The function may give different values for one point. The best point is then chosen
            by the mean of repeated calls, `fun` is that mean, and nothing is proven.
        dtype: The function gets int64 points, or with `float` float64 ones, which do not wrap.
        time_limit: Seconds, not counting compilation.
        max_evaluations: The most points to score.
        target: Stop on reaching this value.
        seed: With one worker and no time limit, the same seed gives the same result.
        prove: Go on until there is a proof or a limit is hit. If no certificate applies, that
            raises `UnsupportedObjectiveError` at once.
        workers: How many searches run at once, sharing the limits. None means 1, or with an
            executor as many as this machine has cores.
        executor: Where to send the work, in rounds: a process pool, say, or a Dask `Client`.
        progress: Show the best value, bound, gap and time on stderr, if that is a terminal.
        observers: Called with each `Event`. Returning True stops the run.
    """
    chosen = _as_objective(objective, x0, _FunctionOptions(bounds, vectorized, noisy, dtype))
    chosen = _constrained(chosen, constraints)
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
    x0: Start | None = None,
    *,
    bounds: Bounds | Domain | None = None,
    constraints: Constraints = (),
    vectorized: bool = False,
    noisy: bool = False,
    dtype: DTypeLike = int,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    prove: bool = False,
    workers: int | None = None,
    executor: Pool | None = None,
    progress: bool = False,
    observers: Sequence[Observer] = (),
) -> Result:
    """Like `minimize`. Here NaN and -inf mean "not allowed", and `bound` is an upper bound."""
    chosen = _as_objective(objective, x0, _FunctionOptions(bounds, vectorized, noisy, dtype))
    chosen = _constrained(chosen, constraints)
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


class _FunctionOptions(NamedTuple):
    """The arguments that only a plain function takes."""

    bounds: Bounds | Domain | None
    vectorized: bool
    noisy: bool
    dtype: DTypeLike


def _as_objective(objective: Solvable, x0: Start | None, options: _FunctionOptions) -> Objective:
    if isinstance(objective, Comparison):
        raise TypeError(f"the comparison {objective} cannot be minimised. {ADVICE}")
    if isinstance(objective, Expression):
        objective = objective.objective()
    elif is_dimod_model(objective):
        objective = dimod_polynomial(objective)
    if not is_domain(getattr(objective, "domain", None)):
        return _from_function(objective, x0, options)
    if options.bounds is not None or options.vectorized or options.noisy or options.dtype != int:
        raise ValueError(
            "bounds and vectorized are for plain functions, not for an Objective, and so are "
            "noisy and dtype"
        )
    return cast("Objective", objective)


def _constrained(objective: Objective, constraints: Constraints) -> Objective:
    listed = list(flattened(constraints))
    return ConstrainedObjective(objective, listed) if listed else objective


def _from_function(func: Solvable, x0: Start | None, options: _FunctionOptions) -> Objective:
    if not callable(func):
        advice = "; for a Problem, call its solve method" * hasattr(func, "solve")
        raise TypeError(f"objective must be an Objective or a function, got {func!r}{advice}")
    if options.bounds is None:
        raise ValueError("bounds is needed for a plain function, as in bounds=[(0, 6)] * 3")
    domain = cast("Domain", options.bounds)
    if not is_domain(domain):
        n = len(x0) if isinstance(x0, Sized) else None
        domain = IntegerBox.from_bounds(cast("Bounds", options.bounds), n)
    kind = VectorizedObjective if options.vectorized else FunctionObjective
    each = cast("Callable[[Point], float]", func)
    return kind(each, domain, noisy=options.noisy, dtype=options.dtype)
