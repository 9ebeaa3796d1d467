"""A lower bound from the dual of a semidefinite relaxation."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._kernels.jit import Compiling
from discopt._support import costs
from discopt._support.values import round_down
from discopt.box import Floats, Point
from discopt.certificates import _low_rank, _newton
from discopt.certificates._definite import ROUNDOFF, cholesky_margin, factorises
from discopt.certificates._relaxation import MAX_LISTED_WIDTH, Relaxation, ValueGrid
from discopt.certificates._task import Steps, Task
from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import DualEvidence, Status, Verdict

_MAX_ENTRIES = 10_000_000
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
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that is not POP_I."""
        self._form(objective)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Improve the bound for as long as the run allows, or until little is left to gain."""
        form = self._form(objective)
        x = form.domain.point(x)
        ascent = run.shared_state(self, objective, lambda: _Ascent(form, run.compiling))
        ascent.task.advance(run, lambda: ascent.best is not None)
        if ascent.best is None:
            return Verdict(unfinished=not ascent.task.done)
        value = ascent.value_at(x)
        finished = ascent.task.advance(run, lambda: ascent.suffices(value)) or ascent.suffices(
            value
        )
        bound, evidence = ascent.best
        status = Status.PROVEN if bound >= value else Status.UNKNOWN
        rounded = round_down(bound * form._compact.unit)
        return Verdict(status, rounded, evidence=evidence, unfinished=not finished)

    def _form(self, objective: Objective) -> POPIObjective:
        return require_popi(objective, type(self).__name__, "Enumeration, or no certificate")


class _Ascent:
    """The best bound so far, in the problem's exact units, and the work towards a better one."""

    _relaxation: Relaxation
    _grid: ValueGrid

    def __init__(self, form: POPIObjective, compiling: Compiling) -> None:
        self.best: tuple[int, DualEvidence | None] | None = None
        self.task = Task(self._climb(compiling))
        self._form = form
        self._reached, self._headroom = -math.inf, math.inf
        self._latest = b"", 0

    def value_at(self, x: Point) -> int:
        latest = self._latest
        if latest[0] != x.tobytes():
            latest = self._latest = x.tobytes(), self._form._compact.value(x)
        return latest[1]

    def suffices(self, value: int) -> bool:
        assert self.best is not None
        gap = self._relaxation.level(value - self._grid.step) - self._reached
        return self.best[0] >= value or self._headroom < _TOLERANCE * gap

    def _climb(self, compiling: Compiling) -> Steps[None]:
        form, box = self._form, self._form.domain
        entries = form.coupling.nnz + box.n * (1 + min(int(box.widths.max()), MAX_LISTED_WIDTH))
        if entries > _MAX_ENTRIES:
            return
        wide = int((box.widths > MAX_LISTED_WIDTH).sum())
        yield costs.building_relaxation(entries, wide, in_floats=form._floats_are_exact)
        self._grid = ValueGrid(form._compact)
        self._relaxation = relaxation = Relaxation(form._compact, box.lower, box.upper)
        n = relaxation.n
        # Diagonal dominance needs no factorisation.
        self._offer(relaxation.row_sizes * (1 + 4 * (n + 8) * ROUNDOFF) + 1e-290, np.zeros(n))
        cushion = 0.0 if n <= _MAX_WITHOUT_CUSHION else n * 2.0**-24
        if n > _MAX_NEWTON:
            yield from _low_rank.ascend(relaxation, cushion, compiling, self._offer)
        elif n:
            seconds, last = _newton.step_seconds(relaxation), math.inf
            for point, temperature in _newton.central_path(relaxation):
                if temperature < last:
                    last, margin = temperature, cholesky_margin(point.d)
                    d = point.d * (1 + cushion) + 2 * margin
                    if factorises(relaxation.dense + np.diag(d), cholesky_margin(d)):
                        self._offer(d, point.z, headroom=n * temperature)
                yield seconds

    def _offer(self, d: Floats, z: Floats, headroom: float = math.inf) -> float:
        """Enter the bound of multipliers whose Q is known to be semidefinite, and return it."""
        relaxation = self._relaxation
        value = relaxation.bound(d, z)
        if value > self._reached:
            bound = self._grid.ceiling(relaxation.exact(value))
            self._reached, self.best = value, (bound, self._evidence(d, z))
        self._headroom = min(self._headroom, headroom)
        return value

    def _evidence(self, d: Floats, z: Floats) -> DualEvidence | None:
        """The multipliers in f's own units, unless they are too small for float64 there."""
        relaxation, n = self._relaxation, self._form.domain.n
        factor = (relaxation.exact(1.0) - relaxation.exact(0.0)) * self._form._compact.unit
        exponents = 2 * (np.frexp(relaxation.spacing)[1] - 1)
        exponents += factor.numerator.bit_length() - factor.denominator.bit_length()
        evidence = DualEvidence(np.zeros(n), np.zeros(n))
        evidence.d[relaxation.free] = own = np.ldexp(d, exponents)
        evidence.offset[relaxation.free] = z / relaxation.spacing
        return evidence if (np.ldexp(own, -exponents) == d).all() else None
