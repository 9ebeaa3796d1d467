"""One repair chain: building it, and then keeping or undoing it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._repair.costs import NoCost, QuadraticCost
from discopt.neighborhoods._repair.rows import Rows

# Longer chains and more candidates repair more moves, and each takes longer: suite `race`.
MAX_LENGTH = 12
_CANDIDATES = 64


@changing
class Chain:
    """Changes to different variables, which `rows` shows as made until they are undone.

    Attributes:
        cost: What they add to f.
        penalty: What they add to the weighted excess.
        touched: The constraints that they have moved, of which there are `touched_count`.
        before: Each such constraint's activity before the chain.
    """

    def __init__(self, rows: Rows, objective: QuadraticCost | NoCost, rng: Any) -> None:
        self.rows, self.objective, self.rng = rows, objective, rng
        self.variables, self.steps = np.zeros((2, MAX_LENGTH), np.int64)
        self.length, self.cost, self.penalty = 0, 0.0, 0.0
        self.is_moved = np.zeros(rows.n, np.bool_)
        self.is_touched = np.zeros(len(rows.activity), np.bool_)
        self.touched, self.touched_count = np.zeros(len(rows.activity), np.int64), 0
        self.before = np.zeros(len(rows.activity))

    def extend(self, i: int, step: int) -> None:
        rows, columns = self.rows, self.rows.columns
        self.cost += self._cost_of(i, step) + columns.cost(rows.x, i, step)
        rows.work += 4 + 3 * int(columns.starts[i + 1] - columns.starts[i])
        for entry in range(columns.starts[i], columns.starts[i + 1]):
            row, shift = columns.rows[entry], columns.shift(entry, rows.x, i, step)
            if shift == 0:
                continue
            now = rows.activity[row]
            if not self.is_touched[row]:
                self.is_touched[row], self.before[row] = True, now
                self.touched[self.touched_count] = row
                self.touched_count += 1
            rows.activity[row] = later = now + shift
            self.penalty += rows.weights[row] * (rows.excess(row, later) - rows.excess(row, now))
        rows.x[i] += step
        self.is_moved[i], self.variables[self.length], self.steps[self.length] = True, i, step
        self.length += 1

    def worsened_row(self) -> int:
        """A random one of the constraints that the chain has made worse, or -1."""
        rows, chosen, found = self.rows, -1, 0
        for k in range(self.touched_count):
            row = self.touched[k]
            if rows.excess(row, rows.activity[row]) > rows.excess(row, self.before[row]):
                found += 1
                if found == 1 or self.rng.random() * found < 1:
                    chosen = row
        rows.work += 4 + self.touched_count
        return int(chosen)

    def repair(self, row: int, noise: float) -> bool:
        """Add the cheapest of some changes that help this constraint, if there is any."""
        rows = self.rows
        activity, first = rows.activity[row], rows.row_starts[row]
        count = rows.row_starts[row + 1] - first
        shortfall = min(max(activity, rows.floor[row]), rows.ceiling[row]) - activity
        least, best_variable, best_step = math.inf, -1, 0
        at, tried, seen = below(count, self.rng), 0, 0
        while seen < count and tried < _CANDIDATES:
            at, seen = at + 1 if at + 1 < count else 0, seen + 1
            i = int(rows.row_variables[first + at])
            step = rows.repairing_step(row, first + at, shortfall)
            if step == 0 or self.is_moved[i]:
                continue
            tried += 1
            price = self._cost_of(i, step)
            price += rows.price(i, step, least - price + self.penalty)
            if price < least and (price := price + noise * self.rng.random()) < least:
                least, best_variable, best_step = price, i, step
        rows.work += seen + tried * (2 + self.length)
        if best_variable >= 0:
            self.extend(best_variable, best_step)
        return best_variable >= 0

    def keep(self) -> None:
        self.rows.penalty += self.penalty
        for k in range(self.length):
            self.rows.work += self.objective.commit(self.variables[k], self.steps[k])
        self._clear()

    def undo(self) -> None:
        for k in range(self.length):
            self.rows.x[self.variables[k]] -= self.steps[k]
        for k in range(self.touched_count):
            self.rows.activity[self.touched[k]] = self.before[self.touched[k]]
        self._clear()

    def _cost_of(self, i: int, step: int) -> float:
        pull, k = 0.0, self.length
        while k:
            k -= 1
            pull += self.objective.coupling(self.variables[k], i) * self.steps[k]
        return self.objective.price(i, self.rows.x[i], step) + pull * step

    def _clear(self) -> None:
        for k in range(self.length):
            self.is_moved[self.variables[k]] = False
        for k in range(self.touched_count):
            self.is_touched[self.touched[k]] = False
        self.length = self.touched_count = 0
        self.cost = self.penalty = 0.0
