"""Asking HiGHS for opinions on a model, until two of them agree."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from discopt._scheduling import costs
from discopt._solvers.first_order import is_large_lp, is_linear
from discopt._solvers.highs import WITHOUT_HEURISTICS, Ending, LinearSolver, load_highs
from discopt._solvers.reduced_costs import ReducedCosts
from discopt._solvers.root import root_lp
from discopt.box import Point
from discopt.certificates._highs.best import Best
from discopt.certificates._highs.cutoffs import Ranking, rankings
from discopt.certificates._highs.linearised import Linearised
from discopt.certificates._highs.opinion import Brief, Opinion
from discopt.certificates._task import Steps, solved
from discopt.objectives.constrained import ConstrainedObjective
from discopt.reformulations._products import ENTRIES_PER_PRODUCT, product_count
from discopt.run import Run

# A second opinion starts from the first one's point, and so has little use for heuristics.
_WITHOUT_PRESOLVE = {"presolve": "off", "mip_heuristic_effort": 0.0, **WITHOUT_HEURISTICS}
# Presolve makes HiGHS fast, and is where it has been seen to go wrong. The third opinion is asked
# only if one of the others is refuted, or fails where the other succeeds.
_OPINIONS = {"presolve": "on"}, _WITHOUT_PRESOLVE, _WITHOUT_PRESOLVE | {"random_seed": 1}
# While the first is at work, the second gets this much for each of its seconds, so that a tree that
# never ends still gives a bound. The first has a lead, within which easy models are finished.
# A faster pace gives bounds sooner, and proofs later (suites `race` and `linear`).
_SECOND_PACE, _LEAD_SECONDS = 0.2, 0.3


class Inquiry:
    """The opinions on one model. `steps` does the work."""

    def __init__(self, model: ConstrainedObjective, x: Point, run: Run) -> None:
        self._model, self._given, self._run, self.steps = model, x, run, self._ask()
        self._best: Best | None = None
        self._opinions: list[Opinion] = []

    @property
    def bound(self) -> Fraction | float:
        """The highest that two opinions allow."""
        bounds = sorted(each.bound for each in self._opinions if not each.is_refuted)
        return bounds[-2] if len(bounds) > 1 else -math.inf

    @property
    def has_a_point(self) -> bool:
        return self._best is not None and self._best.x is not None

    def show(self, x: Point) -> None:
        """Take note of the driver's latest point."""
        self._given = x
        if self._best is not None:
            self._best.offer(x)

    def better_than(self, x: Point) -> Point | None:
        best = self._best
        return best.x if best is not None and best.value < best.value_at(x) else None

    def is_at_bound(self, x: Point) -> bool:
        return self._best is not None and self.bound == self._best.value_at(x) < math.inf

    def _ask(self) -> Steps[None]:
        model, run = self._model, self._run
        in_ties = ENTRIES_PER_PRODUCT * int(product_count(model))
        nonzeros = model.rows.matrix.nnz + in_ties
        seconds = costs.linearising(model.domain.n + in_ties, nonzeros)
        if is_large_lp(model):
            # There is no use in starting before there is time for HiGHS's presolve too.
            seconds += costs.starting_highs(nonzeros, has_integers=True)
        yield seconds
        load_highs(run)
        linear = Linearised(model)
        order = rankings(linear.slopes, linear.program)
        self._best = Best(model, linear)
        self._best.offer(self._given)
        reduced = yield from self._reduced_costs(linear, order[0])
        brief = Brief(linear, order, reduced, self._best)
        self._opinions = [Opinion(brief, options, run) for options in _OPINIONS]
        while (opinion := self._next_opinion()) is not None:
            yield opinion.next_cost
            opinion.step()

    def _reduced_costs(self, linear: Linearised, ranking: Ranking) -> Steps[ReducedCosts]:
        """Solve the LP. That of a linear model may have been solved for another part."""
        run, program = self._run, linear.program._replace(costs=ranking.costs)
        root = root_lp(self._model, run) if is_linear(self._model) else None
        solver = root or LinearSolver(program, run)
        if (yield from solved(solver, run)) is not Ending.SOLVED:
            return ReducedCosts(program, np.zeros(len(program.row_lower)))
        if root is None:
            return ReducedCosts(program, solver.prices())
        return ReducedCosts(program, linear.prices(root.multipliers(), ranking.unit))

    def _next_opinion(self) -> Opinion | None:
        standing = [each for each in self._opinions if not each.is_refuted]
        if any(each.is_settled for each in standing):
            standing = [each for each in standing if each.is_settled or not each.is_done]
        at_work = [each for each in standing[:2] if not each.is_done]
        if len(at_work) < 2:
            return at_work[0] if at_work else None
        first, second = at_work
        is_due = second.spent + second.next_cost < _SECOND_PACE * (first.spent - _LEAD_SECONDS)
        return second if is_due else first
