"""A polynomial with any cross terms on a grid, and its replicas."""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels.jit import load_numba
from discopt._scheduling import costs
from discopt._support.arrays import Int64s
from discopt.box import Floats, Point
from discopt.objectives.polynomial import PolynomialObjective
from discopt.run import Run
from discopt.searches._annealing.temperatures import Schedule
from discopt.searches._grids.grid import Grid
from discopt.searches._grids.lanes import aligned, noise_pool

# More reach a minimum more surely, and make each harvest slower: suite `polynomial`.
_SETTLING_SWEEPS = 8


class PolynomialGrid(Grid):
    """`values[i, k]` is what variable i stands for at k."""

    def __init__(
        self, form: PolynomialObjective, origin: Point, stride: Int64s, counts: Int64s
    ) -> None:
        super().__init__(origin, stride, counts)
        self.form = form
        k = np.minimum(np.arange(counts.max())[:, None], counts - 1)
        self.values = form.factors_at(self.point(k)).T

    def energy(self, k: Point) -> float:
        return self.form(self.point(k))


class PolynomialReplicas:
    """See `Replicas`."""

    def __init__(self, grid: PolynomialGrid, run: Run) -> None:
        with run.compiling():
            load_numba()
            from discopt._kernels.lanes import polynomial, replicas
        self._kernels, self._grid, self._run = polynomial, grid, run
        self._resample = replicas.resample
        terms, view = grid.form.flat_terms, grid.form.flat_terms.incidence
        box = grid.form.domain
        reach = np.maximum(np.maximum(box.upper, -box.lower), 1).astype(np.float64)
        sizes = np.abs(terms.each(reach))
        narrow = sizes.sum() < 2**23 * grid.form.resolution() and reach.max() < 2**23
        dtype = np.dtype(np.float32 if narrow else np.float64)
        self._unit = math.ldexp(1.0, math.frexp(sizes.max())[1])
        coefficients = (terms.coefficients / self._unit).astype(dtype)
        self._terms = coefficients, terms.starts, terms.factors
        self._problem = (
            *(view.groups, view.powers, view.entries, coefficients[view.terms]),
            *(view.starts.astype(np.uint32), view.others.astype(np.uint32)),
            *(np.ascontiguousarray(grid.values, dtype), grid.counts),
        )
        self.lanes = replicas.lane_count(dtype)
        self._state, self._rises, self._lines = (
            aligned(rows * self.lanes, dtype) for rows in (grid.n, grid.n, grid.values.shape[1])
        )
        self._noise = noise_pool(replicas.POOL, dtype.name)
        factors = len(view.others) + len(view.terms)
        self.sweep_seconds = costs.polynomial_sweep(dtype.itemsize, factors, grid.values.size)
        self.harvest_seconds = 3 * _SETTLING_SWEEPS * self.sweep_seconds

    def measure(self) -> Schedule:
        """Read a schedule off the local minima that random starts lead to."""
        grid = self._grid
        starts = self._run.rng.integers(grid.counts[:, None], size=(grid.n, self.lanes))
        self._state[:] = np.take_along_axis(grid.values, starts, axis=1).ravel()
        self._settle()
        return Schedule.from_rises(self._rises.astype(np.float64) * self._unit)

    def reset(self, k: Point) -> None:
        self._state.reshape(-1, self.lanes)[:] = self._grid.values[np.arange(len(k)), k, None]

    def sweep(self, temperatures: Floats) -> None:
        state = self._state, self._rises, self._lines
        noise = temperatures / self._unit, self._noise, int(self._run.rng.integers(1 << 62))
        self._kernels.polynomial_sweeps(self._run.compiling, *self._problem, *state, *noise)

    def energies(self) -> Floats:
        energies = np.empty(self.lanes, self._state.dtype)
        self._kernels.polynomial_energies(self._run.compiling, *self._terms, self._state, energies)
        return energies.astype(np.float64) * self._unit

    def resample(self, pressure: float) -> None:
        run = self._run
        self._resample(run.compiling, self._state, self.energies(), pressure, run.rng.random())

    def harvest(self, elite: Point | None) -> Point:
        warm = self._state.copy()
        self._settle()
        best = self.replica(int(self.energies().argmin()))
        self._state[:] = warm
        return best

    def replica(self, lane: int) -> Point:
        values = self._state[lane :: self.lanes]
        return np.asarray((self._grid.values == values[:, None]).argmax(axis=1))

    def _settle(self) -> None:
        for _ in range(_SETTLING_SWEEPS):
            before = self._state.copy()
            self.sweep(np.zeros(1))
            if self._run.stopped or (before == self._state).all():
                break
