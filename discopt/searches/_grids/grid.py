"""A polynomial as the kernels take it: a few evenly spaced values for each variable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from discopt._support.arrays import Int64s
from discopt.box import Floats, IntegerBox, Point
from discopt.capabilities import SupportsLineMoves, capability
from discopt.protocols import Neighborhood, Objective
from discopt.run import Run

# Wider lines need fewer windows, and make each sweep slower: suites `integer` and `valleys`.
MAX_WIDTH = 32
CHUNK_SECONDS = 0.02
"""How long a kernel should run before it lets the limits be checked."""

_HALF_WINDOW = MAX_WIDTH // 2


class Grid(ABC):
    """The points origin + stride·k, for k_i in range(counts[i])."""

    def __init__(self, origin: Point, stride: Int64s, counts: Int64s) -> None:
        self.origin, self.stride, self.counts = origin, stride, counts
        self.n = len(origin)
        self.moves = int(counts.sum()) - self.n

    def point(self, k: Point) -> Point:
        return self.origin + self.stride * k

    def position(self, x: Point) -> Point | None:
        """The k of `x`, if it lies on the grid."""
        k, off = np.divmod(x - self.origin, self.stride)
        return None if off.any() or (k < 0).any() or (k >= self.counts).any() else k

    @abstractmethod
    def energy(self, k: Point) -> float:
        """f, up to a constant."""


class Replicas(Protocol):
    """Copies of one grid's k in SIMD lanes. Temperatures are in the units of f."""

    lanes: int
    sweep_seconds: float
    harvest_seconds: float

    def reset(self, k: Point) -> None:
        """Put every replica at `k`."""

    def sweep(self, temperatures: Floats) -> None:
        """Update every variable of every replica once at each temperature."""

    def energies(self) -> Floats:
        """f at each replica, up to a constant."""

    def resample(self, pressure: float) -> None:
        """Multiply the replicas by weights of exp(-pressure·f), as population annealing does."""

    def replica(self, lane: int) -> Point:
        """One replica's k."""

    def harvest(self, elite: Point | None) -> Point:
        """The best local minimiser that the replicas, and `elite`, can be made into."""


_Grid = TypeVar("_Grid", bound=Grid)


def has_kernel_moves(neighborhood: Neighborhood) -> bool:
    """Whether the kernels' moves are the neighbourhood's."""
    return capability(neighborhood, SupportsLineMoves) is not None


def search_grids(
    objective: Objective,
    start: Point,
    run: Run,
    make: Callable[[Point, Int64s, Int64s], _Grid],
    improve: Callable[[_Grid, Point], Point],
) -> Point:
    """Run `improve` on the whole box or, where ranges are wide, on ever finer windows of it."""
    box = objective.domain
    if not box.widths.any():
        return start
    if box.widths.max() > MAX_WIDTH:
        return _zoom(box, start, make, improve)
    ones = np.ones(box.n, np.int64)
    grid = run.shared_state(Grid, objective, lambda: make(box.lower, ones, box.widths + 1))
    return grid.point(improve(grid, start - box.lower))


def _zoom(
    box: IntegerBox,
    x: Point,
    make: Callable[[Point, Int64s, Int64s], _Grid],
    improve: Callable[[_Grid, Point], Point],
) -> Point:
    wide = box.widths > MAX_WIDTH
    coarsest = np.where(wide, -(-box.widths // _HALF_WINDOW), 1)
    reach = np.where(wide, _HALF_WINDOW, MAX_WIDTH)
    spacing = int(coarsest.max())
    # Along a narrow valley the windows could creep on for ever.
    widenings_left = spacing.bit_length()
    while True:
        stride = np.minimum(coarsest, spacing)
        below = np.minimum((x - box.lower) // stride, reach)
        above = np.minimum((box.upper - x) // stride, reach)
        grid = make(x - below * stride, stride, below + above + 1)
        k = improve(grid, below)
        if not grid.energy(k) < grid.energy(below):
            k = below
        x = grid.point(k)
        if widenings_left and (np.abs(k - below)[stride < coarsest] == _HALF_WINDOW).any():
            spacing, widenings_left = 2 * spacing, widenings_left - 1
        elif spacing > 1:
            spacing = max(1, spacing // 4)
        else:
            return x
