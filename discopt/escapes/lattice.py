"""Walks along narrow valleys and equations, where wide variables must move several at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs

from discopt._support.validation import optional_count
from discopt.box import Point
from discopt.errors import UnsupportedObjectiveError
from discopt.escapes._attempts import attempts
from discopt.escapes._lattice_walker import LatticeWalker, are_equations
from discopt.objectives.constrained import constrained_form
from discopt.objectives.popi import popi_form
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run

__all__ = ["LatticeEscape"]


# A step prices n² vectors of n entries, and more equations leave few short ones: suite `valleys`.
_MAX_VARIABLES = 80
_MAX_EQUATIONS = 10


@attrs.frozen
class LatticeEscape(EscapeFunction):
    """From a feasible point, walk by short integer vectors that follow f's valleys.

    The vectors are a reduced basis in the metric of f's curvature, and the sums of two of them.
    They keep every equation. It needs a quadratic of up to 80 variables, either on a box or under
    linear constraints with 1 to 10 equations in integers.

    Attributes:
        attempts: How many proposals to make from one point. Each walk after the first goes on from
            where the last one ended. None has no end.
    """

    attempts: int | None = attrs.field(default=3, validator=optional_count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        if not _has_a_lattice(objective):
            raise UnsupportedObjectiveError(
                f"LatticeEscape needs a quadratic of up to {_MAX_VARIABLES} variables, on a box "
                f"or under linear constraints with 1 to {_MAX_EQUATIONS} equations in integers; "
                "use KickEscape"
            )

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield the best point of each walk, or nothing if `x` is infeasible."""
        self.validate(objective)
        if run.evaluate(objective, x) == math.inf:
            return
        walker = run.state(self, objective, lambda: LatticeWalker(objective, run))
        walker.start_at(x)
        for _ in attempts(self.attempts, objective):
            if (best := walker.walk()) is None:
                return
            yield Proposal(objective, best, "lattice")


def _has_a_lattice(objective: Objective) -> bool:
    model = constrained_form(objective)
    if model is not None and (model.function_rows or model.rows.monomials):
        return False
    if model is not None and not 0 < are_equations(model.rows).sum() <= _MAX_EQUATIONS:
        return False
    form = popi_form(objective if model is None else model.unconstrained)
    return form is not None and form.domain.n <= _MAX_VARIABLES and not form.powers[3:].any()
