"""A grid's replicas in SIMD lanes, in the narrowest number type that is safe."""

from __future__ import annotations

import itertools
import math

import numpy as np

from discopt._kernels import single
from discopt._kernels.arrays import Numbers
from discopt._kernels.jit import load_numba
from discopt._scheduling import costs
from discopt._support.arrays import Indices
from discopt.box import Floats, Point
from discopt.objectives._exact import unit_exponent
from discopt.run import Run
from discopt.searches._grids.lanes import aligned, noise_pool
from discopt.searches._grids.quadratic import QuadraticGrid

# Grafting and wider types give better points for time: suites `binary`, `hard` and `scale`.
# Above this mean degree, two replicas differ in one connected patch and grafting gains nothing.
_MAX_GRAFT_DEGREE = 12
# On a huge grid, grafting stops once a donor changes less than this share of the variables.
_LEAST_GRAFTED = 0.02
_GRAFTING_SECONDS = 1e-3
# Weights are rounded to a narrower type only if its unit is this far below the temperature.
_ROUNDING_ROOM = 256


class QuadraticReplicas:
    """See `Replicas`."""

    def __init__(self, grid: QuadraticGrid, finest: float, run: Run) -> None:
        """`finest` is the smallest difference in energy that has to show."""
        with run.compiling():
            load_numba()
            from discopt._kernels.lanes import replicas
        self._kernels, self._grid, self._run = replicas, grid, run
        self._binary = grid.table.shape[1] == 2
        self._unit, dtype = (_integer_units if self._binary else _float_units)(grid, finest)
        starts, columns, weights = grid.rows
        self._rows = starts, columns, self._convert(weights, dtype)
        if self._binary:
            self._bias = self._convert(grid.table[:, 1] - grid.table[:, 0], dtype)
            # The fields include the linear term, so their product with k counts half of it.
            self._table: Numbers = np.outer(self._bias, [0, 0.5])
            self._ceiling = float(min(np.iinfo(dtype.name).max, 2**30))
        else:
            self._bias = np.zeros(grid.n, dtype)
            self._table = self._convert(grid.table, dtype)
        self.lanes = replicas.lane_count(dtype)
        self._state, self._field = (aligned(grid.n * self.lanes, dtype) for _ in range(2))
        self._noise = noise_pool(replicas.POOL, "exponential" if self._binary else dtype.name)
        self._thresholds = np.empty(replicas.POOL + self.lanes, dtype)
        tried = grid.n if self._binary else grid.table.size
        self.sweep_seconds = costs.quadratic_sweep(self.lanes * dtype.itemsize, len(weights), tried)
        self.harvest_seconds = 30 * grid.sweep_seconds

    def reset(self, k: Point) -> None:
        self._by_lane(self._state)[:] = k[:, None]
        arguments = self._bias, self._state, self._field
        self._kernels.lane_fields(self._run.compiling, *self._rows, *arguments)

    def sweep(self, temperatures: Floats) -> None:
        compiling, seed = self._run.compiling, int(self._run.rng.integers(1 << 62))
        shared = self._state, self._field, temperatures / self._unit, self._noise
        if self._binary:
            self._kernels.flip_sweeps(
                compiling, *self._rows, *shared, self._thresholds, self._ceiling, seed
            )
        else:
            self._kernels.heat_bath_sweeps(
                compiling, *self._rows, self._table, self._grid.counts, *shared, seed
            )

    def energies(self) -> Floats:
        energies = np.empty(self.lanes)
        arguments = self._table, self._state, self._field, energies
        self._kernels.lane_energies(self._run.compiling, *arguments)
        return energies * self._unit

    def resample(self, pressure: float) -> None:
        choice = self.energies(), pressure, self._run.rng.random()
        for array in (self._state, self._field):
            self._kernels.resample(self._run.compiling, array, *choice)

    def harvest(self, elite: Point | None) -> Point:
        grid, run = self._grid, self._run
        order = self.energies().argsort()
        k = self.replica(order[0])
        field = grid.field(k)
        if grid.coupling.nnz <= _MAX_GRAFT_DEGREE * grid.n:
            self._graft(k, field, order[1:], elite)
        grid.settle(k, field, run)
        return k

    def _graft(self, k: Point, field: Floats, lanes: Indices, elite: Point | None) -> None:
        """Graft these replicas and then `elite` onto `k`, for as long as that is worth its time."""
        grid, run = self._grid, self._run
        at_once = max(1, int(_GRAFTING_SECONDS / grid.sweep_seconds))
        batches = (self._replicas(lanes[i : i + at_once]) for i in range(0, len(lanes), at_once))
        for donors in itertools.chain(batches, [] if elite is None else [elite[None]]):
            if run.seconds_left < 10 * grid.sweep_seconds or run.stopped:
                return
            arguments = grid.table, grid.counts, k, field, donors, grid.mirrored
            changed = single.graft(run.compiling, *grid.rows, *arguments)
            if grid.is_huge and changed <= _LEAST_GRAFTED * grid.n:
                return

    def replica(self, lane: int) -> Point:
        return np.asarray(self._replicas([lane])[0])

    def _replicas(self, lanes: Indices | list[int]) -> Point:
        k = self._by_lane(self._state).T[lanes].astype(np.int64)
        # A fixed variable among binary ones flips freely, at no cost and to no effect.
        return np.minimum(k, self._grid.counts - 1, order="C")

    def _by_lane(self, array: Numbers) -> Numbers:
        return array.reshape(-1, self.lanes)

    def _convert(self, values: Floats, dtype: np.dtype[np.generic]) -> Numbers:
        scaled = values / self._unit
        return (np.rint(scaled, out=scaled) if dtype.kind == "i" else scaled).astype(dtype)


def _integer_units(grid: QuadraticGrid, finest: float) -> tuple[float, np.dtype[np.generic]]:
    """A unit and an integer type that holds every field of a binary grid in that unit."""
    weights, linear = grid.coupling.data, grid.table[:, 1] - grid.table[:, 0]
    halves = np.full(grid.n, 0.5)
    middle, spread = linear + grid.coupling @ halves, grid.with_weights(np.abs(weights)) @ halves
    reach = float((np.abs(middle) + spread).max()) or 1.0
    exponent, exact = unit_exponent(weights, linear), 0.0
    if exponent > -60 and reach < 2.0 ** (52 + exponent):
        divisor = 0
        # Usually the first few entries already have no common factor.
        for part in (linear, weights[:64], weights[64:]):
            if divisor != 1:
                divisor = np.gcd.reduce(np.ldexp(part, -exponent).astype(np.int64), initial=divisor)
        exact = math.ldexp(int(divisor) or 1, exponent)
    # Rounding can add half a unit to a field for each of its terms.
    terms = int(np.diff(grid.coupling.indptr).max()) + 1
    for dtype in (np.int8, np.int16, np.int32):
        top = int(np.iinfo(dtype).max)
        # A weight is the difference of two fields. If it wraps, so does the sum, back again.
        if reach <= exact * top:
            return exact, np.dtype(dtype)
        if top > terms and reach / (top - terms) <= finest / _ROUNDING_ROOM:
            return reach / (top - terms), np.dtype(dtype)
    return reach / 2**29, np.dtype(np.int32)


def _float_units(grid: QuadraticGrid, finest: float) -> tuple[float, np.dtype[np.generic]]:
    """A power of two near the table's size, and a float type that shows `finest` beside it."""
    largest = max(np.abs(grid.table).max(), np.abs(grid.coupling.data).max(initial=0.0))
    dtype = np.float32 if largest < 1e6 * finest else np.float64
    return math.ldexp(1.0, math.frexp(largest)[1]), np.dtype(dtype)
