"""Two mixes of repair chains and single changes, and more time for the one that leads."""

from __future__ import annotations

import numpy as np

from discopt._scheduling.lengths import Lengths
from discopt._scheduling.scheduler import Scheduler
from discopt.box import Floats
from discopt.searches._annealing.temperatures import temperatures_accepting

_FIRST_SWEEPS, _UNLIMITED_SWEEPS = 16, 200
_LEAST_RISES = 20
# The leader gets three quarters of the work. Suite `race` has models that need either mix.
_FLOOR = 0.5


class MoveMix:
    """How often moves are chains, and how hot the anneals are.

    Attributes:
        chain_share: The share of moves that may repair what they violate.
        accepted: The shares of rises to accept at first and at last.
        temperatures: The first and last of an anneal, as last measured.
        best: The least value, and then violation, that its anneals have reached.
        work_of_a_move: The entries that one visits, as last measured.
    """

    def __init__(self, chain_share: float, accepted: tuple[float, float], unit: float) -> None:
        self.chain_share, self.accepted, self._unit = chain_share, np.array(accepted), unit
        self.temperatures = 0.3 * unit, 0.03 * unit
        self.lengths = Lengths(_FIRST_SWEEPS, _UNLIMITED_SWEEPS)
        self.best, self.has_run, self.work_of_a_move = (np.inf, np.inf), False, 300.0

    def measure(self, changes: Floats) -> None:
        """Set the temperatures from what some moves that violated nothing would add to f."""
        rises, falls = changes[changes > 1e-9 * self._unit], -changes[changes < 0]
        if len(rises) >= _LEAST_RISES:
            hot, cold = temperatures_accepting(self.accepted, rises, falls)
            self.temperatures = hot, min(cold, hot / 3)


class MixContest:
    """Cool chains suit equations. Hot single changes cross between the regions of inequalities."""

    def __init__(self, unit: float) -> None:
        self._mixes = MoveMix(0.02, (0.25, 0.01), unit), MoveMix(1.0, (0.04, 0.001), unit)
        self._scheduler = Scheduler(len(self._mixes), None, _FLOOR)

    def next(self) -> MoveMix:
        return self._mixes[self._scheduler.next()]

    def is_in_front(self, mix: MoveMix) -> bool:
        """Whether it has had a turn, and the other has done no better."""
        return mix.has_run and all(mix.best <= other.best for other in self._mixes)

    def record(self, mix: MoveMix, reached: tuple[float, float], work: float) -> None:
        """Note an anneal's value and violation, and the entries that it visited."""
        mix.best, mix.has_run = min(mix.best, reached), True
        first, second = (each.best for each in self._mixes)
        if first == second:
            self._scheduler.fade()
        else:
            self._scheduler.reward(int(second < first))
        self._scheduler.charge(self._mixes.index(mix), work)
