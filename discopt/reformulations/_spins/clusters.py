"""The choice that is left once what several good points agree on is kept."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Point
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.reformulations._spins.graphs import Core, contracted, point_of_spins, spins_of
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@attrs.frozen(eq=False)
class ClusterFlips(Reformulation):
    """Which clusters of the first parent to flip. Neighbours that agree in all parents make one.

    Attributes:
        graph: The objective's `spin_graph`.
        parents: Two or more of its points.
    """

    graph: csr_array
    parents: Sequence[Point]

    kind = "heuristic"

    def apply(self, objective: Objective, run: Run, /) -> Restatement:
        box = objective.domain
        parents = [spins_of(x, box) for x in self.parents]
        run.spend(0, work=costs.contracting_graph(self.graph.nnz))
        smaller, clusters = contracted(self.graph, parents)
        run.spend(0, work=costs.reducing_graph(smaller.nnz))
        core = Core(smaller)

        def forward(x: Point) -> Point:
            flips = np.ones(smaller.shape[0], np.int64)
            flips[clusters] = spins_of(x, box) * parents[0]
            return core.point_at(flips)

        def back(y: Point) -> Point:
            return point_of_spins(parents[0] * core.spins_at(y)[clusters], box)

        return Restatement(core.form, forward, back)
