"""Coordinate descent on the low-rank form of the semidefinite relaxation."""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels.arrays import Columns
from discopt._kernels.jit import Kernel
from discopt._support.arrays import Floats, Indices, Int64s

# More give a more accurate multiplier and a slower sweep. The `bounds` suite would show a change.
_BISECTIONS = 24


@Kernel
def mixing_sweeps(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    positions: Floats,
    squares: Floats,
    costs: Floats,
    counts: Int64s,
    vectors: Floats,
    d: Floats,
    sweeps: int,
) -> float:
    """Give each variable its best vector in turn, and return the sum of their own costs.

    A vector stands for a distribution over the variable's values: its first entry is the mean, and
    the rest has the length of the deviation. `d` gets the multiplier at which that is optimal.
    """
    n, rank = vectors.shape
    pull, total = np.empty(rank), 0.0
    for _ in range(sweeps):
        total = 0.0
        for i in range(n):
            for r in range(rank):
                pull[r] = 0.0
            for entry in range(starts[i], starts[i + 1]):
                j, weight = columns[entry], weights[entry]
                for r in range(rank):
                    pull[r] += weight * vectors[j, r]
            sideways = 0.0
            for r in range(1, rank):
                sideways += pull[r] * pull[r]
            # The deviation is √sideways / d. Find the d at which the values can just supply it.
            low, high, mean, cost = math.sqrt(sideways) + 1e-14, 1e5, 0.0, 0.0
            for _ in range(1 if counts[i] == 2 else _BISECTIONS):
                middle = math.sqrt(low * high)
                if counts[i] == 2:
                    tilt = pull[0] + (costs[i, 1] - costs[i, 0]) / 4
                    middle = math.sqrt(tilt * tilt + sideways) + 1e-14
                # Walk the lower hull of cost - d·y² to where adding d·y² back makes it least.
                left, right, share = 0, 0, 0.0
                while left < counts[i] - 1:
                    slope = np.inf
                    for k in range(left + 1, counts[i]):
                        rise = (
                            costs[i, k]
                            - costs[i, left]
                            - middle * (squares[i, k] - squares[i, left])
                        )
                        if rise <= slope * (positions[i, k] - positions[i, left]):
                            slope, right = rise / (positions[i, k] - positions[i, left]), k
                    mean = -(slope / 2 + pull[0]) / middle
                    if mean < positions[i, right]:
                        span = positions[i, right] - positions[i, left]
                        share = max(0.0, (mean - positions[i, left]) / span)
                        break
                    left = right
                mean = positions[i, left] + share * (positions[i, right] - positions[i, left])
                second = squares[i, left] + share * (squares[i, right] - squares[i, left])
                if (second - mean * mean) * middle * middle < sideways:
                    low = middle
                else:
                    high = middle
                cost = costs[i, left] + share * (costs[i, right] - costs[i, left])
                cost += middle * (mean * mean - second) + sideways / middle
                d[i] = middle
            total += cost
            vectors[i, 0] = mean
            for r in range(1, rank):
                vectors[i, r] = -pull[r] / d[i]
    return total
