"""Simulated annealing under linear constraints, for models too large for repair chains."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval

from discopt._scheduling import costs
from discopt._scheduling.pacer import Pacer
from discopt._support.validation import optional_count
from discopt.box import Point
from discopt.errors import UnsupportedObjectiveError
from discopt.neighborhoods._repair.costs import QuadraticCost
from discopt.neighborhoods._repair.rows import Rows
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._repair.machine import generator_for, runnable
from discopt.searches._repair.merging import merged
from discopt.searches._repair.sweeps import Sweep

__all__ = ["SweepAnnealing"]

# The constants here trade quality on one family of suite `large` against another.
_FIRST_SWEEPS, _LENGTH_GROWTH, _UNLIMITED_SWEEPS, _POLISH_SWEEPS = 30, 4, 500, 60
# In units of what a variable in use costs: temperatures, and the first weight of a constraint.
_HOT, _WARM, _COLD, _FIRST_WEIGHT = 0.2, 0.07, 0.045, 1.0
# A constraint that is always violated has its weight raised by this power of e in one anneal.
_GROWTH_IN_ALL, _MOST_GROWTH = 10, 0.2
# The share of the time for which weights let a constraint be violated.
_VIOLATED = 0.015
_CLOSING_SWEEPS, _USUAL_CLOSING, _CLOSING_GROWTH = 100, 40, 1.4
# The share of the time that is left which one anneal may take.
_LAST_SHARE = 0.92
# Anneals pay while each gains this share of the best value. After that, one takes no more than this
# share of the run's effort so far.
_PAYING_GAIN, _TRAILING_SHARE = 2e-3, 0.25


@attrs.frozen
class SweepAnnealing(LocalSearch):
    """Anneal f plus the constraints' weighted excess, by changing one variable after another.

    Each weight follows its own constraint, so nothing waits for all to hold at once. An anneal ends
    by raising weights until they do. Of what it changed in the run's best point, each independent
    part is then kept only if it is a gain. It runs as machine code, on POP_I under linear
    constraints.

    Attributes:
        sweeps: The length of an anneal. None anneals the run's best point, for longer and longer
            while that pays. After that, it only polishes a start that is the best point.
    """

    sweeps: int | None = attrs.field(default=None, validator=optional_count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but POP_I under linear constraints."""
        _model_and_form(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the better of `start` and the end of an anneal, or of several while they pay."""
        annealer = run.state(self, objective, lambda: _SweepAnnealer(objective, run))
        end = annealer.anneal(start, self.sweeps)
        while self.sweeps is None and annealer.is_paying:
            end = annealer.anneal(end, None)
        return end


def _model_and_form(objective: Objective) -> tuple[ConstrainedObjective, POPIObjective]:
    model = constrained_form(objective)
    form = None if model is None else popi_form(model.unconstrained)
    if model is None or form is None or model.function_rows or model.rows.monomials:
        raise UnsupportedObjectiveError(
            "SweepAnnealing needs POP_I under linear constraints; use RepairAnnealing"
        )
    return model, form


class _SweepAnnealer:
    def __init__(self, objective: Objective, run: Run) -> None:
        self._objective, self._run = objective, run
        self._model, self._form = model, form = _model_and_form(objective)
        rng = generator_for(run)
        self._rows = rows = Rows(model.rows, model.domain, presolved=model.presolved)
        free = np.flatnonzero(rows.lower < rows.upper)
        thresholds = run.rng.standard_exponential(2 * len(free) + 1000)
        self._sweep = Sweep(rows, QuadraticCost(form), free, thresholds, rng)
        self._go = runnable(self._sweep, "the search of large models", run)
        self._pacer = Pacer(run, costs.repair_work(len(rows.columns.rows) + 2 * len(free)))
        self._length, self.is_paying = _FIRST_SWEEPS, True

    def anneal(self, start: Point, sweeps: int | None) -> Point:
        run, rows = self._run, self._rows
        before = run.evaluate(self._objective, start)
        best = start if run.best_x is None else run.best_x
        is_at_best = before <= run.best_value < math.inf
        unit = self._cost_in_use(best)
        rows.move_to(start if sweeps is not None else best)
        self._sweep.objective.move_to(rows.x)
        if sweeps is None and is_at_best and not self.is_paying:
            self._cool(_POLISH_SWEEPS, _WARM * unit, _COLD * unit)
        else:
            rows.weights[:] = _FIRST_WEIGHT * unit / rows.scales
            self._cool(sweeps or self._next_length(), _HOT * unit, _COLD * unit)
        end, lowest = self._closed(), run.best_value
        if lowest < math.inf:
            assert run.best_x is not None
            end = merged(self._form, self._model.rows, run.best_x, end)
        value = run.confirm(self._objective, end)
        self.is_paying = value < math.inf and value + _PAYING_GAIN * abs(value) < lowest
        return end if value < before else start

    def _cost_in_use(self, x: Point) -> float:
        """What a step back changes f by, among the variables that are off their lower bounds."""
        powers, here = self._form.powers, x.astype(np.float64)
        changes = polyval(here, powers, tensor=False) - polyval(here - 1, powers, tensor=False)
        sizes = np.abs(changes + self._form.coupling @ here)
        for chosen in (sizes[(x > self._rows.lower) & (sizes > 0)], sizes[sizes > 0]):
            if len(chosen):
                return float(chosen.mean())
        return 1.0

    def _next_length(self) -> int:
        run, length = self._run, self._length
        self._length *= _LENGTH_GROWTH
        if not self.is_paying:
            trailing = int(_TRAILING_SHARE * run.effort / self._pacer.step_seconds)
            length = min(length, max(_FIRST_SWEEPS, trailing))
        if not run.limited:
            return min(length, _UNLIMITED_SWEEPS)
        # One anneal with the time that is left beats several with a part each.
        affordable = _LAST_SHARE * run.seconds_left / self._pacer.step_seconds
        is_last = self.is_paying and _FIRST_SWEEPS < length > affordable / _LENGTH_GROWTH**2
        return max(1, int(affordable)) if is_last else length

    def _cool(self, sweeps: int, hot: float, cold: float) -> None:
        sweep, run = self._sweep, self._run
        sweeps = int(max(1, min(sweeps, run.evaluations_left / max(1, len(sweep.free)) / 2)))
        left = run.seconds_left
        seconds = max(_LAST_SHARE * left - _USUAL_CLOSING * self._pacer.step_seconds, left / 5)
        rate = min(_GROWTH_IN_ALL / sweeps, _MOST_GROWTH)
        sweep.growth, sweep.decay = 1 + rate, 1 - rate * _VIOLATED
        for stage in self._pacer.stages(sweeps, seconds, lambda: 1):
            sweep.temperature = hot * (cold / hot) ** stage.progress
            self._take_sweep()

    def _closed(self) -> Point:
        """Descend, with ever more weight on the constraints that are still violated."""
        sweep, weights = self._sweep, self._rows.weights.copy()
        sweep.temperature, sweep.growth, sweep.decay = 0.0, _CLOSING_GROWTH, 1.0
        for _ in range(_CLOSING_SWEEPS):
            self._take_sweep()
            is_out_of_time = self._run.seconds_left < 3 * self._pacer.step_seconds
            if is_out_of_time or not (sweep.violated or sweep.changed):
                break
        self._rows.weights[:] = weights
        return self._rows.x.copy()

    def _take_sweep(self) -> None:
        self._run.spend(len(self._sweep.free), work=self._pacer.step_seconds)
        self._go()
