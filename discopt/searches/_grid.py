"""POP_I as the kernels take it: a few tabulated values for each variable."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval

from discopt import _univariate
from discopt._kernels import single
from discopt.box import Floats, Point
from discopt.capabilities import SupportsLineMoves, capability
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Neighborhood, Objective
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_WIDTH = 32
CHUNK_SECONDS = 0.02
"""How long a kernel should run before it lets the limits be checked."""

_HALF_WINDOW = MAX_WIDTH // 2
_MAX_DESCENT_SWEEPS = 200


class Grid:
    """The points origin + stride·k, where f = Σ_i table[i, k_i] + k'Ck/2 up to a constant."""

    def __init__(self, form: POPIObjective, origin: Point, stride: Point, counts: Point) -> None:
        self.origin, self.stride, self.counts = origin, stride, counts
        self.n = len(origin)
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
        lines = _lines_through(form, origin)
        self.table = np.empty((self.n, max(2, counts.max())))
        for k in range(self.table.shape[1]):
            self.table[:, k] = polyval(scale * np.minimum(k, counts - 1), lines, tensor=False)
        self.moves = int(counts.sum()) - self.n
        self.sweep_seconds = 1.5e-9 * (self.coupling.nnz + 3 * self.table.size)

    def point(self, k: Point) -> Point:
        return self.origin + self.stride * k

    def position(self, x: Point) -> Point | None:
        """The k of `x`, if it lies on the grid."""
        k, off = np.divmod(x - self.origin, self.stride)
        return None if off.any() or (k < 0).any() or (k >= self.counts).any() else k

    def with_weights(self, weights: Floats) -> csr_array:
        """The coupling's pattern with other entries, sharing its index arrays."""
        other = copy.copy(self.coupling)
        other.data = weights
        return other

    def field(self, k: Point) -> Floats:
        field: Floats = self.coupling @ k.astype(np.float64)
        return field

    def energy(self, k: Point, field: Floats) -> float:
        return float((self.table[np.arange(self.n), k] + 0.5 * k * field).sum())

    def settle(self, k: Point, field: Floats, run: Run) -> Floats:
        """Descend in place, and return the cost of each variable's cheapest move from there."""
        rises = np.empty(self.n)
        sweeps = int(np.clip(CHUNK_SECONDS / self.sweep_seconds, 1, _MAX_DESCENT_SWEEPS))
        for _ in range(_MAX_DESCENT_SWEEPS // sweeps):
            arguments = self.table, self.counts, k, field, rises, sweeps
            if single.settle(run.compiling, *self.rows, *arguments) or run.stopped:
                break
        return rises

    @cached_property
    def mirrored(self) -> bool:
        """Whether reversing every variable leaves f as it is, as in Max-Cut."""
        tops = self.counts - 1
        k = np.minimum(np.arange(self.table.shape[1]), tops[:, None])
        tilted = self.table + 0.5 * k * self.field(tops)[:, None]
        reverse = np.take_along_axis(tilted, tops[:, None] - k, axis=1)
        return bool(np.abs(tilted - reverse).max() <= 1e-9 * np.abs(self.table).max())


def kernel_form(objective: Objective, neighborhood: Neighborhood) -> POPIObjective | None:
    """The objective as POP_I, if it is one and the kernels' moves are the neighbourhood's."""
    return None if capability(neighborhood, SupportsLineMoves) is None else popi_form(objective)


def search_grids(
    form: POPIObjective, start: Point, run: Run, improve: Callable[[Grid, Point], Point]
) -> Point:
    """Run `improve` on the whole box or, where ranges are wide, on ever finer windows of it."""
    box = form.domain
    wide = box.widths > MAX_WIDTH
    if not box.widths.any():
        return start
    if not wide.any():
        grid = run.state(
            Grid, form, lambda: Grid(form, box.lower, np.ones(box.n, np.int64), box.widths + 1)
        )
        return grid.point(improve(grid, start - box.lower))
    coarsest = np.where(wide, -(-box.widths // _HALF_WINDOW), 1)
    reach = np.where(wide, _HALF_WINDOW, MAX_WIDTH)
    x, spacing = start, int(coarsest.max())
    while True:
        stride = np.minimum(coarsest, spacing)
        below = np.minimum((x - box.lower) // stride, reach)
        above = np.minimum((box.upper - x) // stride, reach)
        grid = Grid(form, x - below * stride, stride, below + above + 1)
        k = improve(grid, below)
        if not grid.energy(k, grid.field(k)) < grid.energy(below, grid.field(below)):
            k = below
        x = grid.point(k)
        if (np.abs(k - below)[stride < coarsest] == _HALF_WINDOW).any():
            spacing *= 2
        elif spacing > 1:
            spacing = max(1, spacing // 4)
        else:
            return x


def _lines_through(form: POPIObjective, x: Point) -> Floats:
    """Column i holds the coefficients of δ ↦ f(x + δ·e_i) - f(x)."""
    # Far from the origin, shifting a polynomial cancels most of float64's digits.
    far = (len(form.powers) - 1) * np.log10(1 + np.abs(x).max()) > 6
    if far and not form._floats_are_exact and form._exact_is_affordable:
        return form._exact.to_floats(form._exact.centred(x).powers)
    real = x.astype(np.float64)
    lines = np.array(_univariate.shifted(list(form.powers.copy()), real))  # type: ignore[arg-type]
    lines[0] = 0
    lines[1] += form.coupling @ real
    return lines
