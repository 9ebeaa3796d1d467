"""A small cost beside a heavy penalty, with the weight of that turned down."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Floats
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.run import Run

# Looser limits let in more penalty models, and more that only look like one: suite `penalties`.
# The largest coupling is at most this many times the weight.
_MAX_MULTIPLE = 64
# No coefficient of the cost is above this share of the weight.
_MAX_COST = 0.15
_SAMPLE = 500


class TwoScales(NamedTuple):
    """f = cost + weight·penalty + constant, and `unit` is about what a flip does to the cost."""

    cost: POPIObjective
    penalty: POPIObjective
    weight: float
    unit: float


@attrs.frozen
class Reweighting(Reformulation):
    """The same points, with another weight on the penalty."""

    scales: TwoScales
    weight: float

    kind = "heuristic"

    def apply(self, objective: Objective, run: Run, /) -> Restatement:
        cost, penalty = self.scales.cost, self.scales.penalty
        matrix, linear = cost.A + self.weight * penalty.A, cost.a + self.weight * penalty.a
        return Restatement(POPIObjective(matrix, linear, domain=cost.domain), np.copy, np.copy)


def two_scales(form: POPIObjective, run: Run) -> TwoScales | None:
    """The parts of f, if it has such and there is time to use them."""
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
    return TwoScales(cost, POPIObjective(heavy, heavy_linear, domain=box), weight, unit)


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
