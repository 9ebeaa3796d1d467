"""Which items go well together, by the objective's own value of a group of two."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from discopt._compiler.marks import changing, is_compiled

# Fewer partners waste fewer moves, and miss more good ones: suite `structures`.
PARTNERS = 40

# How many candidates an item tries at each draw until it has seen enough, so that a large problem
# never waits for n² values. More learn sooner, and slow the first moves.
_PROBES_IN_PYTHON, _PROBES_COMPILED = 1, 16

# An item tries no more candidates than this. Where that is not all, it soon turns to its partners'
# partners, who are likely to be near it too.
_MOST_PROBES, _BLIND_PROBES = 600, 2 * PARTNERS


@changing
class Nearness:
    """Each item's nearest partners, which one search learns as it asks for them."""

    def __init__(self, objective: Any, sign: float) -> None:
        """The objective has `group_value`, and `sign` times its values are minimised."""
        domain = objective.domain
        self.objective, self.sign, self.is_ordered = objective, sign, domain.ordered
        # A group that is unlike the others, as for items that are left out, is first or last.
        self.group = domain.k // 2
        self.probes = _PROBES_COMPILED if is_compiled(objective) else _PROBES_IN_PYTHON
        self.partners = np.zeros((domain.items, min(PARTNERS, domain.items - 1)), np.int64)
        self.distances = np.full(self.partners.shape, math.inf)
        self.seen, self.pair = np.zeros(domain.items, np.int64), np.zeros(2, np.int64)
        # Neighbours by number are often alike, so going by number would bias every tie.
        self.order = np.random.default_rng(0).permutation(domain.items)
        self.ranks, self.enough = np.argsort(self.order), min(domain.items - 1, _MOST_PROBES)

    def partner(self, item: int, rng: np.random.Generator) -> int:
        """Another item, the nearer the likelier. There must be one."""
        if self.seen[item] < self.enough:
            self._probe(item, rng)
        return self._known_partner(item, rng)

    def _known_partner(self, item: int, rng: np.random.Generator) -> int:
        known = min(self.seen[item], self.partners.shape[1])
        return int(self.partners[item, int(rng.random() ** 2 * known)])

    def _probe(self, item: int, rng: np.random.Generator) -> None:
        items = len(self.seen)
        for seen in range(self.seen[item], min(self.seen[item] + self.probes, self.enough)):
            self.seen[item] += 1
            other = self.order[(self.ranks[item] + 1 + seen) % items]
            if self.enough < items - 1 and seen >= _BLIND_PROBES:
                other = self._known_partner(self._known_partner(item, rng), rng)
                if other == item or other in self.partners[item]:
                    continue
            self._rank(item, other, self._distance(item, other), seen)

    def _distance(self, item: int, other: int) -> float:
        """The pair's value less half of the other's alone. The item's own is the same for all."""
        together = self._value(min(item, other), max(item, other), 2)
        if self.is_ordered:
            together = min(together, self._value(max(item, other), min(item, other), 2))
        return together - self._value(other, other, 1) / 2

    def _value(self, first: int, second: int, count: int) -> float:
        self.pair[0], self.pair[1] = first, second
        return float(self.sign * self.objective.group_value(self.group, self.pair[:count]))

    def _rank(self, item: int, other: int, distance: float, seen: int) -> None:
        partners, distances = self.partners[item], self.distances[item]
        if seen >= len(partners) and not distance < distances[-1]:
            return
        place = min(seen, len(partners) - 1)
        while place > 0 and distance < distances[place - 1]:
            partners[place], distances[place] = partners[place - 1], distances[place - 1]
            place -= 1
        partners[place], distances[place] = other, distance if distance < math.inf else math.inf
