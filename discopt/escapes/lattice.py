"""Walks along equations whose wide variables must move several at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from discopt._support import costs
from discopt._support.lattices import reduced_basis
from discopt._support.validation import optional_count
from discopt.box import Floats, Point
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.escapes._attempts import attempts
from discopt.objectives.constrained import constrained_form
from discopt.objectives.popi import popi_form
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run

_MAX_VARIABLES = 80
_MAX_EQUATIONS = 10
_STEPS = 200
_MOVES_CHECKED = 64
# Lengths, over the longest step of one variable: of leaving a bound, and of missing an equation.
_LEAVING, _MISSING = 30.0, 1e5


@attrs.frozen
class LatticeEscape(EscapeFunction):
    """From a feasible point, walk by short integer vectors that keep every equation.

    The vectors are a reduced basis in the metric of f's curvature, and the sums of two of them. It
    needs a quadratic of up to 80 variables, under linear rows with 1 to 10 equations in integers.

    Attributes:
        attempts: How many proposals to make from one point. Each walk after the first goes on from
            where the last one ended. None has no end.
    """

    attempts: int | None = attrs.field(default=3, validator=optional_count(1))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        if not suits_lattice(objective):
            raise UnsupportedObjectiveError(
                f"LatticeEscape needs a quadratic of up to {_MAX_VARIABLES} variables, under "
                f"linear rows with 1 to {_MAX_EQUATIONS} equations in integers; use KickEscape"
            )

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield the best point of each walk, or nothing if `x` is infeasible."""
        self.validate(objective)
        if run.evaluate(objective, x) == math.inf:
            return
        walker = run.state(self, objective, lambda: _Walker(objective, run))
        walker.start_at(x)
        for _ in attempts(self.attempts, objective):
            if (best := walker.walk()) is None:
                return
            yield Proposal(objective, best, "lattice")


def suits_lattice(objective: Objective) -> bool:
    """Whether `LatticeEscape` takes this objective."""
    model = constrained_form(objective)
    if model is None or model.function_rows or model.rows.monomials:
        return False
    if (
        model.domain.n > _MAX_VARIABLES
        or not 0 < _are_equations(model.rows).sum() <= _MAX_EQUATIONS
    ):
        return False
    form = popi_form(model.unconstrained)
    return form is not None and not form.powers[3:].any()


def _are_equations(rows: PolynomialRows) -> NDArray[np.bool_]:
    are_equations: NDArray[np.bool_] = (rows.lower == rows.upper) & rows.is_whole
    return are_equations


class _Walker:
    """Always takes the best feasible move to a point that it has not visited."""

    def __init__(self, objective: Objective, run: Run) -> None:
        model = constrained_form(objective)
        assert model is not None
        form = popi_form(model.unconstrained)
        assert form is not None
        self._run, self._rows, self._box = run, model.rows, model.domain
        _, self._linear, squares = np.vstack([form.powers, np.zeros((2, self._box.n))])[:3]
        self._hessian = form.coupling.toarray() + np.diag(2 * squares)
        self._equations = model.rows.matrix[_are_equations(model.rows)].toarray()
        self._at_bounds = b""

    def start_at(self, x: Point) -> None:
        self._x, self._visited = x.copy(), {x.tobytes()}
        is_at_bound = (x == self._box.lower) | (x == self._box.upper)
        if is_at_bound.tobytes() != self._at_bounds:
            self._moves = self._short_moves(is_at_bound)
            self._real_moves = real = self._moves.astype(np.float64)
            self._curvatures = ((real @ self._hessian) * real).sum(axis=1) / 2
            self._at_bounds = is_at_bound.tobytes()

    def walk(self) -> Point | None:
        """The best new point of some further steps, if any step is open."""
        best, least, value = None, math.inf, 0.0
        for _ in range(_STEPS):
            if not 0 < len(self._moves) <= self._run.evaluations_left:
                break
            self._run.spend(len(self._moves), work=costs.lattice_step(self._moves.size))
            if (change := self._step()) is None:
                break
            value += change
            if value < least:
                best, least = self._x.copy(), value
        return best

    def _step(self) -> float | None:
        changes = self._real_moves @ (self._hessian @ self._x + self._linear) + self._curvatures
        order = np.argsort(changes)
        for first in range(0, len(order), _MOVES_CHECKED):
            chosen = order[first : first + _MOVES_CHECKED]
            ends = self._x + self._moves[chosen]
            is_inside = ((ends >= self._box.lower) & (ends <= self._box.upper)).all(axis=1)
            for move, end in zip(chosen[is_inside], ends[is_inside], strict=True):
                if end.tobytes() not in self._visited and not self._rows.violations(end).any():
                    self._x = end
                    self._visited.add(end.tobytes())
                    return float(changes[move])
                self._run.checkpoint()
        return None

    def _short_moves(self, is_at_bound: NDArray[np.bool_]) -> Point:
        """Few of them move a variable that is at a bound, where half of all steps are closed."""
        lengths = _square_root(self._hessian)
        embedding = np.vstack(
            [lengths, np.diag(_LEAVING * is_at_bound), _MISSING * self._equations]
        )
        basis = reduced_basis(embedding, self._pause)
        basis = basis[~(basis @ self._equations.T).any(axis=1)]
        first, second = np.triu_indices(len(basis), 1)
        moves = np.vstack([basis, basis[first] + basis[second], basis[first] - basis[second]])
        return np.vstack([moves, -moves])

    def _pause(self) -> None:
        self._run.spend(0, work=costs.PYTHON_STEP)


def _square_root(hessian: Floats) -> Floats:
    """Of the curvature's size, scaled to about 1, and with none left flat."""
    curvatures, axes = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures) / (np.abs(hessian).max() or 1.0) + 1e-6
    root: Floats = np.sqrt(sizes)[:, None] * axes.T
    return root
