"""What HiGHS says of a model under one set of options. One opinion alone is never reported."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from discopt._scheduling import costs
from discopt._solvers.paused import PausedSolve
from discopt._solvers.program import LinearProgram
from discopt._solvers.reduced_costs import ReducedCosts
from discopt.box import Floats, Point
from discopt.certificates._highs.best import Best
from discopt.certificates._highs.cutoffs import Ranking
from discopt.certificates._highs.linearised import Linearised
from discopt.certificates._task import Steps
from discopt.run import Run

_SLICE_SECONDS = 0.02
# How far a value of HiGHS's is doubted: this much, and this share of the sizes of its terms.
_DOUBT, _RELATIVE_DOUBT = 1e-3, 1e-6
# Each costs a whole solve.
_MAX_NEAR_TIES = 16
# A better point restarts the tree, unless that has already had this share of the run's effort.
# It always does if it fixes this share of the columns that were left. A restart loses the tree,
# and gains a smaller program (suite `linear`).
_RESTART_SHARE, _RESTART_FIXING = 0.15, 0.5


class Brief(NamedTuple):
    """What all opinions on a model go by."""

    linear: Linearised
    order: list[Ranking]
    reduced_costs: ReducedCosts
    best: Best


class Opinion:
    """A series of solves, taken a step at a time.

    Attributes:
        bound: No point is below this, if HiGHS is right.
        is_settled: It ended with the best point proven, or with none feasible.
        next_cost: The seconds that the next step should take.
        spent: The effort of the steps so far.
    """

    def __init__(self, brief: Brief, options: Mapping[str, object], run: Run) -> None:
        self._linear, self._order, self._reduced_costs, self._best = brief
        self._options, self._run = options, run
        self.bound: Fraction | float = -math.inf
        self.is_done = self.is_settled = False
        self.next_cost = self.spent = 0.0
        self._steps = self._settle()

    @property
    def is_refuted(self) -> bool:
        """Whether a feasible point has turned up where HiGHS said that there was none."""
        return self._best.value < self.bound

    def step(self) -> None:
        began = self._run.effort
        try:
            self.next_cost = next(self._steps)
        except StopIteration:
            self.is_done = True
        self.spent += self._run.effort - began

    def _settle(self) -> Steps[None]:
        solves = self._in_order() if self._order[0].is_integer else self._apart()
        self.is_settled = yield from solves
        if self.is_settled:
            self.bound = self._best.value

    def _in_order(self) -> Steps[bool]:
        """Minimise each ranking among the points that are best by those before it."""
        program, best = self._linear.program, self._best
        for ranking in self._order:
            solve, _ = yield from self._solve(program, ranking, starts=True)
            if not solve.is_complete or best.x is None:
                return solve.is_complete and solve.value == math.inf
            reached = float(ranking.costs @ self._linear.columns_at(best.x))
            if not (abs(solve.value - reached) < 0.25 and abs(reached) < 2.0**40):
                return False
            if ranking is self._order[0]:
                self._raise_bound(Fraction(reached))
            program = program.with_rows(ranking.costs[None], reached + 0.5)
        return True

    def _apart(self) -> Steps[bool]:
        """With real costs, rule out each near tie in turn, until no other point comes close."""
        program, best = self._linear.program, self._best
        is_binary = program.lower.min() >= 0 and program.upper.max() <= 1
        is_untouched = best.x is None or not is_binary
        if best.x is not None and is_binary:
            program = _without(program, best.x)
        for _ in range(_MAX_NEAR_TIES):
            solve, last = yield from self._solve(program, self._order[0], starts=is_untouched)
            if not solve.is_complete:
                return False
            if last is None:
                return best.x is None or not is_untouched
            if best.x is None:
                return False
            if solve.value >= self._just_above_best():
                return not is_untouched
            self._raise_bound(Fraction(solve.value - self._doubt()))
            if not is_binary:
                return False
            program, is_untouched = _without(program, last), False
        return False

    def _solve(
        self, program: LinearProgram, ranking: Ranking, *, starts: bool
    ) -> Steps[tuple[PausedSolve, Point | None]]:
        """Solve from the best point, or else up to a cutoff just above it."""
        best, program = self._best, program._replace(costs=ranking.costs)
        while True:
            yield costs.starting_highs(_free_entries(self._narrowed(program)), has_integers=True)
            left = self._narrowed(program)
            start = None
            if starts and best.x is not None:
                start = self._linear.columns_at(best.x).astype(np.float64)
            cutoff = math.inf if starts else self._just_above_best() + self._doubt()
            solve = PausedSolve(left, start, cutoff, self._options, self._run)
            has_ended, last = yield from self._follow(solve, left, ranking is self._order[0])
            solve.abandon()
            if has_ended:
                return solve, last

    def _follow(
        self, solve: PausedSolve, program: LinearProgram, gives_bounds: bool
    ) -> Steps[tuple[bool, Point | None]]:
        """Whether the solve ended before it was worth starting again, and its last point."""
        best, last, spent_before = self._best, None, self.spent
        while True:
            before, has_ended = best.value, solve.advance(_SLICE_SECONDS)
            for columns in solve.points():
                last = np.rint(columns[: self._linear.n].clip(-(2.0**62), 2.0**62)).astype(np.int64)
                best.offer(last)
            if gives_bounds and math.isfinite(solve.bound):
                doubt = max(self._doubt(), _RELATIVE_DOUBT * abs(solve.bound))
                self._raise_bound(Fraction(solve.bound - doubt))
            known = best.value
            if has_ended:
                return True, last
            yield 0.0
            is_young = self.spent - spent_before < _RESTART_SHARE * self._run.effort
            if best.value < known and is_young:
                return False, last
            if best.value < before and self._is_much_smaller_now(program):
                return False, last

    def _is_much_smaller_now(self, program: LinearProgram) -> bool:
        left = _free_entries(self._narrowed(program))
        return left < (1 - _RESTART_FIXING) * _free_entries(program)

    def _narrowed(self, program: LinearProgram) -> LinearProgram:
        """Without the values that only points worse than the best have."""
        if self._best.x is None:
            return program
        reached = float(self._order[0].costs @ self._linear.columns_at(self._best.x))
        return self._reduced_costs.narrowed(program, reached + 3 * self._doubt())

    def _raise_bound(self, value: Fraction) -> None:
        ranking = self._order[0]
        value = Fraction(math.ceil(value)) if ranking.is_integer else value
        bound = self._linear.constant + value * ranking.unit - ranking.blur
        # The program may leave out some points, but none that is below the best.
        self.bound = max(self.bound, min(bound, self._best.value))

    def _doubt(self) -> float:
        prices, x = self._order[0].costs, self._best.x
        sizes = 0.0 if x is None else np.abs(prices * self._linear.columns_at(x)).sum()
        return _DOUBT + _RELATIVE_DOUBT * float(sizes + np.abs(prices).max())

    def _just_above_best(self) -> float:
        best = (self._best.value - self._linear.constant) / self._order[0].unit
        return float(best) + self._doubt()


def _free_entries(program: LinearProgram) -> int:
    return int(np.count_nonzero((program.lower < program.upper)[program.matrix.indices]))


def _without(program: LinearProgram, x: Point) -> LinearProgram:
    """Rule out one binary point."""
    row: Floats = np.zeros(len(program.costs))
    row[: len(x)] = 2 * x - 1
    return program.with_rows(row[None], x.sum() - 1)
