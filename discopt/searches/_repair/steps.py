"""The loop of the weighted search: chains, their acceptance, and the weights."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt._compiler.portable import copy_into
from discopt.box import Floats, Point
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._repair.chain import MAX_LENGTH, Chain

RISES_KEPT = 16384
_LEAST_SWEEP = 30
# Heavier weights and more focus find feasible points sooner, and poorer ones: suite `race`.
# After each sweep, a violated constraint's weight grows. If none is violated, all of them shrink.
_GROWTH, _SHRINKAGE = 1.1, 0.976
_WEIGHT_RANGE = 1e-6, 1e9
# While constraints are violated, this share of the chains begins by repairing one.
_FOCUS = 0.1
# A repair is chosen with this many temperatures of noise. Greedier ones freeze the search.
_NOISE = 3.0


@changing
class RepairSteps:
    """Tries up to `chains` chains at one `temperature`, and stops early when `work` is used up.

    Attributes:
        value: f at the current point, less its constant.
        best_x: The best feasible point, or until there is one the least violating.
        best_value: f there, likewise, or infinity.
        rises: What the latest chains that left the excess as it was would add to f.
        chain_share: The share of moves that may be repaired. The rest change one variable.
        is_urgent: Until a point is feasible, only make repairs, and raise the weights fast.
    """

    def __init__(self, chain: Chain, first_weights: Floats, rng: Any) -> None:
        self.chain, self.rows, self.rng = chain, chain.rows, rng
        self.first_weights = first_weights
        self.rows.weights[:] = first_weights
        self.free = np.flatnonzero(self.rows.lower < self.rows.upper)
        self.next_alone = 0
        self.sweep, self.until_sweep = max(len(self.free), _LEAST_SWEEP), 0
        self.violated, self.places = np.zeros((2, len(first_weights)), np.int64)
        self.violated_count, self.chain_share, self.is_urgent = 0, 1.0, False
        self.temperature, self.chains, self.work, self.tried = 1.0, 0, 0, 0
        self.value = self.best_value = self.least_violation = math.inf
        self.best_x, self.is_at_best = self.rows.x.copy(), False
        self.rises, self.rise_count = np.zeros(RISES_KEPT), 0

    def move_to(self, x: Point) -> None:
        """Set the point, and work out afresh all that rounding may have blurred."""
        rows = self.rows
        rows.move_to(x)
        self.value = self.chain.objective.move_to(rows.x) + rows.cost_of_products()
        violated = rows.violated()
        self.violated_count = len(violated)
        self.violated[: len(violated)], self.places[violated] = violated, np.arange(len(violated))
        self._add_up_penalty()

    def run(self) -> None:
        self.rows.work = self.tried = 0
        self.is_at_best = self.violated_count == 0 and self.value < self.best_value
        if self.is_at_best:
            self.best_value = self.value
        while self.tried < self.chains and self.rows.work < self.work:
            self.tried += 1
            self._try_a_chain()
            self.until_sweep -= 1
            if self._is_pressed():
                self.until_sweep = min(self.until_sweep, self.violated_count)
            if self.until_sweep <= 0:
                self.until_sweep = self.sweep
                self._note_violation()
                self._reweigh()
        if self.is_at_best:
            copy_into(self.best_x, self.rows.x)
        self._note_violation()

    def _is_pressed(self) -> bool:
        return self.is_urgent and self.best_value == math.inf

    def _try_a_chain(self) -> None:
        chain, temperature = self.chain, self.temperature
        self.rows.work += 10
        threshold = temperature * self.rng.standard_exponential()
        if self.rng.random() >= self.chain_share and not self._is_pressed():
            return self._try_alone(threshold)
        if not self._begin():
            return
        is_short = self.rng.random() < 0.5
        while chain.cost + chain.penalty > threshold:
            row = chain.worsened_row()
            if row < 0:
                self._note_change(chain.cost, chain.penalty)
                return chain.undo()
            longest = 2 if is_short and not self.rows.is_equation[row] else MAX_LENGTH
            if chain.length >= longest or not chain.repair(row, _NOISE * temperature):
                return chain.undo()
        self._note_change(chain.cost, chain.penalty)
        return self._accept()

    def _note_change(self, cost: float, penalty: float) -> None:
        if abs(penalty) <= 1e-9 * abs(cost):
            self.rises[self.rise_count % RISES_KEPT] = cost
            self.rise_count += 1

    def _try_alone(self, threshold: float) -> None:
        """A change with no repairs, which costs far less to refuse. In order, for the cache."""
        self.next_alone = self.next_alone + 1 if self.next_alone + 1 < len(self.free) else 0
        i = self.free[self.next_alone]
        step = self.rows.random_step(i, self.rng)
        limit = threshold - self.chain.objective.price(i, self.rows.x[i], step)
        if self.rows.price(i, step, limit) <= limit:
            self.chain.extend(i, step)
            self._accept()

    def _begin(self) -> bool:
        """Start from a violated constraint now and then, and otherwise from any variable."""
        if self.violated_count and (self.rng.random() < _FOCUS or self._is_pressed()):
            row = self.violated[below(self.violated_count, self.rng)]
            weight = self.rows.weights[row] * self.rows.scales[row]
            return self.chain.repair(row, _NOISE * self.temperature + weight * self.rng.random())
        i = self.free[below(len(self.free), self.rng)]
        self.chain.extend(i, self.rows.random_step(i, self.rng))
        return True

    def _accept(self) -> None:
        chain, rows = self.chain, self.rows
        for k in range(chain.touched_count):
            row = chain.touched[k]
            was_violated = rows.excess(row, chain.before[row]) > 0
            if was_violated != (rows.excess(row, rows.activity[row]) > 0):
                self._toggle(row, was_violated)
        self.value += chain.cost
        is_best = self.violated_count == 0 and self.value < self.best_value
        if is_best:
            self.best_value = self.value
        elif self.is_at_best:
            # Copying only on leaving the best point keeps a long descent cheap.
            copy_into(self.best_x, rows.x)
            for k in range(chain.length):
                self.best_x[chain.variables[k]] -= chain.steps[k]
        self.is_at_best = is_best
        chain.keep()

    def _toggle(self, row: int, was_violated: bool) -> None:
        if was_violated:
            self.violated_count -= 1
            last = self.violated[self.violated_count]
            self.violated[self.places[row]], self.places[last] = last, self.places[row]
        else:
            self.violated[self.violated_count], self.places[row] = row, self.violated_count
            self.violated_count += 1

    def _note_violation(self) -> None:
        if self.best_value < math.inf:
            return
        rows, violation = self.rows, 0.0
        for k in range(self.violated_count):
            row = self.violated[k]
            violation += rows.excess(row, rows.activity[row]) / rows.scales[row]
        if violation < self.least_violation:
            self.least_violation = violation
            copy_into(self.best_x, rows.x)

    def _reweigh(self) -> None:
        weights, first = self.rows.weights, self.first_weights
        is_too_heavy = False
        for k in range(self.violated_count):
            row = self.violated[k]
            weights[row] *= _GROWTH
            is_too_heavy |= weights[row] > _WEIGHT_RANGE[1] * first[row]
        if self.violated_count == 0 or is_too_heavy:
            factor = 0.1 if is_too_heavy else _SHRINKAGE
            for row in range(len(weights)):
                weights[row] = max(weights[row] * factor, _WEIGHT_RANGE[0] * first[row])
            self.rows.work += len(weights) // 4
        self._add_up_penalty()

    def _add_up_penalty(self) -> None:
        rows = self.rows
        rows.penalty = 0.0
        for k in range(self.violated_count):
            row = self.violated[k]
            rows.penalty += rows.weights[row] * rows.excess(row, rows.activity[row])
