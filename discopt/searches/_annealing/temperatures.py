"""Temperatures, and how they are read off an instance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from discopt._support.validation import check_real
from discopt.box import Floats
from discopt.errors import ContractError
from discopt.searches.cooling import Cooling, GeometricCooling

# Here and in the fits below, too hot wastes the start of an anneal and too cold its end. Suites
# `binary` and `integer` show that for replicas, and `classes` for single moves.
# The tail only irons out small excitations, so it cools this many times faster.
_TAIL_SPEED = 4
# How many uphill moves for each variable are open at a local minimum, when hot and when cold.
_OPEN_WHEN_HOT, _OPEN_WHEN_COLD = 0.5, 0.09
# In a small neighbourhood that many would be most of the moves.
_MOST_ACCEPTED = 0.15
# Where even the least rise is above the temperature, f has plateaus, as a makespan has. A higher
# one is so much wider that the same rates would leave the walk there: suite `structures`.
_ON_PLATEAUS = 0.7

_BINS = 128


class Schedule(NamedTuple):
    """Cooling from `hot` to `cold`, then a quick tail down to `frozen`."""

    hot: float
    cold: float
    frozen: float
    cooling: Cooling = GeometricCooling()

    @classmethod
    def between(cls, hot: float, cold: float, cooling: Cooling) -> Schedule:
        return cls(hot, cold, cold, cooling)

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
    def from_refusals(cls, changes: Floats, shares: Floats) -> Schedule:
        """Fit the changes of random moves from near a local minimum.

        Most random moves of a large neighbourhood are hopeless, so their mean says little. What
        counts is the `shares` of them that the hot and the cold temperature open.
        """
        rises = changes[np.isfinite(changes) & (changes > 0)]
        rises = rises[rises > 1e-12 * rises.max(initial=0.0)]
        if not len(rises):
            return cls(1.0, 0.2, 0.05)
        falls = -changes[np.isfinite(changes) & (changes < 0)]
        hot, cold = temperatures_accepting(shares, rises, falls)
        cold = min(cold, hot / 3)
        if hot < rises.min():
            hot, cold = _ON_PLATEAUS * hot, _ON_PLATEAUS * cold
        is_discrete = cold < rises.min()
        return cls(hot, cold, min(cold / 2, rises.min() / 10) if is_discrete else cold / 2)

    @classmethod
    def from_repairs(cls, rises: Floats) -> Schedule:
        """Fit the rises of a search whose every move is already a good one."""
        if not len(rises):
            return cls(1.0, 0.2, 0.05)
        low, middle = np.quantile(rises, [0.1, 0.5]).tolist()
        return cls(middle, 0.2 * low, 0.1 * low)

    def with_ends(self, hot: float, cold: float) -> Schedule:
        """The same shape between other temperatures."""
        check_temperatures((hot, cold))
        return self._replace(hot=hot, cold=cold, frozen=self.frozen * (cold / self.cold))

    def no_hotter_than(self, most: float) -> Schedule:
        """The same shape, scaled down if need be."""
        return self.with_ends(most, self.cold * (most / self.hot)) if self.hot > most else self

    def at(self, progress: Floats) -> Floats:
        """The temperature at each share of the way, from 0 to 1."""
        hot, cold, frozen = math.log(self.hot), math.log(self.cold), math.log(self.frozen)
        main, tail = hot - cold + 1e-9, (cold - frozen) / _TAIL_SPEED
        way = progress * (main + tail)
        geometric = np.exp(np.interp(way, [0, main, main + tail], [hot, cold, frozen]))
        if type(self.cooling) is GeometricCooling:
            return geometric
        shaped = np.vectorize(self._shaped, otypes=[float])(np.minimum(way / main, 1.0))
        return np.where(way <= main, shaped, geometric)

    def _shaped(self, progress: float) -> float:
        temperature = self.cooling.temperature(float(progress), self.hot, self.cold)
        if not 0 < temperature < math.inf:
            raise ContractError(
                f"{type(self.cooling).__name__}.temperature must be positive, got {temperature}"
            )
        return temperature


def acceptance_rates(moves_per_variable: float) -> Floats:
    """The shares of uphill moves to accept when hot and when cold, if all are drawn evenly."""
    open_moves = np.array([_OPEN_WHEN_HOT, _OPEN_WHEN_COLD])
    return np.asarray(np.minimum(open_moves / max(moves_per_variable, 1.0), _MOST_ACCEPTED))


def check_temperatures(pair: tuple[float, float]) -> None:
    if np.shape(pair) == (2,):
        hot, cold = (check_real("temperatures", temperature) for temperature in pair)
        if math.inf > hot >= cold > 0:
            return
    raise ValueError(f"temperatures must be (hot, cold) with hot >= cold > 0, got {pair}")


def checked_temperatures(_: object, __: object, pair: tuple[float, float] | None) -> None:
    """An attrs validator that allows None."""
    if pair is not None:
        check_temperatures(pair)


def temperatures_accepting(shares: Floats, rises: Floats, falls: Floats) -> list[float]:
    """The temperatures at which the Metropolis rule takes these shares of the rises.

    Short of a minimum there are as many small rises as falls, and those would go with the falls.
    """
    least = rises.min()
    edges = np.linspace(0, math.log(rises.max() / least) + 1e-9, _BINS + 1)
    ups, downs = (np.histogram(np.log(sizes / least), edges)[0] for sizes in (rises, falls))
    sizes = np.exp(edges[:-1])
    candidates = np.geomspace(1 / 30, sizes[-1], _BINS)
    accepted = np.exp(-sizes / candidates[:, None]) @ (ups - downs) / len(rises)
    logs = np.interp(shares, np.maximum.accumulate(accepted), np.log(candidates))
    temperatures: list[float] = (least * np.exp(logs)).tolist()
    return temperatures
