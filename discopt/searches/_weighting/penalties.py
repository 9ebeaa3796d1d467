"""Each constraint's value, violation and weight at a walker's point."""

from __future__ import annotations

import math

import numpy as np

from discopt._compiler.marks import changing
from discopt._support.arrays import Floats

# What a constraint that gives NaN, or an infinite excess, counts as violated by.
_HOPELESS = 1e100

# A violation up to this share of a bound may be rounding. The run's own verdict narrows that.
_FIRST_ROOM, _NARROWING = 5e-7, 1e-3

# A running sum that has fallen to this share of itself has lost its digits.
_CANCELLED = 1e-6

# The share of its time that a walk should be feasible. More makes the walls between feasible
# points higher, and less meets fewer of them: suite `structures`.
_FEASIBLE_SHARE = 0.2
_WIDEST_RANGE = 1e12

# A weight that has grown this many times since its violation last rose backs off by this factor.
# Less patience frees a trapped walk sooner, and melts good points too.
_FIRST_PATIENCE, _MELTING = 30.0, 8.0


@changing
class Penalties:
    """A move is tried by `begin` and an `offer` for each constraint that it may change.

    Attributes:
        violated: How many constraints are.
        violation: Their excesses, each over its scale.
        total: Their weighted excesses.
        rise: What the move that is being tried adds to `total`.
        trial_violated: How many it leaves violated.
    """

    def __init__(self, lower: Floats, upper: Floats, scales: Floats) -> None:
        self.lower, self.upper, self.scales = lower, upper, scales
        sides = np.abs([lower, upper])
        self.room = _FIRST_ROOM * sides.max(axis=0, initial=1.0, where=np.isfinite(sides))
        self.values, self.excesses, self.sizes = np.zeros((3, len(lower)))
        # A weight is 0 until some move shows how large a change of that constraint is.
        self.weights, self.first_weights = np.zeros((2, len(lower)))
        self.unit = 1.0
        # Each weight as it was when its violation last rose, and whether that has fallen since.
        self.has_fallen = np.zeros(len(lower), np.bool_)
        self.live_weights, self.patience = np.zeros(len(lower)), _FIRST_PATIENCE
        self.trial_values, self.trial_rows = np.zeros(len(lower)), np.zeros(len(lower), np.int64)
        self.tried = self.violated = self.trial_violated = 0
        self.violation = self.total = self.rise = 0.0

    def begin(self) -> None:
        self.tried, self.rise, self.trial_violated = 0, 0.0, self.violated

    def offer(self, row: int, value: float) -> None:
        if value == self.values[row]:
            return
        self.trial_rows[self.tried], self.trial_values[self.tried] = row, value
        self.tried += 1
        before, after = self.excesses[row], self.excess(row, value)
        if after != before:
            if self.weights[row] == 0:
                self._calibrate(row, abs(after - before))
            self.rise += self.weights[row] * (after - before)
            self.trial_violated += int(after > 0) - int(before > 0)

    def commit(self) -> None:
        """Make the move that is being tried."""
        total, violation = self.total, self.violation
        for k in range(self.tried):
            row, value = self.trial_rows[k], self.trial_values[k]
            excess = self.excess(row, value)
            if excess > self.excesses[row] and self.rise > 0:
                self.live_weights[row] = self.weights[row]
            if excess != self.excesses[row]:
                self.has_fallen[row] = excess < self.excesses[row]
            self.violation += (excess - self.excesses[row]) / self.scales[row]
            self.values[row], self.excesses[row] = value, excess
            if abs(value) < math.inf:
                self.sizes[row] = max(self.sizes[row], abs(value))
        self.violated, self.total = self.trial_violated, total + self.rise
        if self.violated == 0:
            self.total, self.violation, self.patience = 0.0, 0.0, _FIRST_PATIENCE
        elif self.total < _CANCELLED * total or self.violation < _CANCELLED * violation:
            self.recount()

    def excess(self, row: int, value: float) -> float:
        if self.lower[row] - self.room[row] <= value <= self.upper[row] + self.room[row]:
            return 0.0
        beyond = self.lower[row] - value if value < self.lower[row] else value - self.upper[row]
        return float(beyond) if beyond < _HOPELESS else _HOPELESS

    def reweigh(self, step: float, is_enough: bool) -> None:
        """Raise the weights of the violated constraints or, if that `is_enough`, lower all.

        Over many such steps, they settle where a fixed share of the time is feasible.
        """
        rise = math.exp(step)
        fall = math.exp(-step * (1 - _FEASIBLE_SHARE) / _FEASIBLE_SHARE / len(self.weights))
        for row in range(len(self.weights)):
            first = self.first_weights[row]
            if is_enough:
                self.weights[row] = max(self.weights[row] * fall, first / _WIDEST_RANGE)
            elif self.excesses[row] > 0:
                self.weights[row] = min(self.weights[row] * rise, first * _WIDEST_RANGE)
                if self.weights[row] > self.patience * self.live_weights[row]:
                    self._back_off(row)
        self.recount()

    def recount(self) -> None:
        self.violated, self.total, self.violation = 0, 0.0, 0.0
        for row in range(len(self.values)):
            if self.excesses[row] > 0:
                self.violated += 1
                self.total += self.weights[row] * self.excesses[row]
                self.violation += self.excesses[row] / self.scales[row]

    def move_to(self, values: Floats) -> None:
        """Take these as the constraints' values. Only Python calls this."""
        self.values[:], self.excesses[:] = values, self._excesses_at(values, self.room)
        np.maximum(self.sizes, np.where(np.isfinite(values), np.abs(values), 0), out=self.sizes)
        self.recount()

    def narrow_room(self, values: Floats) -> None:
        """Stop taking these values for feasible. Only Python calls this."""
        excesses = self._excesses_at(values, 0.0)
        self.room[excesses > 0] = _NARROWING * excesses[excesses > 0]

    def _excesses_at(self, values: Floats, room: Floats | float) -> Floats:
        holds = (self.lower - room <= values) & (values <= self.upper + room)
        with np.errstate(invalid="ignore"):
            beyond = np.abs(values - np.clip(values, self.lower, self.upper))
        return np.where(holds, 0.0, np.fmin(beyond, _HOPELESS))

    def _back_off(self, row: int) -> None:
        """The weight has long barred every rise, so more is of no use.

        If the violation is not falling either, the walk is trapped, and only less can free it.
        """
        if self.has_fallen[row]:
            self.weights[row], self.has_fallen[row] = self.weights[row] / _MELTING, False
            return
        lowered = max(self.live_weights[row] / _MELTING, self.first_weights[row] / _WIDEST_RANGE)
        self.weights[row] = self.live_weights[row] = lowered
        self.patience *= 2 ** (1 / self.violated)

    def _calibrate(self, row: int, change: float) -> None:
        typical = change if change < _HOPELESS / 2 else self.scales[row]
        self.weights[row] = self.first_weights[row] = self.live_weights[row] = self.unit / typical
        self.total += self.weights[row] * self.excesses[row]
