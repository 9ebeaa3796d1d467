"""The perturbation of iterated local search."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

from discopt._support.validation import has, optional_count
from discopt.box import Point
from discopt.escapes._attempts import attempts
from discopt.neighborhoods._queries import random_move
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.protocols import EscapeFunction, Neighborhood, Objective, Proposal
from discopt.run import Run


@attrs.frozen
class KickEscape(EscapeFunction):
    """Search again from a few random moves away.

    Attributes:
        neighborhood: Where the moves come from.
        strength: Moves in a kick. None draws from 2 to half the variables, small ones most often.
        attempts: How many proposals to make from one point. None has no end.
    """

    neighborhood: Neighborhood = attrs.field(factory=CoordinateNeighborhood, validator=has("moves"))
    strength: int | None = attrs.field(default=None, validator=optional_count(1))
    attempts: int | None = attrs.field(default=None, validator=optional_count(1))

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield kicked copies of `x`."""
        for _ in attempts(self.attempts, objective):
            kicked = x.copy()
            strength = self.strength or round(2 * max(2, len(x) / 4) ** run.rng.random())
            for done in range(strength):
                run.checkpoint()
                move = random_move(self.neighborhood, objective.domain, kicked, run.rng)
                if move is None and not done:
                    return
                if move is not None:
                    kicked[list(move.indices)] = move.values
            yield Proposal(objective, kicked, "kick")
