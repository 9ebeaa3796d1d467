"""A binary quadratic as a weighted graph of spins, and the nodes that can be taken out of it."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from discopt._support.arrays import Int64s

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Weight = TypeVar("Weight", float, Fraction)

# A hub would be weighed again for each neighbour that goes, and is hardly ever outweighed. A
# higher limit would slow the set-up in suite `clusters`.
_MAX_DEGREE = 32


class Elimination(Generic[Weight]):
    """Takes out of Σ w_uv·s_u·s_v, over spins of ±1, each node whose best spin is a simple rule.

    Those are nodes with up to three edges, and nodes where one edge outweighs all the others.
    Their neighbours get edges that stand for them, so the minimum stays as it is. It is exact in
    fractions.

    Attributes:
        edges: For each node that is left, its weights by neighbour.
        constant: What the nodes that are gone add at least.
    """

    def __init__(self, edges: dict[int, dict[int, Weight]]) -> None:
        """`edges` lists each edge from both ends, and is changed in place."""
        self.edges: dict[int, dict[int, Weight]] = edges
        self.constant: Weight | int = 0
        self._gone: list[tuple[int, dict[int, Weight]]] = []
        self._count = len(edges)
        waiting = list(edges)
        while waiting:
            node = waiting.pop()
            if node in edges and (self._follow_heaviest(node) or self._star_to_triangle(node)):
                self._gone.append((node, edges.pop(node)))
                for neighbour in self._gone[-1][1]:
                    del edges[neighbour][node]
                    waiting.append(neighbour)

    @property
    def removed(self) -> tuple[int, ...]:
        """The nodes that are gone, in the order in which they went."""
        return tuple(node for node, _ in self._gone)

    @property
    def weights(self) -> list[float]:
        """Those of the nodes that are left, and of the others as they were when they went."""
        nodes = [*self.edges.items(), *self._gone]
        return [float(weight) for _, weights in nodes for weight in weights.values()]

    def completed(self, kept: Int64s) -> Int64s:
        """The best spins of all the nodes, given those of the nodes that are left, in order."""
        known = np.ones(self._count, np.int64)
        known[list(self.edges)] = kept
        spins = known.tolist()
        for node, weights in reversed(self._gone):
            pull = sum(weight * spins[other] for other, weight in weights.items())
            spins[node] = -1 if pull > 0 else 1
        return np.array(spins, np.int64)

    def _follow_heaviest(self, node: int) -> bool:
        weights = self.edges[node]
        if len(weights) > _MAX_DEGREE:
            return False
        sizes = list(map(abs, weights.values()))
        if not weights or 2 * max(sizes) < sum(sizes):
            return not weights
        leader = list(weights)[sizes.index(max(sizes))]
        for other, weight in weights.items():
            if other != leader:
                self._add(leader, other, -weight if weights[leader] > 0 else weight)
        self.constant -= abs(weights[leader])
        return True

    def _star_to_triangle(self, node: int) -> bool:
        if len(self.edges[node]) != 3:
            return False
        (a, x), (b, y), (c, z) = self.edges[node].items()
        # The node's least cost when its neighbours all agree, and when each is the odd one out.
        alike = -abs(x + y + z)
        odd_a, odd_b, odd_c = -abs(y + z - x), -abs(x + z - y), -abs(x + y - z)
        self._add(a, b, (alike + odd_c - odd_a - odd_b) / 4)
        self._add(a, c, (alike + odd_b - odd_a - odd_c) / 4)
        self._add(b, c, (alike + odd_a - odd_b - odd_c) / 4)
        self.constant += (alike + odd_a + odd_b + odd_c) / 4
        return True

    def _add(self, u: int, v: int, weight: Weight) -> None:
        if total := weight + self.edges[u].get(v, 0):
            self.edges[u][v] = self.edges[v][u] = total
        else:
            self.edges[u].pop(v, None)
            self.edges[v].pop(u, None)


def edges_of(graph: csr_array) -> dict[int, dict[int, float]]:
    """A symmetric matrix as each node's weights by neighbour."""
    starts, columns, weights = graph.indptr.tolist(), graph.indices.tolist(), graph.data.tolist()
    rows = map(slice, starts, starts[1:])
    return {u: dict(zip(columns[row], weights[row], strict=True)) for u, row in enumerate(rows)}


def graph_of(edges: dict[int, dict[int, Weight]]) -> csr_array:
    """The reverse of `edges_of`, with the nodes numbered in order from 0."""
    from scipy import sparse

    places = {node: place for place, node in enumerate(edges)}
    columns = np.array([places[other] for row in edges.values() for other in row], np.int64)
    weights = np.array([weight for row in edges.values() for weight in row.values()], np.float64)
    starts = np.cumsum([0, *map(len, edges.values())])
    return sparse.csr_array((weights, columns, starts), shape=(len(edges), len(edges)))
