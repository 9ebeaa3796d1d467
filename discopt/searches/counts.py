"""Annealing under counts, such as choosing k of n."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Point
from discopt._support.validation import between
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._bridge import Bridge
from discopt.reformulations._counts import CountPenalty, Counts
from discopt.run import Run
from discopt.searches.annealing import Annealing

__all__ = ["CountAnnealing"]

# Further off than this, the prices are set again, which costs a set-up: suite `structured_rows`.
_MAX_DRIFT = 1
_ANNEALING = Annealing()


@attrs.frozen
class CountAnnealing(LocalSearch):
    """Choose k of n by annealing f plus a price and a mild penalty on the count.

    A stiff penalty would stop every flip. This one lets the count wander a little, so that
    `Annealing` runs at its full speed. Its result is then brought to the count, and improved by
    swaps. It needs a binary quadratic under counts of separate groups.

    Attributes:
        stiffness: The penalty for being off by one, over the cost of a typical flip.
    """

    stiffness: float = attrs.field(default=0.04, validator=between(0, math.inf))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        Counts(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best feasible point of one anneal, or `start` if that is better."""
        annealer = run.state(
            self, objective, lambda: _CountAnnealer(objective, self.stiffness, run)
        )
        return annealer.anneal(start)


class _CountAnnealer:
    """One worker's penalty."""

    def __init__(self, objective: Objective, stiffness: float, run: Run) -> None:
        self._objective, self._stiffness, self._run = objective, stiffness, run
        self._counts = Counts(objective)
        self._bridge: Bridge | None = None

    def anneal(self, start: Point) -> Point:
        counts, run = self._counts, self._run
        if self._bridge is None:
            run.spend(1)
            start = counts.repaired(start, run)
            run.confirm(self._objective, start)
            self._set_prices(start)
        if (bridge := self._bridge) is None:
            return start
        end = bridge.search(_ANNEALING, start)
        if np.abs(counts.sums @ end - counts.levels).max() > _MAX_DRIFT:
            self._set_prices(counts.repaired(end, run))
        return bridge.best_or(start)

    def _set_prices(self, around: Point) -> None:
        """Unless time is too short."""
        objective, counts, run = self._objective, self._counts, self._run
        couplings = counts.form.coupling.nnz + sum(len(group) ** 2 for group in counts.groups)
        if run.seconds_left > costs.restating(couplings):
            restatement = CountPenalty(counts, around, self._stiffness).apply(objective, run)
            self._bridge = Bridge(objective, restatement, run)
