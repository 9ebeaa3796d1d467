"""Annealing many replicas at once, one in each SIMD lane.

A problem is Σ_i table[i, k_i] + k'Ck/2 over k_i in range(counts[i]), with C in CSR form (`starts`,
`columns`, `weights`). `state` holds k and `field` holds Ck, both flat and indexed
[variable, replica]. Randomness is read from a shuffled pool, at a fresh offset for each draw.
"""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels.arrays import Columns, Numbers
from discopt._kernels.jit import Kernel
from discopt._kernels.lanes.simd import (
    any_lane,
    lane_count,
    lanes_of,
    load,
    store,
    times_sign,
    where,
)
from discopt._support.arrays import Floats, Indices, Int64s

__all__ = ["POOL", "flip_sweeps", "heat_bath_sweeps", "lane_count", "lane_energies", "lane_fields"]

# A larger pool repeats itself less, and fits the cache worse. The `binary` suite would show it.
_POOL_BITS = 13
POOL = 1 << _POOL_BITS
"""The number of offsets into a pool, which runs on past them by the length of a draw."""

# A linear congruential generator; its top bits choose the offset.
MULTIPLIER = np.uint64(6364136223846793005)
INCREMENT = np.uint64(1442695040888963407)
TOP = np.uint64(64 - _POOL_BITS)


@Kernel
def lane_fields(
    starts: Indices,
    columns: Columns,
    weights: Numbers,
    bias: Numbers,
    state: Numbers,
    field: Numbers,
) -> None:
    """Set `field` to bias + Ck."""
    lanes = len(state) // len(bias)
    for i in range(len(bias)):
        total = load(state, i * lanes) * 0 + bias[i]
        for entry in range(starts[i], starts[i + 1]):
            total = total + load(state, columns[entry] * lanes) * weights[entry]
        store(field, i * lanes, total)


@Kernel
def lane_energies(table: Numbers, state: Numbers, field: Numbers, energies: Floats) -> None:
    """Set each replica's energy to Σ_i table[i, k_i] + k·field/2."""
    lanes = len(energies)
    for lane in range(lanes):
        energies[lane] = 0.0
    for i in range(len(table)):
        for lane in range(lanes):
            at = np.uint64(i * lanes + lane)
            # A binary table begins with 0, and a product vectorises where a lookup does not.
            is_binary = table.shape[1] == 2
            own = table[i, 1] * state[at] if is_binary else table[i, np.uint32(state[at])]
            energies[lane] += own + 0.5 * state[at] * field[at]


@Kernel
def resample(array: Numbers, energies: Floats, pressure: float, offset: float) -> None:
    """In each row, replace unlikely replicas by copies of likely ones, by systematic resampling.

    A replica's weight is exp(-pressure·energy), and `offset` is a uniform draw.
    """
    lanes, least = len(energies), energies[0]
    for energy in energies:
        least = min(least, energy)
    total = 0.0
    for energy in energies:
        total += math.exp((least - energy) * pressure)
    dropped, spare = np.empty(lanes, np.int64), np.empty(lanes, np.int64)
    drops, spares, running, marked = 0, 0, 0.0, 0
    for lane in range(lanes):
        running += math.exp((least - energies[lane]) * pressure)
        mark = min(int(running * lanes / total + offset), lanes)
        if mark == marked:
            dropped[drops] = lane
            drops += 1
        for _ in range(mark - marked - 1):
            spare[spares] = lane
            spares += 1
        marked = mark
    for pair in range(min(drops, spares)):
        for row in range(0, len(array), lanes):
            array[np.uint64(row + dropped[pair])] = array[np.uint64(row + spare[pair])]


@Kernel
def flip_sweeps(
    starts: Indices,
    columns: Columns,
    weights: Numbers,
    state: Numbers,
    field: Numbers,
    temperatures: Floats,
    exponentials: Numbers,
    thresholds: Numbers,
    ceiling: float,
    seed: int,
) -> None:
    """Sweep binary variables once at each temperature, in integer arithmetic.

    `field` includes the linear term, so it is the cost of going from 0 to 1. A flip is taken with
    probability min(1, exp(-cost/T)): the Metropolised heat bath, which moves more often.
    """
    n = len(starts) - 1
    lanes = lanes_of(state)
    random = np.uint64(seed)
    scaled_for = np.inf
    for temperature in temperatures:
        if not 0.99 * scaled_for <= temperature <= scaled_for:
            scaled_for = temperature
            scale, top = np.float32(temperature), np.float32(ceiling)
            for at in range(len(thresholds)):
                thresholds[at] = np.int32(min(exponentials[at] * scale, top))
        for i in range(n):
            random = random * MULTIPLIER + INCREMENT
            old, cost = load(state, i * lanes), load(field, i * lanes)
            flips = where(old == 0, cost, cost * -1) <= load(thresholds, random >> TOP)
            if any_lane(flips):
                step = where(flips, old * -2 + 1, 0)
                store(state, i * lanes, old + step)
                for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                    at = columns[entry] * lanes
                    store(field, at, load(field, at) + times_sign(step, weights[entry]))


@Kernel
def heat_bath_sweeps(
    starts: Indices,
    columns: Columns,
    weights: Numbers,
    table: Numbers,
    counts: Int64s,
    state: Numbers,
    field: Numbers,
    temperatures: Floats,
    gumbels: Numbers,
    seed: int,
) -> None:
    """Draw each variable from its whole line, once at each temperature.

    The least of energy - T·Gumbel noise is a Boltzmann draw, and needs no exponential.
    """
    lanes = lanes_of(state)
    random = np.uint64(seed)
    for temperature in temperatures:
        for i in range(len(counts)):
            random = random * MULTIPLIER + INCREMENT
            noise = np.int64(random >> TOP)
            old, slope = load(state, i * lanes), load(field, i * lanes)
            new = linear = slope * 0
            least = load(gumbels, noise) * -temperature + table[i, 0]
            for k in range(1, counts[i]):
                linear = linear + slope
                energy = linear + table[i, k] - load(gumbels, noise + k * lanes) * temperature
                lower = energy < least
                least = where(lower, energy, least)
                new = where(lower, k, new)
            if any_lane(new != old):
                step = new - old
                store(state, i * lanes, new)
                for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                    at = columns[entry] * lanes
                    store(field, at, load(field, at) + step * weights[entry])
