"""Rules for accepting a move that goes up."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Protocol

import attrs
import numpy as np

from discopt._compiler.marks import changing, compiled
from discopt._support.validation import optional_count

__all__ = ["Acceptance", "LateAcceptance", "Metropolis", "Offer", "ThresholdAcceptance"]


# Beyond this many temperatures, a move's chance is under one in 10**8.
_HOPELESS = 19.0
MAX_LOOKBACK = 1 << 22


@changing
@attrs.define
class Offer:
    """A move to accept or refuse. All values are of the minimised function.

    A search fills in the same object for every move, so copy what you want to keep.

    Attributes:
        change: What the move adds to `current`. It is never +inf.
        current: The value of the point that the search is at.
        earlier: The value that it was at some steps ago: see `LateAcceptance`.
        best: The lowest value of this search.
        temperature: Falls as the search goes on, and is always positive.
    """

    change: float
    current: float
    earlier: float
    best: float
    temperature: float


class Acceptance(Protocol):
    """Decides which moves `Annealing` and `LargeNeighborhoodSearch` take."""

    @abstractmethod
    def accepts(self, offer: Offer, rng: np.random.Generator, /) -> bool:
        """Whether to take this move."""


@compiled
@attrs.frozen
class Metropolis(Acceptance):
    """Accept a rise with probability exp(-change / temperature)."""

    def accepts(self, offer: Offer, rng: np.random.Generator, /) -> bool:
        """Draw a number, unless the answer is plain without one."""
        change, temperature = offer.change, offer.temperature
        if change > _HOPELESS * temperature:
            return False
        return change <= 0 or rng.random() < math.exp(-change / temperature)

    def threshold(self, temperature: float, rng: np.random.Generator, /) -> float:
        """Draw the largest rise to accept, so that a larger one's constraints are never tried."""
        return -temperature * math.log(1.0 - rng.random())


@compiled
@attrs.frozen
class ThresholdAcceptance(Acceptance):
    """Accept every rise up to a threshold that falls with the temperature."""

    def accepts(self, offer: Offer, rng: np.random.Generator, /) -> bool:
        """Twice the temperature lets through about as many moves as `Metropolis` does."""
        return offer.change <= 2 * offer.temperature


@compiled
@attrs.frozen
class LateAcceptance(Acceptance):
    """Accept a move that ends no higher than the search stood some steps ago.

    Attributes:
        length: How many steps ago, up to 2**22. None fits it to the length of the search.
    """

    length: int | None = attrs.field(
        default=None,
        validator=[optional_count(1), attrs.validators.optional(attrs.validators.le(MAX_LOOKBACK))],
    )

    def accepts(self, offer: Offer, rng: np.random.Generator, /) -> bool:
        """The temperature plays no part."""
        return offer.change <= 0 or offer.current + offer.change <= offer.earlier

    def lookback(self, suggested: int, /) -> int:
        """How many steps ago `Offer.earlier` is from. Without this method, that is one."""
        return self.length or suggested
