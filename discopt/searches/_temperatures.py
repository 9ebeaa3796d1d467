"""Cooling schedules."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from discopt.box import Floats

# The tail only irons out small excitations, so it cools this many times faster.
_TAIL_SPEED = 4


class Schedule(NamedTuple):
    """Geometric cooling from `hot` to `cold`, then a quick tail down to `frozen`."""

    hot: float
    cold: float
    frozen: float

    @classmethod
    def between(cls, hot: float, cold: float) -> Schedule:
        return cls(hot, cold, cold)

    @classmethod
    def from_rises(cls, rises: Floats, ordering: float = 0.0) -> Schedule:
        """Fit the costs of leaving a local minimum, and the temperature at which order sets in."""
        rises = rises[np.isfinite(rises)]
        rises = np.sort(rises[rises > 1e-12 * rises.max(initial=0.0)])
        if not len(rises):
            rises = np.array([ordering or 1.0])
        mean = float(rises.mean())
        hot = max(0.8 * ordering, 0.15 * mean)
        cold = min(hot / 3, 0.07 * mean, 0.2 * rises[len(rises) // 4])
        return cls(hot, cold, min(cold / 2, 0.15 * rises[len(rises) // 20]))

    @classmethod
    def from_sampled_rises(cls, rises: Floats) -> Schedule:
        """Fit the costs of random moves, which run higher than each variable's cheapest."""
        rises = rises[np.isfinite(rises) & (rises > 0)]
        if not len(rises):
            return cls(1.0, 0.2, 0.05)
        low, middle = np.quantile(rises, [0.1, 0.5]).tolist()
        return cls(0.5 * middle, 0.1 * low, 0.02 * low)

    def at(self, progress: Floats) -> Floats:
        """The temperature at each share of the way, from 0 to 1."""
        hot, cold, frozen = map(math.log, self)
        main, tail = hot - cold + 1e-9, (cold - frozen) / _TAIL_SPEED
        return np.exp(
            np.interp(progress * (main + tail), [0, main, main + tail], [hot, cold, frozen])
        )
