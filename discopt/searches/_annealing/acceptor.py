"""An acceptance rule at work, with the history that it may ask for."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt.searches.acceptance import MAX_LOOKBACK, Acceptance, Offer


@changing
class Acceptor:
    """Puts offers to a rule at the current `temperature`."""

    def __init__(self, rule: Acceptance, rng: Any) -> None:
        self.rule, self.rng = rule, rng
        self.looks_back = hasattr(rule, "lookback")
        self.history = np.empty(MAX_LOOKBACK if self.looks_back else 1)
        self.length, self.slot = 1, 0
        self.offer = Offer(0.0, 0.0, 0.0, 0.0, 1.0)
        self.temperature = 1.0

    def restart(self, value: float, suggested_lookback: float) -> None:
        """Begin a search, as if it had always stood at this value."""
        if self.looks_back:
            wanted = self.rule.lookback(max(1, int(suggested_lookback)))  # type: ignore[attr-defined]
            self.length, self.slot = max(1, min(int(wanted), MAX_LOOKBACK)), 0
            self.history[: self.length] = value

    def next_ceiling(self) -> float:
        """A change above which the next offer will be refused."""
        return inf

    def accepts(self, change: float, current: float, best: float) -> bool:
        offer = self.offer
        offer.change, offer.current, offer.best = change, current, best
        offer.temperature = self.temperature
        if not self.looks_back:
            offer.earlier = current
            return change < inf and self.rule.accepts(offer, self.rng)
        offer.earlier = self.history[self.slot]
        accepted = change < inf and self.rule.accepts(offer, self.rng)
        self.history[self.slot] = current + change if accepted and current < inf else current
        self.slot = self.slot + 1 if self.slot + 1 < self.length else 0
        return accepted


@changing
class ThresholdAcceptor(Acceptor):
    """For a rule that can decide before it sees the move."""

    ceiling: float = 0.0

    def next_ceiling(self) -> float:
        self.ceiling = self.rule.threshold(self.temperature, self.rng)  # type: ignore[attr-defined]
        return float(self.ceiling)

    def accepts(self, change: float, current: float, best: float) -> bool:
        return change <= self.ceiling
