"""A box's objective as a constant plus terms that are never negative, and what follows from it."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from discopt._kernels import tree
from discopt._kernels.jit import Compiling, Kernel
from discopt._scheduling import costs
from discopt._support.arrays import Floats, Int64s
from discopt.certificates._dual.box_constraints import BoxConstraints
from discopt.certificates._dual.newton import DualPoint, inverse
from discopt.certificates._dual.relaxation import BoxRelaxation
from discopt.certificates._task import Steps

_Return = TypeVar("_Return")

MAX_INTERPRETED = 8
"""Up to this many variables, the kernels run as Python, and nobody waits for the compiler."""
_MAX_NEAR_TIES = 512
# More trials foresee a large tree better, and repeat more of a small one (suite `proofs`).
_TRIALS = 4
_TRIAL_RATIO = 0.78


class Squares:
    """The relaxation as base + ‖Gy - g‖² + Σ_i extras[i, k_i], to within `margin`.

    Under constraints it is the relaxation plus their addend, which no feasible point's value is
    below. G is triangular in the order of branching. The identity is checked after the fact, so it
    holds however poor the multipliers or their factorisation are.
    """

    # A factor that is all but singular may overflow. The margin then says so.
    @np.errstate(over="ignore", invalid="ignore")
    def __init__(
        self,
        relaxation: BoxRelaxation,
        rows: BoxConstraints | None,
        point: DualPoint,
        compiling: Compiling | None,
    ) -> None:
        from scipy.linalg import lapack

        self._constraints, self._prices = rows, point.prices
        if rows is not None:
            relaxation = relaxation.plus(rows.addend(point.prices))
        self._relaxation, self._compiling, n = relaxation, compiling, relaxation.n
        self.order, self._spread = np.arange(n), np.zeros((n, n))
        covariance = np.ascontiguousarray(inverse(point.factor))
        self.variances: Floats = covariance.diagonal()
        self._call(tree.order_by_variance, covariance, relaxation.spacing, self.order, self._spread)
        self._spread = self._spread[self.order]
        self._rows = np.ascontiguousarray(lapack.dtrtri(self._spread, lower=True)[0])
        self._targets = self._rows @ point.z[self.order]
        self._place = place = self.order.argsort()
        matrix = self._rows[:, place]
        gram = matrix.T @ matrix
        remainders = relaxation.remainders(gram.diagonal(), -2 * self._targets @ matrix)
        least = remainders.min(axis=1)
        self._extras = remainders - least[:, None]
        self.base = float(least.sum() - self._targets @ self._targets)
        np.fill_diagonal(gram, 0.0)
        magnitude = ((np.abs(matrix).sum(axis=1) + np.abs(self._targets)) ** 2).sum()
        mismatch = np.abs(relaxation.dense - gram).sum()
        self.margin = float(mismatch + relaxation.rounding(magnitude + mismatch))

    def ranges(self, level: float) -> tuple[Int64s, Int64s]:
        """Each variable's least and greatest k at points that reach `level` or below.

        For any row a, |a·(Gy - g)| ≤ ‖a‖·‖Gy - g‖. With a from G⁻¹, that confines one variable.
        """
        relaxation, spread = self._relaxation, self._spread[self._place]
        room, slack = self._room(level), relaxation.relative_rounding
        centre, sizes = spread @ self._targets, np.abs(spread)
        error = np.abs(spread @ self._rows[:, self._place] - np.eye(relaxation.n)).sum(axis=1)
        error += slack * (1 + sizes @ (np.abs(self._rows).sum(axis=1) + np.abs(self._targets)))
        norms = np.sqrt((spread * spread).sum(axis=1)) * (1 + slack)
        radius = norms * np.sqrt(max(room, 0)) + error
        low, high = (
            np.clip(centre + side * radius, -2, 2) / relaxation.spacing + relaxation.widths / 2
            for side in (-1, 1)
        )
        low, high = np.ceil(low).astype(np.int64), np.floor(high).astype(np.int64)
        distances = np.abs(relaxation.positions - centre[:, None]) - error[:, None]
        kept = self._extras + (np.maximum(distances, 0) / norms[:, None]) ** 2 <= room
        first = np.where(kept.any(axis=1), kept.argmax(axis=1), 1 << 60)
        last = kept.shape[1] - 1 - kept[:, ::-1].argmax(axis=1)
        return (
            np.where(relaxation.listed, first, np.maximum(low, 0)),
            np.where(relaxation.listed, last, np.minimum(high, relaxation.widths)),
        )

    def enumerate(self, level: float, step: float, nodes: int) -> Steps[tuple[list[Int64s], bool]]:
        """Search the points up to `level`, knowing that values lie `step` apart.

        Return the k of those that may be the lowest, and whether about `nodes` were enough.
        """
        order, relaxation = self.order, self._relaxation
        tables = (table[order] for table in (relaxation.positions, self._extras, relaxation.counts))
        found = np.empty((_MAX_NEAR_TIES, len(order)), np.int64)
        arrays = self._rows, self._targets, *tables, found, *self._constraint_arrays()
        # Under constraints, a point that is found may yet fail the exact test, so none is dropped.
        blur = 2 * self.margin if self._constraints is None else math.inf
        points: list[Int64s] = []
        used, growth = 0, 1.0
        # Trials with less room are cheap, find low points early, and show how fast the tree grows.
        for trials_left in reversed(range(_TRIALS)):
            room = self._room(level) * _TRIAL_RATIO**trials_left
            expected = min(used * (growth if trials_left < _TRIALS - 2 else 10), nodes)
            allowed = int(min(2 * nodes, 20 + nodes / 30 + 4 * expected))
            yield costs.tree_walk(expected, is_compiled=self._compiling is not None)
            limits = room, blur, step * (1 - 1e-12), allowed
            count, spare = self._call(tree.enumerate_points, *arrays, *limits)
            points += list(found[:count, self._place])
            used, growth = allowed - spare, (allowed - spare) / (used or nodes)
            if spare < 0 or (used > nodes / 200 and used * growth**trials_left > nodes):
                return points, spare >= 0 and not trials_left
        return points, True

    def _constraint_arrays(self) -> tuple[Floats, ...]:
        """The constraints as the kernel takes them: linear inequalities, equations, then curves."""
        order, n = self.order, len(self.order)
        if self._constraints is None:
            return np.zeros((0, n)), np.zeros((0, n, n)), np.zeros(0), np.zeros(0), np.zeros((n, 0))
        sides, equations = self._constraints.inequalities, self._constraints.equations
        curved = len(sides.curves)
        linear, limits, prices = (
            np.concatenate([own[curved:], between, own[:curved]])
            for own, between in (
                (sides.linear, equations.linear),
                (sides.limits, equations.limits),
                (self._prices, np.zeros(len(equations.limits))),
            )
        )
        sizes = np.abs(sides.linear[curved:] * self._relaxation.positions[:, 0]).T[order]
        reaches = np.vstack([sizes[:0:-1].cumsum(axis=0)[::-1], np.zeros(sizes.shape[1])])
        arrays = linear[:, order], sides.curves[:, order][:, :, order], limits, prices, reaches
        return tuple(map(np.ascontiguousarray, arrays))

    def _room(self, level: float) -> float:
        return level - self.base + 2 * self.margin + 1e-15 * abs(level)

    def _call(self, kernel: Kernel[_Return], *arguments: object) -> _Return:
        if self._compiling is None:
            return kernel.interpreted(*arguments)
        return kernel(self._compiling, *arguments)
