"""New starts from good old ones."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from discopt._support.validation import optional_count
from discopt.box import Point
from discopt.capabilities import random_point
from discopt.escapes._attempts import attempts
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run


@attrs.frozen
class RecombinationEscape(EscapeFunction):
    """Search from a blend of `x` and the run's other best local minimisers.

    By turns it mixes the coordinates of `x` with those of one, and moves `x` by the difference of
    two, which tends to lie along a valley. Neither keeps a constraint such as being a permutation.

    Attributes:
        attempts: How many proposals to make from one point. None has no end.
    """

    attempts: int | None = attrs.field(default=None, validator=optional_count(1))

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield blends. Until there is a second good point, a random one stands in."""
        box, rng = objective.domain, run.rng
        for attempt in attempts(self.attempts, objective):
            others = [y for y in run.elites if (y != x).any()] or [random_point(objective, rng)]
            if attempt % 2:
                start = np.where(rng.random(len(x)) < 0.5, x, others[rng.integers(len(others))])
            else:
                pool = [x, *others]
                better, worse = sorted(rng.permutation(len(pool))[:2])
                start = x + (pool[better] - pool[worse]).clip(box.lower - x, box.upper - x)
            yield Proposal(objective, start, "recombination")
