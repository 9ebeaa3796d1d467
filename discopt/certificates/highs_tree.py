"""Proof by HiGHS's own branch and cut."""

from __future__ import annotations

import math
from fractions import Fraction

import attrs
import numpy as np

from discopt._highs.paused import PausedSolve
from discopt._highs.solver import Program, load_highs
from discopt._support import costs
from discopt._support.values import round_down
from discopt.box import Floats, Point
from discopt.certificates._linearised import Linearised, product_count
from discopt.certificates._questions import Ranking, rankings, with_row
from discopt.certificates._task import Steps, Task, is_owner
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import ConstrainedObjective, as_model
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict

__all__ = ["HighsTree"]


_SOLVER = "HiGHS"
_SLICE_SECONDS = 0.02
# How far a value of HiGHS's is doubted: this much, and this share of the sizes of its terms.
_DOUBT, _RELATIVE_DOUBT = 1e-3, 1e-6
_MAX_NEAR_TIES = 16
# A better point restarts the tree, unless that has already had this share of the run's effort.
_RESTART_SHARE = 0.25


@attrs.frozen
class HighsTree(OptimalityCertificate):
    """Hand a linear model to HiGHS with the best point, and take its word for the bound.

    Products of binary variables are linearised, and other variables may be unbounded. Its verdicts
    have `trusts="HiGHS"`, and no evidence. Each point that it finds is checked exactly, and it is
    never asked to tell apart values that are within its tolerances. One worker does all of this.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse a model that cannot be linearised, or is too large or badly scaled for HiGHS."""
        if products_for_highs(objective) == math.inf:
            raise UnsupportedObjectiveError(
                "HighsTree needs a polynomial whose products are of binary variables, under such "
                "rows, with up to 2,000,000 non-zeros and none under a millionth of its row's "
                "largest; use BranchAndBound or Enumeration"
            )

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Let HiGHS go on for as long as the run allows."""
        if not is_owner(self, objective, run):
            return Verdict()
        inquiry = run.state(self, objective, lambda: self._begin(objective, run))
        inquiry.given = x = objective.domain.point(x)
        inquiry.task.advance(run, lambda: inquiry.has_beaten(x))
        bound = None if inquiry.bound == -math.inf else round_down(inquiry.bound)
        verdict = Verdict(bound=bound, unfinished=not inquiry.task.done, trusts=_SOLVER)
        if inquiry.best is not None and inquiry.has_beaten(x):
            run.confirm(objective, inquiry.best)
            return attrs.evolve(
                verdict, status=Status.REFUTED, better=inquiry.best, unfinished=True
            )
        if bound is not None and inquiry.bound == inquiry.value_at(x) < math.inf:
            return attrs.evolve(verdict, status=Status.PROVEN)
        return verdict

    def _begin(self, objective: Objective, run: Run) -> _Inquiry:
        self.validate(objective)
        return _Inquiry(as_model(objective), run)


def products_for_highs(objective: Objective) -> float:
    """How many products `HighsTree` would linearise, or infinity if it refuses the objective."""
    return product_count(as_model(objective))


class _Inquiry:
    """The solves that settle one model, and the best point and bound so far.

    Attributes:
        given: The driver's latest point.
    """

    given: Point
    _linear: Linearised

    def __init__(self, model: ConstrainedObjective, run: Run) -> None:
        self._model, self._run, self.task = model, run, Task(self._settle())
        self.best: Point | None = None
        self.bound: Fraction | float = -math.inf
        self._lowest: Fraction | float = math.inf
        self._latest: tuple[bytes, Fraction | float] = b"", math.inf

    def value_at(self, x: Point) -> Fraction | float:
        """Exactly, or infinity at a point that is not feasible."""
        if self._latest[0] != x.tobytes():
            value: Fraction | float = math.inf
            if x in self._model.domain and self._model.screen(x) is None:
                columns, slopes = self._linear.columns_at(x), self._linear.slopes
                terms = (slopes[k] * int(columns[k]) for k in np.flatnonzero(columns).tolist())
                value = sum(terms, self._linear.constant)
            self._latest = x.tobytes(), value
        return self._latest[1]

    def has_beaten(self, x: Point) -> bool:
        return self.best is not None and self._lowest < self.value_at(x)

    def _offer(self, x: Point) -> bool:
        if is_better := (value := self.value_at(x)) < self._lowest:
            self.best, self._lowest = x, value
        return is_better

    def _settle(self) -> Steps[None]:
        size = self._model.rows.matrix.nnz + 7 * int(product_count(self._model))
        yield costs.starting_highs(2 * size + self._model.domain.n, has_integers=True)
        load_highs(self._run)
        self._linear = Linearised(self._model)
        order = rankings(self._linear.slopes, self._linear.program)
        yield costs.starting_highs(size, has_integers=True)
        is_settled = yield from (
            self._in_order(order) if order[0].is_whole else self._apart(order[0])
        )
        if is_settled:
            self.bound = self._lowest

    def _in_order(self, order: list[Ranking]) -> Steps[bool]:
        """Minimise each ranking among the points that are best by those before it."""
        program = self._linear.program
        for ranking in order:
            solve, _ = yield from self._solve(program, ranking, ranking is order[0], starts=True)
            if not solve.is_complete or self.best is None:
                return solve.is_complete and solve.value == math.inf
            reached = float(ranking.costs @ self._linear.columns_at(self.best))
            if not (abs(solve.value - reached) < 0.25 and abs(reached) < 2.0**40):
                return False
            if ranking is order[0]:
                self._raise_bound(Fraction(reached), ranking)
            program = with_row(program, ranking.costs, reached + 0.5)
        return True

    def _apart(self, ranking: Ranking) -> Steps[bool]:
        """With real costs, rule out each near tie in turn, until no other point comes close."""
        program = self._linear.program
        is_binary = program.lower.min() >= 0 and program.upper.max() <= 1
        self._offer(self.given)
        is_untouched = self.best is None or not is_binary
        if self.best is not None and is_binary:
            program = _without(program, self.best)
        for _ in range(_MAX_NEAR_TIES):
            solve, last = yield from self._solve(program, ranking, True, starts=is_untouched)
            if not solve.is_complete:
                return False
            if last is None:
                return self.best is None or not is_untouched
            if self.best is None:
                return False
            if solve.value >= self._just_above_best(ranking):
                return not is_untouched
            self._raise_bound(Fraction(solve.value - self._doubt(ranking)), ranking)
            if not is_binary:
                return False
            program, is_untouched = _without(program, last), False
        return False

    def _solve(
        self, program: Program, ranking: Ranking, gives_bounds: bool, *, starts: bool
    ) -> Steps[tuple[PausedSolve, Point | None]]:
        """Solve from the best point, or else up to a cutoff just above it."""
        run, program, is_stale = self._run, program._replace(costs=ranking.costs), True
        while is_stale:
            self._offer(self.given)
            start = None if self.best is None or not starts else self._linear.columns_at(self.best)
            cutoff = math.inf if starts else self._just_above_best(ranking) + self._doubt(ranking)
            solve, last = PausedSolve(program, start, cutoff, run), None
            spent, has_ended, is_stale = 0.0, False, False
            while not (has_ended or is_stale):
                began, has_ended = run.effort, solve.advance(_SLICE_SECONDS)
                spent += run.effort - began
                for columns in solve.points():
                    last = np.rint(columns[: self._linear.n].clip(-(2.0**62), 2.0**62)).astype(
                        np.int64
                    )
                    self._offer(last)
                if gives_bounds and math.isfinite(solve.bound):
                    doubt = max(self._doubt(ranking), _RELATIVE_DOUBT * abs(solve.bound))
                    self._raise_bound(Fraction(solve.bound - doubt), ranking)
                yield 0.0
                is_stale = self._offer(self.given) and spent < _RESTART_SHARE * run.effort
            solve.abandon()
        return solve, last

    def _raise_bound(self, value: Fraction, ranking: Ranking) -> None:
        value = Fraction(math.ceil(value)) if ranking.is_whole else value
        bound = self._linear.constant + value * ranking.unit - ranking.blur
        # The program may leave out some points, but none that is below the best.
        self.bound = max(self.bound, min(bound, self._lowest))

    def _doubt(self, ranking: Ranking) -> float:
        sizes = (
            0.0 if self.best is None else np.abs(ranking.costs * self._linear.columns_at(self.best))
        )
        return _DOUBT + _RELATIVE_DOUBT * float(np.sum(sizes) + np.abs(ranking.costs).max())

    def _just_above_best(self, ranking: Ranking) -> float:
        return float((self._lowest - self._linear.constant) / ranking.unit) + self._doubt(ranking)


def _without(program: Program, x: Point) -> Program:
    """Rule out one binary point."""
    row: Floats = np.zeros(len(program.costs))
    row[: len(x)] = 2 * x - 1
    return with_row(program, row, float(x.sum() - 1))
