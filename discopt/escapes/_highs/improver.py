"""One worker's series of sub-problems, and what it learns about which are worth solving."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._scheduling.scheduler import GainScheduler
from discopt._solvers.first_order import MANY_CONSTRAINTS
from discopt._solvers.highs import Ending, solve_in_integers
from discopt._solvers.program import LARGEST_SAFE
from discopt._support.arrays import Indices, Point
from discopt.escapes._highs import freeing
from discopt.escapes._highs.freeing import FreeingContext, FreeingRule, choose_free
from discopt.escapes._highs.incumbent import Incumbent
from discopt.escapes._highs.model import ScaledModel
from discopt.escapes._highs.relaxation import Guide
from discopt.escapes._highs.subproblem import Subproblem
from discopt.run import Run

# Larger and longer sub-problems reach further, but fewer are solved. Suites `race`, `linear` and
# `large` would show a change in any of these.
_FIRST_SIZE, _FIRST_LARGE_SIZE, _LEAST_SIZE = 40, 500, 6
_GROWTH, _SHRINKAGE = 1.4, 0.75
# The part of its first share that a rule keeps, however it fares.
_FLOOR = 0.4
_WEIGHT_OF_EXACT_LP, _WEIGHT_OF_TANGENT_LP = 4.0, 1.5
# A linear model this small is first tried whole.
_SMALL_VARIABLES, _SMALL_NONZEROS = 1000, 5000
# A sub-problem's time grows with each failure in a row, from this part of the longest.
_LEAST_PATIENCE, _PATIENCE_GROWTH = 0.25, 1.05


@attrs.define
class _RuleRecord:
    """One way to choose the free variables, with its first share, and the size that suits it."""

    rule: FreeingRule
    size: float
    weight: float
    needs_guide: bool = False


def _first_records(model: ScaledModel) -> list[_RuleRecord]:
    # Reduced costs say most where the LP has f itself, and not a tangent.
    trust = _WEIGHT_OF_EXACT_LP if model.is_linear else _WEIGHT_OF_TANGENT_LP
    if model.is_linear and model.rows.count >= MANY_CONSTRAINTS:
        return [
            _RuleRecord(freeing.core_by_distance, _FIRST_LARGE_SIZE, trust, needs_guide=True),
            _RuleRecord(freeing.by_reduced_cost, _FIRST_LARGE_SIZE, 1.0, needs_guide=True),
            _RuleRecord(freeing.by_distance, _FIRST_LARGE_SIZE, 0.5),
        ]
    return [
        _RuleRecord(freeing.core_of_lp, _LEAST_SIZE, trust, needs_guide=True),
        _RuleRecord(freeing.by_reduced_cost, _FIRST_SIZE, trust, needs_guide=True),
        _RuleRecord(freeing.by_release, _FIRST_SIZE, 1.0),
        _RuleRecord(freeing.by_distance, _FIRST_SIZE, 0.5),
        _RuleRecord(freeing.at_random, _FIRST_SIZE, 0.5),
    ]


class Improver:
    """Shares time among the rules by their recent successes, at sizes that HiGHS can finish.

    Attributes:
        is_done: HiGHS has finished the whole problem, so that no part of it has more to give.
    """

    def __init__(self, model: ScaledModel, longest: float, run: Run) -> None:
        self._model, self._longest, self._run = model, longest, run
        self._records = _first_records(model)
        self._unguided = [k for k, record in enumerate(self._records) if not record.needs_guide]
        self._scheduler = GainScheduler(
            len(self._records), [r.weight for r in self._records], _FLOOR
        )
        self._patience = _LEAST_PATIENCE
        self._movable = np.flatnonzero(model.lower < model.upper)
        self._greatest_size = max(2 * model.n, model.partners.nnz / freeing.PRODUCTS_PER_VARIABLE)
        # A sub-problem holds a free variable to a window, which may be less than its range.
        windows = np.where(model.is_curved, 1, LARGEST_SAFE)
        self._is_exact = bool((model.upper - model.lower <= windows).all())
        is_small = model.n <= _SMALL_VARIABLES and model.linear.nnz <= _SMALL_NONZEROS
        self._wants_all_free = model.is_linear and is_small
        self.is_done = not len(self._movable)

    def improve(self, best: Incumbent, guide: Guide | None) -> None:
        """Solve one sub-problem around the incumbent."""
        if self._wants_all_free:
            self._wants_all_free = False
            self._solve(best, best.x, self._movable, self._longest / 3)
            return
        turn = self._scheduler.next(self._unguided if guide is None else None)
        run, record = self._run, self._records[turn]
        began, before, seconds = run.effort, best.value, self._patience * self._longest
        context = FreeingContext(self._model, best.x, guide, math.ceil(record.size), run.rng)
        centre = best.x
        if record.rule is freeing.core_of_lp and guide is not None:
            centre = self._model.nearest_point(guide.values)
        ending = self._solve(best, centre, choose_free(record.rule, context), seconds)

        spent, has_improved = run.effort - began, best.value < before
        self._scheduler.settle(turn, spent, run.effort, has_gained=has_improved)
        if ending is Ending.CUT_SHORT and not has_improved:
            record.size = max(_LEAST_SIZE, record.size * _SHRINKAGE)
        elif spent < seconds / 2:
            record.size = min(self._greatest_size, record.size * _GROWTH)
        if not has_improved:
            self._patience = min(1.0, self._patience * _PATIENCE_GROWTH)
        else:
            self._patience = max(_LEAST_PATIENCE, self._patience / 2)

    def _solve(self, best: Incumbent, centre: Point, free: Indices, seconds: float) -> Ending:
        """Ask for a feasible point, and while none is known, failing that for a nearer one."""
        if not len(free):
            self._run.spend(1)
            return Ending.SOLVED
        ending = self._hand_over(best, centre, free, seconds, is_elastic=False)
        if ending is not Ending.CUT_SHORT and not best.is_feasible:
            ending = self._hand_over(best, centre, free, seconds, is_elastic=True)
        if ending is Ending.SOLVED and len(free) == len(self._movable) and self._is_exact:
            self.is_done = True
        return ending

    def _hand_over(
        self, best: Incumbent, centre: Point, free: Indices, seconds: float, *, is_elastic: bool
    ) -> Ending:
        part = Subproblem(self._model, centre, free, self._run.rng, is_elastic=is_elastic)
        return solve_in_integers(
            part.program,
            part.start,
            seconds,
            self._run,
            found=lambda columns: best.offer(part.point(columns)),
        )
