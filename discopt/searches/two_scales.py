"""Annealing of a small cost beside a heavy penalty, whose rows need not be known."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt.box import Floats, Point
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._judge import Judge
from discopt.searches.annealing import Annealing

__all__ = ["TwoScaleAnnealing"]


# The largest coupling is at most this many times the weight.
_MAX_MULTIPLE = 64
# No coefficient of the cost is above this share of the weight.
_MAX_COST = 0.15
_SAMPLE = 500
_RUNG_RATIO, _LOWEST_RUNG = 1.6, -4
_CHANCE_OF_LIGHTER = 0.3
_ANNEALING = Annealing()


@attrs.frozen
class TwoScaleAnnealing(LocalSearch):
    """Anneal a binary quadratic with the weight of its penalties turned down to the cost's size.

    It applies where every coefficient is close to a multiple of one heavy weight, and what is left
    over is the cost. It looks for the lightest weight that still gets the penalties to their least.
    Elsewhere it returns its start, so give it a place in an `AdaptivePortfolio`.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a binary quadratic."""
        _form_of(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best point of one anneal, by the objective's own value."""
        form = _form_of(objective)
        scales = run.shared_state(self, objective, lambda: _two_scales(form, run))
        if scales is None:
            return start
        return run.state(self, objective, lambda: _Ladder(objective, scales, run)).anneal(start)


def suits_two_scales(objective: Objective) -> bool:
    """Whether `TwoScaleAnnealing` takes this objective."""
    form = popi_form(objective)
    return form is not None and form.domain.lower.min() >= 0 and form.domain.upper.max() <= 1


def _form_of(objective: Objective) -> POPIObjective:
    form = popi_form(objective)
    if form is None or not suits_two_scales(objective):
        raise UnsupportedObjectiveError("TwoScaleAnnealing needs a binary quadratic; use Annealing")
    return form


class _TwoScales(NamedTuple):
    """f = cost + weight·penalty + constant, and `unit` is about what a flip does to the cost."""

    cost: POPIObjective
    penalty: POPIObjective
    weight: float
    unit: float

    def at_weight(self, weight: float) -> POPIObjective:
        matrix, linear = (
            self.cost.A + weight * self.penalty.A,
            self.cost.a + weight * self.penalty.a,
        )
        return POPIObjective(matrix, linear, domain=self.cost.domain)


class _Ladder:
    """One worker's weight, which rises after an anneal that leaves too much penalty."""

    def __init__(self, objective: Objective, scales: _TwoScales, run: Run) -> None:
        self._scales, self._run, self._judge = scales, run, Judge(objective, run)
        self._rung, self._runs = 1, dict[int, NestedRun]()
        self._least_penalty = math.inf if run.best_x is None else scales.penalty(run.best_x)

    def anneal(self, start: Point) -> Point:
        scales, judge = self._scales, self._judge
        weight = min(scales.unit * _RUNG_RATIO**self._rung, scales.weight)
        if self._rung not in self._runs:
            self._runs[self._rung] = NestedRun(self._run, scales.at_weight(weight), judge.offer)
        nested = self._runs[self._rung]
        end = _ANNEALING.search(nested.objective, start, nested)
        judge.offer(end)
        penalty = scales.penalty(end)
        if penalty > self._least_penalty:
            self._rung += weight < scales.weight
        elif self._run.rng.random() < _CHANCE_OF_LIGHTER:
            self._rung = max(self._rung - 1, _LOWEST_RUNG)
        self._least_penalty = min(self._least_penalty, penalty)
        return judge.best_or(start)


def _two_scales(form: POPIObjective, run: Run) -> _TwoScales | None:
    linear, box = form.powers.sum(axis=0), form.domain
    weight = _weight(form.coupling.data, linear) if form.coupling.nnz else None
    if weight is None or run.seconds_left < 3 * costs.restating(form.coupling.nnz):
        return None
    run.spend(0, work=costs.finding_penalties(form.coupling.nnz))
    heavy = form.coupling.copy()
    heavy.data, heavy_linear = np.rint(heavy.data / weight), np.rint(linear / weight)
    light, light_linear = form.coupling - weight * heavy, linear - weight * heavy_linear
    typical = box.random_point(run.rng) if run.best_x is None else run.best_x
    unit = float(np.abs(light_linear + light @ typical).mean())
    if not 1e-9 * weight < unit < _MAX_COST * weight:
        return None
    cost = POPIObjective(light, light_linear, domain=box)
    return _TwoScales(cost, POPIObjective(heavy, heavy_linear, domain=box), weight, unit)


def _weight(couplings: Floats, linear: Floats) -> float | None:
    """The largest number that every coefficient is nearly a multiple of."""
    top = np.abs(couplings).max()
    sample = couplings[:: 1 + len(couplings) // _SAMPLE]
    for multiple in range(1, _MAX_MULTIPLE + 1):
        steps = np.rint(sample * (multiple / top))
        if not steps.any():
            continue
        # The largest coupling has some of the cost in it, and the typical one has least.
        weight = float(np.median(sample[steps != 0] / steps[steps != 0]))
        if _fits(sample, weight) and _fits(linear, weight) and _fits(couplings, weight):
            return weight
    return None


def _fits(coefficients: Floats, weight: float) -> bool:
    multiples = coefficients / weight
    return bool(np.abs(multiples - np.rint(multiples)).max() <= _MAX_COST)
