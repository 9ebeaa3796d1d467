"""Ways to anneal under rows, and the choice between them by what is paying off."""

from __future__ import annotations

import numpy as np

from discopt._scheduling.lengths import Lengths
from discopt.box import Floats
from discopt.searches._annealing.temperatures import temperatures_accepting

_FIRST_SWEEPS, _UNLIMITED_SWEEPS = 16, 200
_LEAST_RISES = 20
_LEADERS_SHARE = 3.0


class Style:
    """How often moves are chains, and how hot the anneals are.

    Attributes:
        chain_share: The share of moves that may repair what they break.
        accepted: The shares of rises to accept at first and at last.
        temperatures: The first and last of an anneal, as last measured.
        best: The least value, and then violation, that its anneals have reached.
        work: The entries that it has visited, less a discount for the time that it led.
    """

    def __init__(self, chain_share: float, accepted: tuple[float, float], unit: float) -> None:
        self.chain_share, self.accepted, self._unit = chain_share, np.array(accepted), unit
        self.temperatures = 0.3 * unit, 0.03 * unit
        self.lengths = Lengths(_FIRST_SWEEPS, _UNLIMITED_SWEEPS)
        self.best, self.work, self.work_of_a_move = (np.inf, np.inf), 0.0, 300.0

    def measure(self, changes: Floats) -> None:
        """Set the temperatures from what some moves that broke nothing would add to f."""
        rises, falls = changes[changes > 1e-9 * self._unit], -changes[changes < 0]
        if len(rises) >= _LEAST_RISES:
            hot, cold = temperatures_accepting(self.accepted, rises, falls)
            self.temperatures = hot, min(cold, hot / 3)


class Styles:
    """Cool chains suit equations. Hot single changes cross between the regions of inequalities."""

    def __init__(self, unit: float) -> None:
        self._styles = [Style(0.02, (0.25, 0.01), unit), Style(1.0, (0.04, 0.001), unit)]

    def next(self) -> Style:
        """The one that has been charged for the least work."""
        return min(self._styles, key=lambda style: style.work)

    def is_in_front(self, style: Style) -> bool:
        """Whether it has had a turn, and no other has done better."""
        return style.work > 0 and all(style.best <= other.best for other in self._styles)

    def record(self, style: Style, reached: tuple[float, float], work: float) -> None:
        """Note an anneal's value and violation. A style that leads is charged less for its work."""
        style.best = min(style.best, reached)
        leads = all(style.best < other.best for other in self._styles if other is not style)
        style.work += work / (_LEADERS_SHARE if leads else 1.0)
