"""The paper's Algorithm 2.1."""

from __future__ import annotations

import attrs

from discopt.box import Point
from discopt.neighborhoods._choice import checked_neighborhood, default_coordinates, fitted
from discopt.protocols import LocalSearch, Neighborhood, Objective
from discopt.run import Run
from discopt.searches._descent import SteepestSteps
from discopt.searches._walking.course import Course


@attrs.frozen
class SteepestDescent(LocalSearch):
    """Move to the best neighbour while it is strictly better: Algorithm 2.1, on any objective."""

    neighborhood: Neighborhood = attrs.field(
        factory=default_coordinates, converter=checked_neighborhood
    )

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that the neighbourhood does not suit."""
        fitted(self.neighborhood, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the local minimiser that `start` leads to."""
        course = run.state(
            self, objective, lambda: Course(objective, self.neighborhood, run, SteepestSteps)
        )
        with course.walking(start, lambda: len(start) ** 2 * course.breadth(start)):
            course.go()
        return course.walker.x.copy()
