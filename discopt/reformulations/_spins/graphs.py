"""Smaller spin graphs for a search to work on: the core of one, and what is left to choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from discopt.box import IntegerBox, Point
from discopt.objectives.popi import POPIObjective
from discopt.reformulations._spins.elimination import Elimination, edges_of, graph_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A node with an edge to this share of the others would hardly ever flip, so it is held still.
_HUB_SHARE = 1 / 8


def spin_graph(form: POPIObjective) -> csr_array:
    """W with f = s'Ws/2 + constant. A variable is at its top if its spin matches the last one."""
    from scipy import sparse

    box = form.domain
    is_free, lower = box.widths.astype(np.float64), box.lower.astype(np.float64)
    own = polyval(np.array([lower, lower + is_free]), form.powers, tensor=False)
    fields = is_free * (own[1] - own[0] + form.coupling @ (lower + is_free / 2)) / 2
    pairs = form.coupling.multiply(is_free).multiply(is_free[:, None]) / 4
    # In a cut problem the fields are 0, but for rounding.
    fields[np.abs(fields) < 1e-12 * (abs(pairs) @ is_free)] = 0.0
    last = sparse.csr_array(fields[None])
    graph = sparse.csr_array(sparse.block_array([[pairs, last.T], [last, None]]))
    graph.eliminate_zeros()
    return graph


def energy(graph: csr_array, spins: Point) -> float:
    return float(spins @ (graph @ spins)) / 2


class Core:
    """What `Elimination` leaves of a graph, as a binary quadratic.

    Attributes:
        graph: The weights between the nodes that are left.
        form: Its energy, or None if no node is left.
    """

    def __init__(self, whole: csr_array) -> None:
        self._elimination = Elimination(edges_of(whole))
        self._nodes = np.array(list(self._elimination.edges), np.int64)
        self.graph = graph_of(self._elimination.edges)
        self._is_variable = _without_hub(self.graph)
        self.form = _as_objective(self.graph, self._is_variable) if len(self._nodes) else None

    def spins_at(self, x: Point) -> Point:
        """The core's spins at a point of `form`."""
        spins = np.ones(len(self._nodes), np.int64)
        spins[self._is_variable] = 2 * x - 1
        return spins

    def point_at(self, spins: Point) -> Point:
        """The reverse of `spins_at`, up to a flip of all the spins."""
        upright = spins * spins[~self._is_variable].prod()
        return np.asarray((upright[self._is_variable] + 1) // 2)

    def part_of(self, all_spins: Point) -> Point:
        return all_spins[self._nodes]

    def completed(self, spins: Point) -> Point:
        return self._elimination.completed(spins)


def contracted(graph: csr_array, parents: Sequence[Point]) -> tuple[csr_array, Point]:
    """Join neighbours that always flip together between the parents.

    Returns the graph of those clusters, where a spin of 1 is the first parent's state, and each
    node's cluster.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    edges = sparse.triu(graph).tocoo()
    (u, v), base = edges.coords, parents[0]
    flips = np.array(parents[1:]) != base
    are_tied = (flips[:, u] == flips[:, v]).all(axis=0)
    ties = sparse.csr_array((edges.data[are_tied], (u[are_tied], v[are_tied])), graph.shape)
    count, clusters = connected_components(ties, directed=False)
    between = clusters[u] != clusters[v]
    weights = (edges.data * base[u] * base[v])[between]
    half = sparse.csr_array((weights, (clusters[u[between]], clusters[v[between]])), (count, count))
    return sparse.csr_array(half + half.T), clusters.astype(np.int64)


def _without_hub(graph: csr_array) -> NDArray[np.bool_]:
    """Flipping every spin changes nothing, so any one of them may be held at 1."""
    degrees = np.diff(graph.indptr)
    is_variable = np.ones(len(degrees), bool)
    if degrees.max(initial=0) > _HUB_SHARE * len(degrees):
        is_variable[degrees.argmax()] = False
    return is_variable


def _as_objective(graph: csr_array, is_variable: NDArray[np.bool_]) -> POPIObjective:
    at_zero = np.where(is_variable, -1, 1)
    return POPIObjective(
        4 * graph[is_variable][:, is_variable],
        2 * (graph @ at_zero)[is_variable],
        domain=IntegerBox.binary(int(is_variable.sum())),
        constant=energy(graph, at_zero),
    )
