"""Setting a search's loop to work on an objective, as machine code if its parts are compiled."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from discopt._capabilities.pricing import Pricing
from discopt._compiler.jitted import Jitted
from discopt._compiler.marks import is_compiled, is_jitted
from discopt._compiler.portable import copy_into
from discopt._kernels.jit import load_numba, shielded
from discopt._scheduling import costs
from discopt.box import Point
from discopt.capabilities import (
    SupportsJitted,
    SupportsLinePolynomial,
    capability,
    is_noisy,
    point_dtype,
)
from discopt.errors import InterpretedWarning
from discopt.moves import SomeMove
from discopt.neighborhoods._choice import fitted
from discopt.neighborhoods._queries import kinds_of, moves_per_variable, random_move
from discopt.neighborhoods._within import unconfined
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Neighborhood, Objective
from discopt.run import Run
from discopt.searches._walking.audit import Audit
from discopt.searches._walking.interpreted import InterpretedMoves, Moves
from discopt.searches._walking.machine import CompiledProblem, EitherMoves, MachineMoves
from discopt.searches._walking.randomness import MachineGenerator
from discopt.searches._walking.walker import Walker

_log = logging.getLogger("discopt.compile")

# Checking and compiling less often is faster, and notices a fault or gains speed later: `moves`.
# A check calls the objective in Python, so it comes once in this many evaluations a variable.
_INTERPRETED_SPACING, _COMPILED_SPACING = 50, 10_000
# A jitted function has a compiled loop once it is clear that it will get this many calls.
_WORTH_COMPILING = 100_000
_POINTS_SAMPLED = 20


class SearchLoop(Protocol):
    def run(self) -> None: ...


_Loop = TypeVar("_Loop", bound=SearchLoop)


class LoopRunner(Generic[_Loop]):
    """What one worker's searches of one objective share.

    Attributes:
        neighborhood: Fitted to the objective.
        walker: Valid within `walking`, as are the next three.
        loop: The search's own loop.
        go: Runs it.
        seconds: About how long one move takes to score.
    """

    walker: Walker
    loop: _Loop
    go: Callable[[], None]
    seconds: float

    def __init__(
        self,
        objective: Objective,
        neighborhood: Neighborhood,
        run: Run,
        make_loop: Callable[[Moves, Walker, Any], _Loop],
        rules: Sequence[object] = (),
    ) -> None:
        """`make_loop` gets the moves, the walker and a generator. Its loop calls the `rules`."""
        self.neighborhood = fitted(neighborhood, objective)
        self.is_compiled = False
        self._objective, self._run, self._make_loop = objective, run, make_loop
        self._pricing = Pricing(objective, is_noisy=is_noisy(objective))
        self._audit = Audit(objective, self.neighborhood, self._pricing, run)
        self._kinds = kinds_of(self.neighborhood, objective.domain.n)
        self._function = self._compilable_function(rules)
        self._expected = 0.0
        self._restart: Callable[[], None] | None = None
        self._breadth: float | None = None

    def breadth(self, x: Point) -> float:
        """About how many moves leave a point, for each variable."""
        if self._breadth is None:
            self._breadth = moves_per_variable(self.neighborhood, self._objective.domain, x)
        return self._breadth

    @contextmanager
    def walking(self, start: Point, expected: Callable[[], float]) -> Iterator[None]:
        """One search from `start`, which is `expected` to score about so many moves."""
        is_first = self._restart is None
        if not self.is_compiled and self._should_compile(expected):
            self._compile(start)
        if self._restart is None:
            self._interpret()
        assert self._restart is not None
        with self.walker.walking(start):
            self._restart()
            if is_first and not self.is_compiled and self._needs_rehearsal():
                self._audit.rehearse(start, self.walker.value)
            yield

    def _compilable_function(self, rules: Sequence[object]) -> object | None:
        """What compiled code would call for f, if f and all the other parts can be compiled."""
        owner = self._pricing.owner
        if (model := constrained_form(self._objective)) is not None:
            _warn_if_compiled(Pricing(model.unconstrained).owner)
            if self._pricing.sign < 0:
                # Machine code would turn the +inf of an infeasible point into the best of values.
                return None
        function = owner if is_compiled(owner) else jitted_form(owner)
        if function is None or is_noisy(self._objective):
            return None
        for part in (*(unconfined(kind) for kind, _ in self._kinds), *rules):
            if not is_compiled(part):
                _report_interpreted(owner, part)
                return None
        return function

    def _should_compile(self, expected: Callable[[], float]) -> bool:
        if self._function is None or self._function is self._pricing.owner:
            return self._function is not None
        self._expected += expected()
        return min(self._expected, self._run.evaluations_left) >= _WORTH_COMPILING

    def _needs_rehearsal(self) -> bool:
        # A polynomial's deltas are exact, and the paper's descents must see no other points.
        is_exact = capability(self._objective, SupportsLinePolynomial) is not None
        return bool(self._pricing.delta_names) and not is_exact

    def _interpret(self) -> None:
        objective, run = self._objective, self._run
        self.seconds, spacing = costs.PYTHON_STEP, _INTERPRETED_SPACING * objective.domain.n
        self.walker = Walker(
            objective, run, self._audit, seconds=costs.PYTHON_CALL, spacing=spacing
        )
        moves = InterpretedMoves(objective, self.neighborhood, self._pricing, self.walker, run)
        self.loop = self._make_loop(moves, self.walker, moves.rng)
        self.go, self._restart = self.loop.run, moves.restart

    def _compile(self, start: Point) -> None:
        objective, run, pricing = self._objective, self._run, Pricing(self._function)
        with run.compiling():
            is_switched_off = load_numba().config.DISABLE_JIT
        samples = [self._sample_move(kind, start) for kind, _ in self._kinds]
        if is_switched_off or any(sample is None for sample in samples):
            return
        # In Python first, where a mistake has a traceback and an index out of range is caught.
        self._audit.is_compiled = True
        self._audit.rehearse(start, run.evaluate(objective, start))
        is_priced = all(pricing.delta_for(type(sample)) for sample in samples)
        self.seconds = costs.compiled_move(len(start), is_priced=is_priced)
        spacing = _COMPILED_SPACING * len(start)
        walker = Walker(objective, run, self._audit, seconds=self.seconds, spacing=spacing)
        walker.x[:] = start
        problem = CompiledProblem(self._function, self._pricing.sign, objective.domain, walker)
        rng = MachineGenerator(run.rng)
        loop = self._make_loop(self._machine_moves(problem, samples, rng), walker, rng)
        with run.compiling():
            self.go = shielded(lambda: self._program(loop))
        self.walker, self.loop, self.is_compiled = walker, loop, True
        self._restart = lambda: copy_into(problem.state, pricing.state_at(walker.x))

    def _program(self, loop: _Loop) -> Callable[[], None]:
        from discopt._compiler.program import MachineCode

        title = f"{type(loop).__name__.lstrip('_')} for {type(self._pricing.owner).__name__}"
        return MachineCode(loop, (self._objective.domain,), title)

    def _machine_moves(self, problem: CompiledProblem, samples: list[SomeMove], rng: Any) -> Moves:
        """One `MachineMoves` for each kind, joined from the last to the first."""
        joined: Moves | None = None
        total = 0.0
        for (kind, share), sample in zip(self._kinds[::-1], samples[::-1], strict=True):
            own, total = MachineMoves(problem, kind, sample, rng), total + share
            joined = own if joined is None else EitherMoves(own, joined, share / total, rng)
        assert joined is not None
        return joined

    def _sample_move(self, kind: Neighborhood, start: Point) -> SomeMove | None:
        """A move that shows the compiler its fields, from the start or else from other points."""
        domain, rng, x = self._objective.domain, np.random.default_rng(0), start
        for _ in range(_POINTS_SAMPLED):
            if (move := random_move(kind, domain, x.copy(), rng)) is not None:
                return move
            x = domain.random_point(rng)
        _log.info("%s has no move to compile for, so the search runs in Python", kind)
        return None


def jitted_form(objective: object) -> object | None:
    """What to compile for an objective that only calls a `numba.njit` function."""
    offering = capability(objective, SupportsJitted)
    function = None if offering is None else offering.as_jitted()
    if function is None or not is_jitted(function):
        return None
    return Jitted(function, point_dtype(objective))


def _warn_if_compiled(constrained: object) -> None:
    if is_compiled(constrained):
        message = (
            f"under constraints, {type(constrained).__name__} is searched in Python, many times "
            "slower: for machine code, put the rule into its domain or into its value"
        )
        warnings.warn(message, InterpretedWarning, stacklevel=2)


def _report_interpreted(objective: object, part: object) -> None:
    message = (
        f"{type(part).__name__} is not compiled, so this search of {type(objective).__name__} runs "
        "in Python, many times slower: put @discopt.compiled on that class too"
    )
    if is_compiled(objective):
        warnings.warn(message, InterpretedWarning, stacklevel=2)
    else:
        _log.warning(message)
