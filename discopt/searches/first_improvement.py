"""Descent that does not look for the best move."""

from __future__ import annotations

import itertools

import attrs

from discopt._support.validation import has
from discopt.box import Point
from discopt.neighborhoods._queries import contenders_at, group_count
from discopt.neighborhoods.doubling import DoublingNeighborhood
from discopt.protocols import LocalSearch, Neighborhood, Objective
from discopt.run import Run
from discopt.searches._descent import descend
from discopt.walk import Trial, Walk

_SHUFFLED_AT_ONCE = 4096


@attrs.frozen
class FirstImprovement(LocalSearch):
    """Try moves in a random order and take the first that is better, until none is.

    It needs far fewer evaluations than `SteepestDescent`. Where the neighbourhood can list moves
    by variable, it goes round the variables and stays with one for as long as that pays.
    """

    neighborhood: Neighborhood = attrs.field(factory=DoublingNeighborhood, validator=has("moves"))

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return a local minimiser below `start`."""
        walk = Walk(objective, start, run)
        groups = run.rng.permutation(group_count(self.neighborhood, objective.domain)).tolist()
        at = 0

        def first_better() -> Trial | None:
            nonlocal at
            for _ in groups:
                remaining = iter(contenders_at(self.neighborhood, objective, walk.x, groups[at]))
                while moves := list(itertools.islice(remaining, _SHUFFLED_AT_ONCE)):
                    run.rng.shuffle(moves)
                    for trial in walk.score_all(moves):
                        if trial.change < 0:
                            return trial
                at = (at + 1) % len(groups)
            return None

        return descend(walk, first_better)
