"""The paper's Algorithm 2.1."""

from __future__ import annotations

import attrs

from discopt._support.validation import has
from discopt.box import Point
from discopt.neighborhoods._queries import contenders
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.protocols import LocalSearch, Neighborhood, Objective
from discopt.run import Run
from discopt.searches._descent import descend, steepest
from discopt.walk import Walk


@attrs.frozen
class SteepestDescent(LocalSearch):
    """Move to the best neighbour while it is strictly better: Algorithm 2.1, on any objective."""

    neighborhood: Neighborhood = attrs.field(factory=CoordinateNeighborhood, validator=has("moves"))

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the local minimiser that `start` leads to."""
        walk = Walk(objective, start, run)
        return descend(
            walk, lambda: steepest(walk, contenders(self.neighborhood, objective, walk.x))
        )
