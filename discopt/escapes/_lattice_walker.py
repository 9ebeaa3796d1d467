"""Moving a point of a quadratic by the short vectors of a reduced lattice basis."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from discopt._kernels.lattices import reduced_basis
from discopt._scheduling import costs
from discopt._support.arrays import Int64s
from discopt.box import Floats, Point
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import as_model
from discopt.objectives.popi import popi_form
from discopt.protocols import Objective
from discopt.run import Run

# Longer walks get further along a valley, and leave less time for annealing: suite `valleys`.
_STEPS = 200
_SLIDING_STEPS = 2000
_MOVES_CHECKED = 64
_LONGEST_JUMP = 2.0**30
# Lengths, over a typical step of one variable: of leaving a bound, and of missing an equation.
_LEAVING, _MISSING = 30.0, 1e5


def are_equations(rows: PolynomialRows) -> NDArray[np.bool_]:
    """Which constraints are equations in integers."""
    marks: NDArray[np.bool_] = (rows.lower == rows.upper) & rows.is_whole
    return marks


class LatticeWalker:
    """Slides down the valley by long jumps, and then takes the best step to a point not visited."""

    def __init__(self, objective: Objective, run: Run) -> None:
        model = as_model(objective)
        form = popi_form(model.unconstrained)
        assert form is not None
        self._objective, self._run, self._rows, self._box = objective, run, model.rows, model.domain
        _, self._linear, squares = np.vstack([form.powers, np.zeros((2, self._box.n))])[:3]
        self._hessian = form.coupling.toarray() + np.diag(2 * squares)
        self._lengths = _square_root(self._hessian)
        self._equations = model.rows.matrix[are_equations(model.rows)].toarray()
        self._basis, self._at_bounds = np.eye(self._box.n, dtype=np.int64), b""

    def start_at(self, x: Point) -> None:
        self._x, self._visited = x.copy(), {x.tobytes()}
        self._has_slid = False

    def walk(self) -> Point | None:
        """The best new point of some further steps, if any step is open."""
        best, least, value = None, math.inf, 0.0
        if not self._has_slid and self._slide():
            best, least = self._x.copy(), 0.0
            self._run.confirm(self._objective, best)
        self._has_slid = True
        moves = _LatticeMoves(_with_pairs(self._short_vectors()), self._hessian)
        for _ in range(_STEPS):
            if not self._count(moves) or (change := self._step(moves)) is None:
                break
            value += change
            if value < least:
                best, least = self._x.copy(), value
        return best

    def _slide(self) -> bool:
        """Jump downhill along the basis, renewed as bounds are met. Return whether x has moved."""
        start, is_fresh = self._x, True
        moves = _LatticeMoves(self._short_vectors(), self._hessian)
        for _ in range(_SLIDING_STEPS):
            if not self._count(moves):
                break
            if self._jump(moves):
                is_fresh = False
            elif is_fresh:
                break
            else:
                moves, is_fresh = _LatticeMoves(self._short_vectors(), self._hessian), True
        self._visited.add(self._x.tobytes())
        return self._x is not start

    def _count(self, moves: _LatticeMoves) -> bool:
        """Have the run count the pricing of these moves, if it has room for them."""
        has_room = 0 < len(moves.steps) <= self._run.evaluations_left
        if has_room:
            self._run.spend(len(moves.steps), work=costs.lattice_step(moves.steps.size))
        return has_room

    def _jump(self, moves: _LatticeMoves) -> bool:
        slopes, box = moves.slopes(self._gradient()), self._box
        with np.errstate(divide="ignore", invalid="ignore"):
            rooms = (np.where(moves.steps > 0, box.upper, box.lower) - self._x) / moves.steps
            wanted = np.where(moves.curvatures > 0, -slopes / (2 * moves.curvatures), np.inf)
        room = np.floor(rooms.min(axis=1, where=moves.steps != 0, initial=_LONGEST_JUMP))
        multiples = np.clip(np.rint(wanted), 0, room)
        changes = multiples * slopes + multiples**2 * moves.curvatures
        best = changes.argmin()
        end = self._x + int(multiples[best]) * moves.steps[best]
        if changes[best] < 0 and self._is_feasible(end):
            self._x = end
        return self._x is end

    def _step(self, moves: _LatticeMoves) -> float | None:
        changes = moves.slopes(self._gradient()) + moves.curvatures
        order = np.argsort(changes)
        for first in range(0, len(order), _MOVES_CHECKED):
            chosen = order[first : first + _MOVES_CHECKED]
            ends = self._x + moves.steps[chosen]
            is_inside = ((ends >= self._box.lower) & (ends <= self._box.upper)).all(axis=1)
            for move, end in zip(chosen[is_inside], ends[is_inside], strict=True):
                if end.tobytes() not in self._visited and self._is_feasible(end):
                    self._x = end
                    self._visited.add(end.tobytes())
                    return float(changes[move])
                self._run.checkpoint()
        return None

    def _gradient(self) -> Floats:
        return np.asarray(self._hessian @ self._x + self._linear)

    def _is_feasible(self, x: Point) -> bool:
        return not (self._rows.count and self._rows.violations(x).any())

    def _short_vectors(self) -> Int64s:
        """Few of them move a variable that is at a bound, where half of all steps are closed."""
        is_at_bound = (self._x == self._box.lower) | (self._x == self._box.upper)
        if is_at_bound.tobytes() != self._at_bounds:
            self._at_bounds = is_at_bound.tobytes()
            parts = self._lengths, np.diag(_LEAVING * is_at_bound), _MISSING * self._equations
            self._run.spend(0, work=costs.reducing_lattice(self._box.n))
            # The last basis is nearly reduced already.
            self._basis = reduced_basis(np.vstack(parts), self._basis, self._run.compiling)
        return np.asarray(self._basis[~(self._basis @ self._equations.T).any(axis=1)])


class _LatticeMoves:
    """Some vectors and their negatives."""

    def __init__(self, vectors: Int64s, hessian: Floats) -> None:
        self.steps = np.vstack([vectors, -vectors])
        self._reals = reals = vectors.astype(np.float64)
        self.curvatures = np.tile(((reals @ hessian) * reals).sum(axis=1) / 2, 2)

    def slopes(self, gradient: Floats) -> Floats:
        forward = self._reals @ gradient
        return np.concatenate([forward, -forward])


def _with_pairs(basis: Int64s) -> Int64s:
    first, second = np.triu_indices(len(basis), 1)
    return np.vstack([basis, basis[first] + basis[second], basis[first] - basis[second]])


def _square_root(hessian: Floats) -> Floats:
    """Of the curvature's size, scaled to about 1, and with none left flat."""
    curvatures, axes = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures)
    # A penalty makes a few directions far steeper than the rest, which must not set the scale.
    scale = max(np.quantile(sizes, 0.75, method="lower"), 1e-12 * sizes.max()) or 1.0
    sizes = sizes / scale + 1e-6
    root: Floats = np.sqrt(sizes)[:, None] * axes.T
    return root
