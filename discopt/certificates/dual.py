"""A lower bound from the dual of a semidefinite relaxation."""

from __future__ import annotations

import math
from fractions import Fraction

import attrs
import numpy as np

from discopt._kernels.jit import Compiling
from discopt._scheduling import costs
from discopt._support.values import ROUNDOFF, round_down
from discopt.box import Floats, Point
from discopt.certificates._branching.rules import form_and_constraints
from discopt.certificates._dual import low_rank, newton
from discopt.certificates._dual.box_constraints import BoxConstraints, DenseConstraints
from discopt.certificates._dual.definite import cholesky_margin, factorises
from discopt.certificates._dual.relaxation import MAX_LISTED_WIDTH, BoxRelaxation, ValueGrid
from discopt.certificates._task import Steps, Task
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import DualEvidence, Evidence, RowEvidence, Status, Verdict

# A limit on memory.
_MAX_ENTRIES = 10_000_000
# Newton's method is the more accurate, but its steps grow with the cube (suite `bounds`).
_MAX_NEWTON = 300
# Up to this size `verify` can afford exact elimination. Beyond it, it needs room for rounding.
_MAX_WITHOUT_CUSHION = 50
# The work ends when what could still be gained is under this share of the gap.
_TOLERANCE = 0.01


@attrs.frozen
class DualBound(OptimalityCertificate):
    """For POP_I: a lower bound that improves with time, and a proof where it reaches f(x).

    It uses Newton's method up to 300 free variables, and a sparse low-rank method beyond. The
    bound is rounded up to the grid that f's values lie on, and comes with `DualEvidence`. Past
    10⁷ matrix entries and listed values there is no bound.

    Up to 300 free variables it carries linear and quadratic constraints: equations as a stiff
    penalty, and up to 600 inequalities by multipliers. The evidence is then a `RowEvidence`.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that is not POP_I, and constraints that it cannot carry."""
        form_and_constraints(objective, type(self).__name__)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Improve the bound for as long as the run allows, or until little is left to gain."""
        form, rows = form_and_constraints(objective, type(self).__name__)
        x = form.domain.point(x)
        ascent = run.shared_state(self, objective, lambda: _Ascent(form, rows, run.compiling))
        ascent.task.advance(run, lambda: ascent.best is not None)
        if ascent.best is None:
            return Verdict(unfinished=not ascent.task.done)
        value = ascent.value_at(x)
        has_converged = ascent.task.advance(run, lambda: ascent.suffices(value))
        finished = has_converged or ascent.suffices(value)
        bound, evidence = ascent.best
        status = Status.PROVEN if value is not None and bound >= value else Status.UNKNOWN
        rounded = round_down(bound * form.in_integers.unit)
        return Verdict(status, rounded, evidence=evidence, unfinished=not finished)


class _Ascent:
    """The best bound so far, in the problem's exact units, and the work towards a better one."""

    _relaxation: BoxRelaxation
    _grid: ValueGrid

    def __init__(
        self, form: POPIObjective, rows: PolynomialRows | None, compiling: Compiling
    ) -> None:
        self.best: tuple[int, Evidence | None] | None = None
        self.task = Task(self._climb(compiling))
        self._form, self._rows = form, rows
        self._reached, self._headroom = -math.inf, math.inf
        self._latest: tuple[bytes, int | None] = b"", 0

    def value_at(self, x: Point) -> int | None:
        """None at an infeasible point."""
        latest = self._latest
        if latest[0] != x.tobytes():
            is_feasible = self._rows is None or not self._rows.violations(x).any()
            value = self._form.in_integers.value(x) if is_feasible else None
            latest = self._latest = x.tobytes(), value
        return latest[1]

    def suffices(self, value: int | None) -> bool:
        assert self.best is not None
        if value is None:
            return False
        gap = self._relaxation.level(value - self._grid.step) - self._reached
        return self.best[0] >= value or self._headroom < _TOLERANCE * gap

    def _climb(self, compiling: Compiling) -> Steps[None]:
        form, box = self._form, self._form.domain
        entries = form.coupling.nnz + box.n * (1 + min(int(box.widths.max()), MAX_LISTED_WIDTH))
        if entries > _MAX_ENTRIES:
            return
        wide = int((box.widths > MAX_LISTED_WIDTH).sum())
        yield costs.building_relaxation(entries, wide, in_floats=form.floats_are_exact)
        self._grid = ValueGrid(form.in_integers)
        self._relaxation = relaxation = BoxRelaxation(form.in_integers, box.lower, box.upper)
        n = relaxation.n
        # Diagonal dominance needs no factorisation.
        self._offer(relaxation.row_sizes * (1 + 4 * (n + 8) * ROUNDOFF) + 1e-290, np.zeros(n))
        cushion = 0.0 if n <= _MAX_WITHOUT_CUSHION else n * 2.0**-24
        if 0 < n <= _MAX_NEWTON:
            yield from self._follow_central_path(cushion)
        elif n and form.coupling.nnz:
            yield from low_rank.ascend(relaxation, cushion, compiling, self._offer)

    def _follow_central_path(self, cushion: float) -> Steps[None]:
        relaxation, rows = self._relaxation, None
        if self._rows is not None:
            rows = BoxConstraints(DenseConstraints(self._rows), relaxation)
        seconds, last = newton.step_seconds(relaxation, rows), math.inf
        for point, temperature in newton.central_path(relaxation, rows):
            if temperature < last:
                last, headroom = temperature, (relaxation.n + len(point.prices)) * temperature
                self._offer_point(point, rows, cushion, headroom)
            yield seconds

    def _offer_point(
        self, point: newton.DualPoint, rows: BoxConstraints | None, cushion: float, headroom: float
    ) -> None:
        relaxation, d, added = self._relaxation, point.d, 0.0
        if rows is not None:
            addend = rows.addend(point.prices)
            relaxation, d = relaxation.plus(addend), d + addend.matrix.diagonal()
            # The evidence's matrix is the exact sum, which this one is rounded from.
            added = relaxation.relative_rounding * addend.size
        d = d * (1 + cushion) + 2 * cholesky_margin(d) + added
        if factorises(relaxation.dense + np.diag(d), cholesky_margin(d)):
            value, evidence = relaxation.bound(d, point.z), self._evidence(d, point.z)
            self._enter(value, self._with_constraints(evidence, rows, point.prices), headroom)

    def _offer(self, d: Floats, z: Floats, headroom: float = math.inf) -> float:
        """Enter the bound of multipliers whose Q is known to be semidefinite, and return it."""
        value = self._relaxation.bound(d, z)
        evidence = self._evidence(d, z) if value > self._reached else None
        self._enter(value, self._with_constraints(evidence, None, np.zeros(0)), headroom)
        return value

    def _enter(self, value: float, evidence: Evidence | None, headroom: float) -> None:
        if value > self._reached:
            bound = self._grid.ceiling(self._relaxation.exact(value))
            self._reached, self.best = value, (bound, evidence)
        self._headroom = min(self._headroom, headroom)

    @property
    def _unit(self) -> Fraction:
        """What 1 in the relaxation is in f: a power of two."""
        relaxation = self._relaxation
        return (relaxation.exact(1.0) - relaxation.exact(0.0)) * self._form.in_integers.unit

    def _with_constraints(
        self, dual: DualEvidence | None, rows: BoxConstraints | None, prices: Floats
    ) -> Evidence | None:
        if self._rows is None or dual is None:
            return dual
        multipliers, penalties = np.zeros((2, self._rows.count))
        if rows is not None:
            sides, equations, unit = rows.inequalities, rows.equations, float(self._unit)
            np.add.at(multipliers, sides.origins, prices * sides.factors * unit)
            penalties[equations.origins] = rows.penalty * equations.factors**2 * unit
        is_finite = np.isfinite([multipliers, penalties]).all()
        return RowEvidence(multipliers, penalties, dual) if is_finite else None

    def _evidence(self, d: Floats, z: Floats) -> DualEvidence | None:
        """The multipliers in f's own units, unless they are too small for float64 there."""
        relaxation, n, factor = self._relaxation, self._form.domain.n, self._unit
        exponents = 2 * (np.frexp(relaxation.spacing)[1] - 1)
        exponents += factor.numerator.bit_length() - factor.denominator.bit_length()
        evidence = DualEvidence(np.zeros(n), np.zeros(n))
        evidence.d[relaxation.free] = own = np.ldexp(d, exponents)
        evidence.offset[relaxation.free] = z / relaxation.spacing
        return evidence if (np.ldexp(own, -exponents) == d).all() else None
