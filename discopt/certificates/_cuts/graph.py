"""The exact graph of a binary quadratic, reduced and split into blocks. Values are 4·f / unit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from discopt._support.arrays import Floats, Indices, Int64s, Point
from discopt.objectives._exact import ExactPOPI
from discopt.reformulations._spins.elimination import Elimination

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Edges = dict[int, dict[int, Fraction]]
Signs = NDArray[np.int8]
"""For each edge, the product of its two spins, or 0 where that is open."""


class GraphBlock:
    """Edges that no single node's removal parts. Their value is Σ weight·s_u·s_v.

    Attributes:
        nodes: Each node's number in the whole graph. The first may be in an earlier block too.
        ends: The two nodes of each edge, by their places here.
        integers: The weights over `unit`, as integers.
    """

    def __init__(self, pairs: list[tuple[int, int]], edges: Edges) -> None:
        places = {
            node: k for k, node in enumerate(dict.fromkeys(u for pair in pairs for u in pair))
        }
        self.nodes = np.array(list(places))
        self.ends = np.array([[places[u], places[v]] for u, v in pairs]).T
        weights = [edges[u][v] for u, v in pairs]
        self.unit = Fraction(1, max(weight.denominator for weight in weights))
        self.integers = np.array([int(weight / self.unit) for weight in weights], dtype=object)

    def value(self, signs: Signs) -> Fraction:
        return int(self.integers @ signs.astype(object)) * self.unit

    def signs_at(self, spins: Int64s) -> Signs:
        return np.asarray(spins[self.ends].prod(axis=0), np.int8)

    def step(self) -> Fraction:
        """A number that divides the difference of any two values."""
        degrees = np.zeros(len(self.nodes), dtype=object)
        for end in self.ends:
            np.add.at(degrees, end, self.integers)
        return math.gcd(*(2 * degrees), *(4 * self.integers)) * self.unit

    def implied(self, signs: Signs) -> Signs | None:
        """These signs and all that follow from them, or None if they contradict each other."""
        same, opposite = self._sides(signs)
        if (same == opposite).any():
            return None
        u, v = self.ends
        return np.asarray((same[u] == same[v]).astype(np.int8) - (same[u] == opposite[v]))

    def spins_of(self, signs: Signs) -> Int64s:
        """Given signs that connect all the nodes, their spins. The first node's is 1."""
        same = self._sides(signs)[0]
        return np.where(same == same[0], 1, -1)

    def rounded(self, products: Floats) -> Signs:
        """The cut that agrees with the surest edges of a fractional one."""
        from scipy.sparse.csgraph import minimum_spanning_tree

        count = len(products)
        ranks = np.abs(products).argsort()[::-1]
        lengths = ranks.argsort().astype(np.float64) + 1
        tree = minimum_spanning_tree(_graph(lengths, self.ends[0], self.ends[1], len(self.nodes)))
        chosen, signs = ranks[tree.data.astype(np.int64) - 1], np.zeros(count, np.int8)
        signs[chosen] = np.where(products[chosen] < 0, -1, 1)
        return self.signs_at(self.spins_of(signs))

    def _sides(self, signs: Signs) -> tuple[Int64s, Int64s]:
        """Labels for each node's spin and its opposite, equal where the signs make them equal."""
        from scipy.sparse.csgraph import connected_components

        (u, v), is_cut = self.ends[:, signs != 0], signs[signs != 0] < 0
        firsts, seconds = np.append(2 * u, 2 * u + 1), np.append(2 * v + is_cut, 2 * v + ~is_cut)
        doubled = _graph(np.ones(len(firsts)), firsts, seconds, 2 * len(self.nodes))
        labels = connected_components(doubled, directed=False)[1]
        return labels[::2], labels[1::2]


class CutGraph:
    """4·f / unit is `constant` plus the blocks' values, with the eliminated nodes at their best."""

    def __init__(self, problem: ExactPOPI) -> None:
        self._problem, edges = problem, _spin_edges(problem)
        all_alike = sum(weight for row in edges.values() for weight in row.values())
        self._elimination = elimination = Elimination(edges)
        self.removed = elimination.removed
        offset = 4 * problem.value(problem.upper) - Fraction(all_alike) / 2
        self.constant = offset + elimination.constant
        self.blocks = [GraphBlock(pairs, edges) for pairs in reversed(list(_blocks(edges)))]

    def spins_at(self, x: Point) -> Int64s:
        return np.append(np.where(x == self._problem.upper, 1, -1), 1)

    def point_of(self, cuts: list[Signs]) -> Point:
        """The best point with these signs in the blocks."""
        spins = np.ones(self._problem.n + 1, np.int64)
        for block, signs in zip(self.blocks, cuts, strict=True):
            spins[block.nodes] = spins[block.nodes[0]] * block.spins_of(signs)
        spins = self._elimination.completed(spins[list(self._elimination.edges)])
        return np.where(spins[:-1] == spins[-1], self._problem.upper, self._problem.lower)


def _graph(weights: Floats, firsts: Indices, seconds: Indices, size: int) -> csr_array:
    from scipy import sparse

    # Older versions of SciPy's graph routines take only 32-bit indices.
    places = firsts.astype(np.int32), seconds.astype(np.int32)
    return sparse.csr_array((weights, places), shape=(size, size))


def _spin_edges(problem: ExactPOPI) -> Edges:
    """A variable is at its top where its spin is that of the last node."""
    lower, upper, last = problem.lower, problem.upper, problem.n
    is_free = upper > lower
    fields = 2 * (problem.own(upper) - problem.own(lower)) + problem.field(lower + upper)
    edges: Edges = {node: {} for node in range(last + 1)}
    kept = is_free[problem.rows] & is_free[problem.columns]
    entries = (part[kept].tolist() for part in (problem.rows, problem.columns, problem.weights))
    for u, v, weight in zip(*entries, strict=True):
        if weight:
            edges[u][v] = Fraction(weight)
    for node in np.flatnonzero(is_free & (fields != 0)).tolist():
        edges[node][last] = edges[last][node] = Fraction(int(fields[node]))
    return edges


def _blocks(edges: Edges) -> Iterator[list[tuple[int, int]]]:
    """The biconnected components, each after all that hang from it, and its own joint first."""
    depths: dict[int, int] = {}
    for root in (node for node in edges if node not in depths):
        depths[root], lows, waiting = 0, {root: 0}, list[tuple[int, int]]()
        path = [(root, iter(edges[root]), 0)]
        while path:
            node, others, first_waiting = path[-1]
            if (other := next(others, None)) is None:
                path.pop()
                parent = path[-1][0] if path else None
                if parent is not None and lows[node] >= depths[parent]:
                    yield waiting[first_waiting:]
                    del waiting[first_waiting:]
                elif parent is not None:
                    lows[parent] = min(lows[parent], lows[node])
            elif other not in depths:
                depths[other] = lows[other] = len(path)
                path.append((other, iter(edges[other]), len(waiting)))
                waiting.append((node, other))
            elif depths[other] < depths[node] - 1:
                lows[node] = min(lows[node], depths[other])
                waiting.append((node, other))
