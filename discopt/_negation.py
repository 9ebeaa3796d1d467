"""Turning a maximisation into a minimisation without losing the objective's speed."""

from __future__ import annotations

from typing import cast

import numpy as np

from discopt.box import Floats, Move, Point
from discopt.capabilities import (
    SupportsBatch,
    SupportsCaching,
    SupportsDelta,
    SupportsNames,
    SupportsNegation,
    SupportsThreads,
    capability,
    random_point,
)
from discopt.protocols import Objective
from discopt.run import check_objective


def negate(objective: Objective) -> Objective:
    """Return the objective -f."""
    check_objective(objective)
    if (own := capability(objective, SupportsNegation)) is not None:
        return own.negated()
    if capability(objective, SupportsDelta) is not None:
        return _NegatedWithDeltas(objective)
    if capability(objective, SupportsBatch) is not None:
        return _NegatedWithBatches(objective)
    return _Negated(objective)


class _Negated:
    def __init__(self, original: Objective) -> None:
        self.original = original
        self.domain = original.domain

    def __call__(self, x: Point) -> float:
        return -float(self.original(x))

    def random_point(self, rng: np.random.Generator) -> Point:
        return random_point(self.original, rng)

    def cache_capacity(self) -> int:
        cached = capability(self.original, SupportsCaching)
        return 0 if cached is None else cached.cache_capacity()

    def prefers_threads(self) -> bool:
        threaded = capability(self.original, SupportsThreads)
        return threaded is not None and threaded.prefers_threads()

    def named(self, x: Point) -> dict[str, int] | None:
        labelled = capability(self.original, SupportsNames)
        return None if labelled is None else labelled.named(x)


class _NegatedWithDeltas(_Negated):
    def delta(self, x: Point, move: Move) -> float:
        return -float(cast("SupportsDelta", self.original).delta(x, move))


class _NegatedWithBatches(_Negated):
    def batch(self, points: Point) -> Floats:
        return -np.asarray(cast("SupportsBatch", self.original).batch(points), dtype=np.float64)
