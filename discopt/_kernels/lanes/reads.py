"""Sweeps of independent reads of a quadratic in two-valued variables.

The energy is h·x + x'Cx/2, with C in CSR form (`starts`, `columns`, `weights`). A row of `states`
holds x, and that row of `fields` holds h + Cx. A variable's two values add up to `total`, so a flip
moves it by `total - 2·x`, at a cost of that step times its field. Each kernel sweeps every row once
at each of `betas`, and takes a flip if beta times its cost is within a random threshold.
"""

from __future__ import annotations

import numpy as np

from discopt._kernels.arrays import Columns
from discopt._kernels.jit import Kernel
from discopt._kernels.lanes.noise import MAX_THRESHOLD, STRIDE, draw_thresholds, random_index
from discopt._kernels.lanes.simd import any_lane, lane_count, load, store, where
from discopt._support.arrays import Floats, Indices

LANES = lane_count(np.dtype(np.float64))

# Thresholds are drawn this many at a time: a multiple of LANES that stays in the nearest cache.
# The `sampler` suite would show a change.
_DRAWN = 512


@Kernel
def sweep_reads(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    total: float,
    states: Floats,
    fields: Floats,
    betas: Floats,
    gibbs: bool,
    seed: int,
    random_order: bool,
) -> None:
    """Each row is one read. With `random_order`, each step picks its variable at random."""
    n = len(starts) - 1
    thresholds, words = np.empty(_DRAWN), np.empty(_DRAWN // 2, np.uint64)
    counter, used = np.uint64(seed), _DRAWN
    for row in range(len(states)):
        state, field = states[row], fields[row]
        for beta in betas:
            for turn in range(n):
                i = np.uint64(turn)
                if random_order:
                    counter += STRIDE
                    i = random_index(counter, n)
                step = total - 2 * state[i]
                cost = step * field[i] * beta
                if cost >= MAX_THRESHOLD:
                    continue
                if used == _DRAWN:
                    counter, used = draw_thresholds(thresholds, words, counter, gibbs), 0
                flips = cost <= thresholds[np.uint64(used)]
                used += 1
                if flips:
                    state[i] += step
                    first, last = starts[i], starts[i + np.uint64(1)]
                    for entry in range(np.uint64(first), np.uint64(last)):
                        field[columns[entry]] += step * weights[entry]


@Kernel
def sweep_lanes_of_reads(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    total: float,
    states: Floats,
    fields: Floats,
    betas: Floats,
    gibbs: bool,
    seed: int,
) -> None:
    """Each row is `LANES` reads, indexed [variable, lane]."""
    n = len(starts) - 1
    thresholds, words = np.empty(_DRAWN), np.empty(_DRAWN // 2, np.uint64)
    counter, used = np.uint64(seed), _DRAWN
    for row in range(len(states)):
        state, field = states[row], fields[row]
        for beta in betas:
            for i in range(n):
                old = load(state, i * LANES)
                step = old * -2 + total
                cost = step * load(field, i * LANES) * beta
                if not any_lane(cost < MAX_THRESHOLD):
                    continue
                if used == _DRAWN:
                    counter, used = draw_thresholds(thresholds, words, counter, gibbs), 0
                flips = cost <= load(thresholds, used)
                used += LANES
                if any_lane(flips):
                    step = where(flips, step, 0)
                    store(state, i * LANES, old + step)
                    for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                        at = columns[entry] * LANES
                        store(field, at, load(field, at) + step * weights[entry])
