"""The loop of the search for large models: single changes in order, and then the weights."""

from __future__ import annotations

from typing import Any

from discopt._compiler.marks import changing
from discopt._support.arrays import Indices
from discopt.box import Floats
from discopt.neighborhoods._repair.costs import QuadraticCost
from discopt.neighborhoods._repair.rows import Rows


@changing
class Sweep:
    """Offers each free variable one change, under linear constraints.

    Attributes:
        thresholds: Draws from the exponential distribution, of which a sweep reads a stretch.
        growth: What a violated constraint's weight is then multiplied by, as `decay` is for others.
        violated: How many constraints the last sweep left violated.
        changed: How many variables it moved.
    """

    def __init__(
        self, rows: Rows, objective: QuadraticCost, free: Indices, thresholds: Floats, rng: Any
    ) -> None:
        self.rows, self.objective, self.free = rows, objective, free
        self.thresholds, self.rng = thresholds, rng
        self.temperature = self.growth = self.decay = 1.0
        self.violated = self.changed = 0

    def run(self) -> None:
        rows, columns = self.rows, self.rows.columns
        at, self.changed = int(self.rng.random() * (len(self.thresholds) - len(self.free))), 0
        for i in self.free:
            step, at = rows.random_step(i, self.rng), at + 1
            change = self.objective.price(i, rows.x[i], step)
            for entry in range(columns.starts[i], columns.starts[i + 1]):
                row = columns.rows[entry]
                now = rows.activity[row]
                later = now + columns.slopes[entry] * step
                change += rows.weights[row] * (rows.excess(row, later) - rows.excess(row, now))
            if change < self.temperature * self.thresholds[at]:
                for entry in range(columns.starts[i], columns.starts[i + 1]):
                    rows.activity[columns.rows[entry]] += columns.slopes[entry] * step
                self.objective.commit(i, step)
                rows.x[i] += step
                self.changed += 1
        self._reweigh()

    def _reweigh(self) -> None:
        rows, self.violated = self.rows, 0
        for row in range(len(rows.weights)):
            is_violated = rows.excess(row, rows.activity[row]) > 0
            rows.weights[row] *= self.growth if is_violated else self.decay
            self.violated += is_violated
