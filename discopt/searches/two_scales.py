"""Annealing of a small cost beside a heavy penalty, whose constraints need not be known."""

from __future__ import annotations

import math

import attrs

from discopt._support.arrays import Point
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._bridge import Bridge
from discopt.reformulations._two_scales import Reweighting, TwoScales, two_scales
from discopt.run import Run
from discopt.searches.annealing import Annealing

__all__ = ["TwoScaleAnnealing"]

# A lighter weight anneals better, until it leaves a penalty: suite `penalties`.
_RUNG_RATIO, _LOWEST_RUNG, _CHANCE_OF_LIGHTER = 1.6, -4, 0.3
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
        scales = run.shared_state(self, objective, lambda: two_scales(form, run))
        if scales is None:
            return start
        return run.state(self, objective, lambda: _Ladder(objective, scales, run)).anneal(start)


def _form_of(objective: Objective) -> POPIObjective:
    form = popi_form(objective)
    if form is None or form.domain.lower.min() < 0 or form.domain.upper.max() > 1:
        raise UnsupportedObjectiveError("TwoScaleAnnealing needs a binary quadratic; use Annealing")
    return form


class _Ladder:
    """One worker's weight, which rises after an anneal that leaves too much penalty."""

    def __init__(self, objective: Objective, scales: TwoScales, run: Run) -> None:
        self._objective, self._scales, self._run = objective, scales, run
        self._rung, self._bridges = 1, dict[int, Bridge]()
        self._least_penalty = math.inf if run.best_x is None else scales.penalty(run.best_x)

    def anneal(self, start: Point) -> Point:
        objective, scales, run = self._objective, self._scales, self._run
        weight = min(scales.unit * _RUNG_RATIO**self._rung, scales.weight)
        if self._rung not in self._bridges:
            restatement = Reweighting(scales, weight).apply(objective, run)
            self._bridges[self._rung] = Bridge(objective, restatement, run)
        bridge = self._bridges[self._rung]
        penalty = scales.penalty(bridge.search(_ANNEALING, start))
        if penalty > self._least_penalty:
            self._rung += weight < scales.weight
        elif run.rng.random() < _CHANCE_OF_LIGHTER:
            self._rung = max(self._rung - 1, _LOWEST_RUNG)
        self._least_penalty = min(self._least_penalty, penalty)
        return bridge.best_or(start)
