"""POP_I on a grid, with each variable's own terms in a table."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval

from discopt._kernels import single
from discopt._scheduling import costs
from discopt._support.arrays import Int64s
from discopt.box import Floats, Point
from discopt.objectives.popi import MAX_EXACT_TERMS, POPIObjective
from discopt.run import Run
from discopt.searches._annealing.temperatures import Schedule
from discopt.searches._grids.grid import CHUNK_SECONDS, Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_DESCENT_SWEEPS = 200
# Later sweeps move only a few variables in a million, and delay the first answer of suite `scale`.
_HUGE_DESCENT_SWEEPS = 8
_HUGE_RANGE = 8
_MIRROR_SAMPLE = 1000


class QuadraticGrid(Grid):
    """Here f = Σ_i table[i, k_i] + k'Ck/2, up to a constant."""

    def __init__(self, form: POPIObjective, origin: Point, stride: Int64s, counts: Int64s) -> None:
        super().__init__(origin, stride, counts)
        scale = np.where(counts > 1, stride, 0).astype(np.float64)
        self.coupling: csr_array = form.coupling
        if (scale != 1).any():
            self.coupling = form.coupling.multiply(scale).multiply(scale[:, None]).tocsr()
            self.coupling.eliminate_zeros()
        self.rows = (
            self.coupling.indptr.astype(np.int64),
            self.coupling.indices.astype(np.int32, copy=False).view(np.uint32),
            self.coupling.data,
        )
        k = np.minimum(np.arange(max(2, counts.max()))[:, None], counts - 1)
        self.table = np.ascontiguousarray(_own_terms(form, origin, stride * k).T)
        self.sweep_seconds = costs.single_sweep(self.coupling.nnz, self.table.size)

    def with_weights(self, weights: Floats) -> csr_array:
        """The coupling's pattern with other entries, sharing its index arrays."""
        other = copy.copy(self.coupling)
        other.data = weights
        return other

    def field(self, k: Point) -> Floats:
        field: Floats = self.coupling @ k.astype(np.float64)
        return field

    def energy(self, k: Point) -> float:
        return float((self.table[np.arange(self.n), k] + 0.5 * k * self.field(k)).sum())

    @property
    def is_huge(self) -> bool:
        """Whether even one pass over the variables is a noticeable part of a run."""
        return self.sweep_seconds > CHUNK_SECONDS / 2

    def measure(self, run: Run, show: Callable[[Point], object] = bool) -> Schedule:
        """Read a schedule off a few local minima. On a huge grid, `show` gets each of them."""
        minima, rises = [], []
        for _ in range(2 + min(4, 400 // self.n)):
            minima.append(run.rng.integers(self.counts))
            rises.append(self.settle(minima[-1], self.field(minima[-1]), run))
            if self.is_huge:
                show(minima[-1])
        # Mean-field theory freezes a spin glass at T² = Σ_j C_ij²·var(x_i)·var(x_j).
        variances = np.var(minima, axis=0, ddof=1)
        squares = self.with_weights(self.coupling.data**2)
        ordering = math.sqrt((variances * (squares @ variances)).sum() / (self.counts > 1).sum())
        schedule = Schedule.from_rises(np.concatenate(rises), ordering)
        if self.is_huge:
            # Sweeps will be few, and are best spent near the temperature of ordering.
            return schedule._replace(cold=max(schedule.cold, ordering / _HUGE_RANGE))
        return schedule

    def settle(self, k: Point, field: Floats, run: Run) -> Floats:
        """Descend in place, and return the cost of each variable's cheapest move from there."""
        rises = np.empty(self.n)
        sweeps = int(np.clip(CHUNK_SECONDS / self.sweep_seconds, 1, _MAX_DESCENT_SWEEPS))
        for _ in range(_HUGE_DESCENT_SWEEPS if self.is_huge else _MAX_DESCENT_SWEEPS // sweeps):
            arguments = self.table, self.counts, k, field, rises, sweeps
            if single.settle(run.compiling, *self.rows, *arguments) or run.stopped:
                break
        return rises

    @cached_property
    def mirrored(self) -> bool:
        """Whether reversing every variable leaves f as it is, as in Max-Cut."""
        field = self.field(self.counts - 1)
        parts = slice(_MIRROR_SAMPLE), slice(_MIRROR_SAMPLE, None)
        return all(self._is_mirrored(part, field) for part in parts)

    def _is_mirrored(self, part: slice, field: Floats) -> bool:
        tops, table = self.counts[part, None] - 1, self.table[part]
        k = np.minimum(np.arange(table.shape[1]), tops)
        tilted = table + 0.5 * k * field[part, None]
        reverse = np.take_along_axis(tilted, tops - k, axis=1)
        return bool(np.abs(tilted - reverse).max(initial=0) <= 1e-9 * self.table.max())


def _own_terms(form: POPIObjective, origin: Point, steps: Int64s) -> Floats:
    """f after one variable alone takes each step from `origin`, less the least of those values."""
    # Far from 0, the differences between neighbouring values are a few of float64's last digits.
    far = (len(form.powers) - 1) * np.log10(1 + np.abs(origin).max()) > 6
    is_affordable = form.coupling.nnz + form.domain.n <= MAX_EXACT_TERMS
    if far and is_affordable and not form.floats_are_exact:
        exact = form.in_python_integers
        lines = exact.own(origin + steps) + exact.whole(steps) * exact.field(origin)
        return exact.to_floats(lines - lines.min(axis=0))
    field = form.coupling @ origin.astype(np.float64) if origin.any() else 0.0
    values = np.empty(steps.shape)
    for row, step in zip(values, steps, strict=True):
        row[:] = polyval((origin + step).astype(np.float64), form.powers, tensor=False)
        row += step * field
    values -= values.min(axis=0)
    return values
