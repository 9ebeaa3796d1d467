"""The bound of a `CycleEvidence`.

With spins s of ±1, f is a constant plus Σ w_uv·s_u·s_v. Around a cycle the products multiply to 1,
so with an odd number of signs of -1, Σ sign·s_u·s_v is at most its length less 2. Add any positive
multiples of those inequalities to f, and let each product take its cheaper value.
"""

from __future__ import annotations

import collections
import itertools
import math
from fractions import Fraction

import numpy as np

from discopt._verification.problem import FractionPOPI, at
from discopt.verdict import CycleEvidence


def cycle_bound(f: FractionPOPI, evidence: CycleEvidence) -> Fraction | None:
    """The bound that the evidence gives, or None if it gives none."""
    prices = evidence.multipliers
    if (
        np.shape(prices) != (len(evidence.cycles),)
        or not (np.isfinite(prices) & (prices >= 0)).all()
    ):
        return None
    if any(high - low > 1 for low, high in f.ranges):
        return None
    graph = _FractionGraph(f)
    if not all(map(graph.eliminate, evidence.removed)):
        return None
    for cycle, price in zip(evidence.cycles, map(Fraction, prices.tolist()), strict=True):
        if sum(entry < 0 for entry in cycle) % 2 == 0:
            return None
        nodes = [max(entry, -1 - entry) for entry in cycle]
        for entry, u, v in zip(cycle, nodes, nodes[1:] + nodes[:1], strict=True):
            graph.add(u, v, -price if entry < 0 else price)
        graph.constant -= price * (len(cycle) - 2)
    sizes = (abs(weight) for row in graph.edges.values() for weight in row.values())
    return graph.constant - sum(sizes, Fraction(0)) / 2


class _FractionGraph:
    """A variable is at its top where its spin is that of the last node."""

    def __init__(self, f: FractionPOPI) -> None:
        self.edges: dict[int, dict[int, Fraction]] = collections.defaultdict(dict)
        middle = [Fraction(low + high, 2) for low, high in f.ranges]
        self.constant = f.value([Fraction(high) for _, high in f.ranges])
        for i in f.free:
            line, (low, high) = f.line(middle, i), f.ranges[i]
            pairs = {j: c / 4 for j, c in f.rows[i].items() if j in f.free and j < i}
            for j, weight in (pairs | {len(middle): (at(line, high) - at(line, low)) / 2}).items():
                self.add(i, j, weight)
                self.constant -= weight

    def add(self, u: int, v: int, weight: Fraction) -> None:
        if u == v:
            self.constant += weight
        else:
            self.edges[u][v] = self.edges[v][u] = self.edges[u].get(v, 0) + weight

    def eliminate(self, node: int) -> bool:
        """Replace the node's edges by their least sum, -|Σ w·s|, if that is again a graph."""
        for other in self.edges[node]:
            del self.edges[other][node]
        weights = {other: weight for other, weight in self.edges.pop(node).items() if weight}
        if len(weights) <= 3:
            self._add_by_table(weights)
            return True
        leader = max(weights, key=lambda other: abs(weights[other]))
        for other, weight in weights.items():
            self.add(leader, other, -weight if weights[leader] > 0 else weight)
        return 2 * abs(weights[leader]) >= sum(map(abs, weights.values()))

    def _add_by_table(self, weights: dict[int, Fraction]) -> None:
        """An even function of up to three spins is its mean, plus its correlations with pairs."""
        for signs in itertools.product((-1, 1), repeat=len(weights)):
            spins = dict(zip(weights, signs, strict=True))
            pull = sum((weights[u] * spins[u] for u in spins), Fraction(0))
            share = -abs(pull) / 2 ** len(spins)
            self.constant += share
            for pair in itertools.combinations(spins, 2):
                self.add(*pair, share * math.prod(spins[u] for u in pair))
