"""Asking HiGHS for opinions on a model, until two of them agree."""

from __future__ import annotations

import math
from fractions import Fraction

from discopt._scheduling import costs
from discopt._solvers.first_order import is_large_lp
from discopt._solvers.highs import load_highs
from discopt.box import Point
from discopt.certificates._highs.best import Best
from discopt.certificates._highs.cutoffs import rankings
from discopt.certificates._highs.fixing import reduced_costs
from discopt.certificates._highs.linearised import Linearised, product_count
from discopt.certificates._highs.opinion import Brief, Opinion
from discopt.certificates._task import Steps
from discopt.objectives.constrained import ConstrainedObjective
from discopt.run import Run

# A second opinion starts from the first one's point, and so has little use for heuristics.
_WITHOUT_PRESOLVE = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# Presolve makes HiGHS fast, and is where it has been seen to go wrong. The third opinion is asked
# only if one of the others is refuted, or fails where the other succeeds.
_OPINIONS = {"presolve": "on"}, _WITHOUT_PRESOLVE, _WITHOUT_PRESOLVE | {"random_seed": 1}
# While the first is at work, the second gets this much for each of its seconds, so that a tree that
# never ends still gives a bound. The first has a lead, within which easy models are finished.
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
        products = int(product_count(model))
        nonzeros = model.rows.matrix.nnz + 7 * products
        seconds = costs.linearising(model.domain.n + 7 * products, nonzeros)
        if is_large_lp(model):
            # There is no use in starting before there is time for HiGHS's presolve too.
            seconds += costs.starting_highs(nonzeros, has_integers=True)
        yield seconds
        load_highs(run)
        linear = Linearised(model)
        order = rankings(linear.slopes, linear.program)
        self._best = Best(model, linear)
        self._best.offer(self._given)
        reduced = yield from reduced_costs(linear.program._replace(costs=order[0].costs), run)
        brief = Brief(linear, order, reduced, self._best)
        self._opinions = [Opinion(brief, options, run) for options in _OPINIONS]
        while (opinion := self._next_opinion()) is not None:
            yield opinion.next_cost
            opinion.step()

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
