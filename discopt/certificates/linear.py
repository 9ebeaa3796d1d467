"""A bound from the linear relaxation, or its proof that no point is feasible."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._solvers.first_order import first_order_lp, is_large_lp, is_linear
from discopt._solvers.highs import Ending, SimplexLP, load_highs
from discopt._solvers.program import LinearProgram
from discopt._solvers.reduced_costs import ReducedCosts
from discopt._solvers.root import linear_form, root_lp, slopes_of
from discopt._support.values import round_down
from discopt.box import Floats, Point
from discopt.capabilities import box_of
from discopt.certificates._conflicts import conflict_in
from discopt.certificates._dual.relaxation import ValueGrid
from discopt.certificates._task import Steps, Task, is_owner, solved
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import RowEvidence, Status, Verdict

__all__ = ["LinearBound"]


# A larger LP would not be solved within a run.
_MAX_NONZEROS = 2_000_000
# Below this share of the largest, a price is noise.
_NEGLIGIBLE_PRICE = 1e-11
# More iterations tighten the rough bound, and put off the simplex method (suite `large`).
_ITERATIONS_AT_ONCE, _MOST_ITERATIONS = 40, 2000


@attrs.frozen
class LinearBound(OptimalityCertificate):
    """Solve the linear constraints' LP: a bound on a linear f, and a test of feasibility for any.

    HiGHS only suggests multipliers. The claim is worked out from them, rounding included, and comes
    with `RowEvidence`. With no linear constraints, an unbounded variable or over 2·10⁶ non-zeros,
    the answer is "unknown".
    """

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Solve the LP once, as the run allows, and judge `x` by it."""
        model = constrained_form(objective)
        if model is None or not _is_in_reach(model) or not is_owner(self, objective, run):
            return Verdict()
        form, is_allowed = linear_form(model), model.screen(x) is None
        if form is None and is_allowed:
            return Verdict()
        lp = run.state(self, objective, lambda: _LPBound(model, form, run))
        is_done = lp.task.advance(run)
        verdict = attrs.evolve(lp.verdict, unfinished=not is_done)
        if form is None or not is_allowed or form.in_integers.value(x) > lp.exact_bound:
            return verdict
        is_feasible = not model.function_rows or run.evaluate(objective, x) < math.inf
        return attrs.evolve(verdict, status=Status.PROVEN) if is_feasible else verdict


def _is_in_reach(model: ConstrainedObjective) -> bool:
    rows, is_bounded = model.rows, box_of(model.domain) is not None and not model.is_unbounded
    return is_bounded and rows.matrix.nnz <= _MAX_NONZEROS and bool((rows.degrees == 1).any())


class _LPBound:
    """The work on one LP. Claims rest on the model's own box and constraints, as `verify` has them.

    Attributes:
        verdict: What has been shown so far, of any point.
        exact_bound: Its bound, in the exact units of f.
    """

    def __init__(self, model: ConstrainedObjective, form: POPIObjective | None, run: Run) -> None:
        self._model, self._form, self._run, self._slopes = model, form, run, slopes_of(model)
        self._linear = np.flatnonzero(model.rows.degrees == 1)
        self.verdict, self.exact_bound, self.task = Verdict(), -math.inf, Task(self._solve())

    def _solve(self) -> Steps[None]:
        yield costs.stating_program(self._model.rows.matrix.nnz)
        if is_linear(self._model):
            yield from self._roughly()
        yield from self._by_simplex()

    def _roughly(self) -> Steps[None]:
        """Any prices give a bound, and a dive has often left good ones."""
        lp, scales = first_order_lp(self._model, self._run), self._model.rows.scales
        self._offer(lp.prices / scales)
        while is_large_lp(self._model) and lp.iterations < _MOST_ITERATIONS:
            yield 0.0
            lp.advance(_ITERATIONS_AT_ONCE, self._run)
            self._offer(lp.prices / scales)

    def _by_simplex(self) -> Steps[None]:
        model, box, run = self._model, self._model.domain, self._run
        yield costs.stating_program(10 * model.rows.matrix.nnz)
        load_highs(run)
        if is_linear(model) and _is_left_alone_by_presolve(model):
            lp = root_lp(model, run)
        else:
            lp = SimplexLP(self._slopes, box.lower, box.upper, model.rows.subset(self._linear), run)
        if (yield from solved(lp, run)) is Ending.SOLVED:
            self._offer(lp.multipliers())
        elif (ray := lp.impossible_multipliers()) is not None:
            evidence = self._evidence(ray)
            if self._bound(0 * self._slopes, evidence) > 0:
                names = conflict_in(model, run, np.flatnonzero(evidence.multipliers))
                self.verdict = Verdict(bound=math.inf, evidence=evidence, conflict=names)

    def _offer(self, multipliers: Floats) -> None:
        if self._form is None:
            return
        evidence = self._evidence(multipliers)
        if not math.isfinite(bound := self._bound(self._slopes, evidence)):
            return
        problem = self._form.in_integers
        exact = self._grid.ceiling(Fraction(bound) / problem.unit + problem.constant)
        if exact > self.exact_bound:
            self.exact_bound = exact
            self.verdict = Verdict(bound=round_down(exact * problem.unit), evidence=evidence)

    def _evidence(self, suggested: Floats) -> RowEvidence:
        """These multipliers of the linear constraints, less those that can be of no use."""
        rows, multipliers = self._model.rows, np.zeros(self._model.rows.count)
        weights = np.abs(suggested) * rows.scales[self._linear]
        is_felt = weights > _NEGLIGIBLE_PRICE * weights.max(initial=0)
        multipliers[self._linear] = np.where(is_felt, suggested, 0.0)
        multipliers[np.isinf(np.where(multipliers > 0, rows.upper, rows.lower))] = 0.0
        return RowEvidence(multipliers, np.zeros(rows.count))

    def _bound(self, slopes: Floats, evidence: RowEvidence) -> float:
        """No feasible point has a lower slopes·x."""
        rows, box = self._model.rows, self._model.domain
        program = LinearProgram.of(slopes, box.lower, box.upper, rows)
        return ReducedCosts(program, evidence.multipliers, 3 * rows.tolerance.share).bound

    @cached_property
    def _grid(self) -> ValueGrid:
        assert self._form is not None
        return ValueGrid(self._form.in_integers)


def _is_left_alone_by_presolve(model: ConstrainedObjective) -> bool:
    left, box = model.presolved, model.domain
    has_its_box = (left.lower == box.lower).all() and (left.upper == box.upper).all()
    return bool(has_its_box) and left.rows is model.rows
