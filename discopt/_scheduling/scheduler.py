"""The one way in which parts share time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from discopt._scheduling import costs


class Scheduler:
    """Stride scheduling: a part's clock runs by its costs over its share, and the lowest goes next.

    Parts go by their number, and costs may be in any one unit. Each keeps `floor` of its given
    share. The rest of the time follows the parts' favour, which `reward` and `fade` move.
    """

    def __init__(self, parts: int, shares: Sequence[float] | None, floor: float = 1.0) -> None:
        weights = shares or [1.0] * parts
        self._given, self._floor = [weight / sum(weights) for weight in weights], floor
        self._favour, self._clocks = list(self._given), [0.0] * parts

    def next(self, ready: Iterable[int] | None = None) -> int:
        """The part that is furthest behind, or the first such. Any not ready saves up no time."""
        parts = range(len(self._clocks)) if ready is None else ready
        chosen = min(parts, key=lambda part: self._clocks[part])
        self._clocks = [max(clock, self._clocks[chosen]) for clock in self._clocks]
        return chosen

    def charge(self, part: int, cost: float) -> None:
        """Book a turn. One that costs nothing would be followed by another of the same part."""
        share = self._floor * self._given[part] + (1 - self._floor) * self._favour[part]
        self._clocks[part] += cost / share

    def reward(self, part: int, portion: float = 1.0) -> None:
        """Pass this portion of all favour to one part."""
        self._favour = [(1 - portion) * favour for favour in self._favour]
        self._favour[part] += portion

    def fade(self, portion: float = 1.0) -> None:
        """Take favour this portion of the way back to the given shares."""
        pairs = zip(self._favour, self._given, strict=True)
        self._favour = [favour + portion * (given - favour) for favour, given in pairs]


# The portion of all favour that a gain earns. More follows luck, and less is slow to follow a
# change in what pays: suite `race`.
_REWARD = 0.3


class GainScheduler(Scheduler):
    """Favours the parts whose turns bring a gain, and forgets that while none does."""

    def settle(self, part: int, seconds: float, effort: float, *, has_gained: bool) -> None:
        """Book a turn of these seconds, in a run that has had this much effort."""
        seconds += costs.PYTHON_STEP
        if has_gained:
            self.reward(part, _REWARD)
        else:
            self.fade(seconds / (effort + seconds))
        self.charge(part, seconds)
