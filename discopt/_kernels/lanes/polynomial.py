"""Annealing replicas of any polynomial, one in each SIMD lane.

`state` holds each variable's value, flat and indexed [variable, replica]. Nothing else is kept
between updates, so rounding cannot build up.
"""

from __future__ import annotations

import numpy as np

from discopt._kernels.arrays import Columns, Numbers
from discopt._kernels.jit import Kernel
from discopt._kernels.lanes.replicas import INCREMENT, MULTIPLIER, TOP
from discopt._kernels.lanes.simd import lanes_of, load, store, where
from discopt._support.arrays import Floats, Indices, Int64s


@Kernel
def polynomial_sweeps(
    groups: Indices,
    powers: Int64s,
    entries: Indices,
    coefficients: Numbers,
    starts: Columns,
    others: Columns,
    values: Numbers,
    counts: Int64s,
    state: Numbers,
    rises: Numbers,
    lines: Numbers,
    temperatures: Floats,
    gumbels: Numbers,
    seed: int,
) -> None:
    """Draw each variable from its `values`, once at each temperature.

    Variable i has a range of `groups`, one for each of its `powers`. A group has a range of
    `entries`, and an entry is a coefficient times a range of `others`. At temperature 0, `rises`
    gets the cost of each variable's second best value. `lines` is room for one variable's energies.
    """
    lanes = lanes_of(state)
    random = np.uint64(seed)
    for temperature in temperatures:
        for i in range(len(counts)):
            old = load(state, i * lanes)
            zero = old * 0
            for k in range(counts[i]):
                store(lines, k * lanes, zero)
            for group in range(groups[i], groups[i + 1]):
                weight = zero
                for entry in range(np.uint64(entries[group]), np.uint64(entries[group + 1])):
                    term = zero + coefficients[entry]
                    for other in range(starts[entry], starts[entry + np.uint64(1)]):
                        term = term * load(state, others[other] * lanes)
                    weight = weight + term
                for k in range(counts[i]):
                    rise = values[i, k] ** powers[group] - values[i, 0] ** powers[group]
                    store(lines, k * lanes, load(lines, k * lanes) + weight * rise)
            random = random * MULTIPLIER + INCREMENT
            noise = np.int64(random >> TOP)
            new, least, second = old, zero + np.inf, zero + np.inf
            for k in range(counts[i]):
                energy = load(lines, k * lanes) - load(gumbels, noise + k * lanes) * temperature
                lower = energy < least
                second = where(lower, least, where(energy < second, energy, second))
                least, new = where(lower, energy, least), where(lower, values[i, k], new)
            store(state, i * lanes, new)
            store(rises, i * lanes, second - least)


@Kernel
def polynomial_energies(
    coefficients: Numbers, starts: Indices, factors: Indices, state: Numbers, energies: Numbers
) -> None:
    """Set each replica's sum of terms."""
    lanes = lanes_of(state)
    zero = total = load(state, 0) * 0
    for t in range(len(coefficients)):
        term = zero + coefficients[t]
        for factor in range(starts[t], starts[t + 1]):
            term = term * load(state, factors[factor] * lanes)
        total = total + term
    store(energies, 0, total)
