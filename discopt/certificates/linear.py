"""A bound from the linear relaxation, or its proof that no point is feasible."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._solvers.first_order import first_order_lp, is_large_lp, is_linear, linear_form
from discopt._solvers.highs import Ending, LinearProgram, LinearSolver, load_highs
from discopt._support.values import ROUNDOFF, round_down
from discopt.box import Floats, IntegerBox, Point
from discopt.capabilities import box_of
from discopt.certificates._conflicts import conflict_in
from discopt.certificates._dual.relaxation import ValueGrid
from discopt.certificates._task import Steps, Task, is_owner, solved
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import RowEvidence, Status, Verdict

__all__ = ["LinearBound"]


_MAX_NONZEROS = 2_000_000
_NEGLIGIBLE_PRICE = 1e-11
_ITERATIONS_AT_ONCE, _MOST_ITERATIONS = 40, 2000


@attrs.frozen
class LinearBound(OptimalityCertificate):
    """Solve the LP of the linear rows: a bound on a linear f, and for any f a test of feasibility.

    HiGHS only suggests multipliers. The claim is worked out from them, rounding included, and comes
    with `RowEvidence`. With no linear rows, an unbounded variable or over 2·10⁶ non-zeros, the
    answer is "unknown".
    """

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Solve the LP once, as the run allows, and judge `x` by it."""
        model = constrained_form(objective)
        if model is None or not _is_in_reach(model) or not is_owner(self, objective, run):
            return Verdict()
        form, is_allowed = linear_form(model), model.screen(x) is None
        if form is None and is_allowed:
            return Verdict()
        lp = run.state(self, objective, lambda: _Relaxation(model, form, run))
        is_done = lp.task.advance(run)
        verdict = attrs.evolve(lp.verdict, unfinished=not is_done)
        if form is None or not is_allowed or form.in_integers.value(x) > lp.exact_bound:
            return verdict
        is_feasible = not model.function_rows or run.evaluate(objective, x) < math.inf
        return attrs.evolve(verdict, status=Status.PROVEN) if is_feasible else verdict


def _is_in_reach(model: ConstrainedObjective) -> bool:
    rows, is_bounded = model.rows, box_of(model.domain) is not None and not model.is_unbounded
    return is_bounded and rows.matrix.nnz <= _MAX_NONZEROS and bool((rows.degrees == 1).any())


class _Relaxation:
    """The work on one LP.

    Attributes:
        verdict: What has been shown so far, of any point.
        exact_bound: Its bound, in the exact units of f.
    """

    _rows: _LinearRows

    def __init__(self, model: ConstrainedObjective, form: POPIObjective | None, run: Run) -> None:
        self._model, self._form, self._run = model, form, run
        self._slopes = np.zeros(model.domain.n) if form is None else form.powers[1] + form.powers[2]
        self.verdict, self.exact_bound, self.task = Verdict(), -math.inf, Task(self._solve())

    def _solve(self) -> Steps[None]:
        yield costs.stating_program(self._model.rows.matrix.nnz)
        self._rows = _LinearRows(self._model.rows, self._model.domain)
        if is_linear(self._model):
            yield from self._roughly()
        yield from self._by_simplex()

    def _roughly(self) -> Steps[None]:
        """Any prices give a bound, and a dive has often left good ones."""
        lp = first_order_lp(self._model, self._run)
        self._offer(lp.prices)
        while is_large_lp(self._model) and lp.iterations < _MOST_ITERATIONS:
            yield 0.0
            lp.advance(_ITERATIONS_AT_ONCE, self._run)
            self._offer(lp.prices)

    def _by_simplex(self) -> Steps[None]:
        run, nonzeros = self._run, self._model.rows.matrix.nnz
        yield costs.stating_program(10 * nonzeros)
        load_highs(run)
        scale = math.ldexp(1.0, math.frexp(np.abs(self._slopes).max())[1])
        solver = LinearSolver(self._rows.program(self._slopes / scale), run)
        ending = yield from solved(solver, run)
        if ending is Ending.SOLVED:
            self._offer(solver.prices() * scale)
        elif (ray := solver.impossible_prices()) is not None:
            evidence = self._rows.evidence(ray)
            if self._rows.bound(0 * self._slopes, evidence) > 0:
                names = conflict_in(self._model, run, np.flatnonzero(evidence.multipliers))
                self.verdict = Verdict(bound=math.inf, evidence=evidence, conflict=names)

    def _offer(self, prices: Floats) -> None:
        if self._form is None:
            return
        evidence = self._rows.evidence(prices)
        if not math.isfinite(bound := self._rows.bound(self._slopes, evidence)):
            return
        problem = self._form.in_integers
        exact = self._grid.ceiling(Fraction(bound) / problem.unit + problem.constant)
        if exact > self.exact_bound:
            self.exact_bound = exact
            self.verdict = Verdict(bound=round_down(exact * problem.unit), evidence=evidence)

    @cached_property
    def _grid(self) -> ValueGrid:
        assert self._form is not None
        return ValueGrid(self._form.in_integers)


class _LinearRows:
    """The rows of degree 1."""

    def __init__(self, rows: PolynomialRows, box: IntegerBox) -> None:
        self._all, self._chosen = rows, np.flatnonzero(rows.degrees == 1)
        self._low, self._high = box.lower.astype(np.float64), box.upper.astype(np.float64)

    def program(self, slopes: Floats) -> LinearProgram:
        rows, chosen = self._all, self._chosen
        scales = rows.scales[chosen]
        matrix = rows.matrix[chosen][:, : rows.n].multiply(1 / scales[:, None]).tocsr()
        sides = rows.lower[chosen] / scales, rows.upper[chosen] / scales
        return LinearProgram(slopes, self._low, self._high, matrix, *sides)

    def evidence(self, prices: Floats) -> RowEvidence:
        """The program's prices as the model's multipliers, less those that can be of no use."""
        rows, multipliers = self._all, np.zeros(self._all.count)
        is_felt = np.abs(prices) > _NEGLIGIBLE_PRICE * np.abs(prices).max(initial=0)
        multipliers[self._chosen] = is_felt * prices / rows.scales[self._chosen]
        multipliers[np.isinf(np.where(multipliers > 0, rows.upper, rows.lower))] = 0.0
        return RowEvidence(multipliers, np.zeros(rows.count))

    def bound(self, slopes: Floats, evidence: RowEvidence) -> float:
        """No feasible point has a lower slopes·x."""
        rows, prices = self._all, evidence.multipliers
        matrix, reach = rows.matrix[:, : rows.n], np.maximum(np.abs(self._low), np.abs(self._high))
        sides = np.where(prices > 0, rows.upper, np.where(prices < 0, rows.lower, 0.0))
        with np.errstate(over="ignore", invalid="ignore"):
            reduced = slopes + prices @ matrix
            value = np.minimum(reduced * self._low, reduced * self._high).sum() - prices @ sides
            sizes = np.abs(prices) * (abs(matrix) @ reach + np.abs(sides))
            rounding = (
                8 * (rows.n + rows.count + 8) * ROUNDOFF * (sizes.sum() + np.abs(slopes) @ reach)
            )
            return float(value - rounding - 3 * rows.tolerance.share @ sizes - 1e-290)
