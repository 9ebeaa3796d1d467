"""Smaller spin graphs for a search to work on: the core of one, and what is left to choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from discopt._support.arrays import Indices, Int64s, Point
from discopt.box import IntegerBox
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


def energy(graph: csr_array, spins: Int64s) -> float:
    return float(spins @ (graph @ spins)) / 2


def spins_of(x: Point, box: IntegerBox) -> Int64s:
    """A point as spins of `spin_graph`."""
    return np.append(2 * (x - box.lower) - 1, 1)


def point_of_spins(spins: Int64s, box: IntegerBox) -> Point:
    return np.where(spins[:-1] == spins[-1], box.upper, box.lower)


class Core:
    """What `Elimination` leaves of a graph, as a binary quadratic.

    Attributes:
        form: The least energy of the whole graph at each of its points, plus a constant. If no
            node is left, it has one variable, which is fixed.
    """

    def __init__(self, graph: csr_array, constant: float = 0.0) -> None:
        self.elimination = Elimination(edges_of(graph))
        self._nodes = np.array(list(self.elimination.edges), np.int64)
        left = graph_of(self.elimination.edges)
        self._is_variable = _without_hub(left)
        self.form = _as_objective(left, self._is_variable, constant + self.elimination.constant)

    def point_at(self, all_spins: Int64s) -> Point:
        """The point of `form` that has these spins, or all their opposites."""
        spins = all_spins[self._nodes]
        upright = spins[self._is_variable] * spins[~self._is_variable].prod()
        return np.asarray((upright + 1) // 2) if len(spins) else self.form.domain.lower

    def spins_at(self, y: Point) -> Int64s:
        """The best spins of the whole graph, given a point of `form`."""
        spins = np.ones(len(self._nodes), np.int64)
        spins[self._is_variable] = 2 * y - 1
        return self.elimination.completed(spins)


def contracted(graph: csr_array, parents: Sequence[Int64s]) -> tuple[csr_array, Indices]:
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


def _as_objective(
    graph: csr_array, is_variable: NDArray[np.bool_], constant: float
) -> POPIObjective:
    if not len(is_variable):
        return POPIObjective([[0]], [0], domain=IntegerBox([0], [0]), constant=constant)
    at_zero = np.where(is_variable, -1, 1)
    return POPIObjective(
        4 * graph[is_variable][:, is_variable],
        2 * (graph @ at_zero)[is_variable],
        domain=IntegerBox.binary(int(is_variable.sum())),
        constant=constant + energy(graph, at_zero),
    )
