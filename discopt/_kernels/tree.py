"""The inner loops of branch and bound."""

from __future__ import annotations

import math

import numpy as np

from discopt._kernels.jit import Kernel
from discopt._support.arrays import Floats, Indices, Int64s


@Kernel
def order_by_variance(covariance: Floats, spacing: Floats, order: Indices, factor: Floats) -> None:
    """Cholesky with the pivot that varies least, in steps of its own, given those before it.

    `order` gets the pivots, and `factor[i, k]` variable i's entry in column k.
    """
    n = len(order)
    variances = np.empty(n)
    for i in range(n):
        variances[i] = covariance[i, i]
    for k in range(n):
        best = k
        for at in range(k + 1, n):
            i, j = order[at], order[best]
            if variances[i] * spacing[j] ** 2 < variances[j] * spacing[i] ** 2:
                best = at
        pivot = order[best]
        order[best], order[k] = order[k], pivot
        root = math.sqrt(max(variances[pivot], 1e-17 * covariance[pivot, pivot]))
        factor[pivot, k] = root
        for at in range(k + 1, n):
            i = order[at]
            entry = covariance[pivot, i]
            for column in range(k):
                entry -= factor[i, column] * factor[pivot, column]
            factor[i, k] = entry / root
            variances[i] -= factor[i, k] ** 2


@Kernel
def enumerate_points(
    rows: Floats,
    targets: Floats,
    positions: Floats,
    extras: Floats,
    counts: Int64s,
    found: Indices,
    sides: Floats,
    curves: Floats,
    limits: Floats,
    prices: Floats,
    reaches: Floats,
    room: float,
    blur: float,
    step: float,
    nodes: int,
) -> tuple[int, int]:
    """Walk, cheapest first, the k with ‖rows·y - targets‖² + Σ_i extras[i, k_i] ≤ room.

    `rows` is lower triangular and y_i = positions[i, k_i]. Two totals within `blur` cannot be told
    apart, so `found` gets every such rival of the lowest. Returns how many that is, and the nodes
    to spare, which is -1 if the walk was cut short.

    A point must also have sides[r]·y + y'·curves[r]·y ≤ limits[r], and its slack there adds to its
    total at prices[r]. The curves belong to the last constraints. The first ones are watched all
    the way down: the variables after i can move constraint r by reaches[i, r] at most.
    """
    n, width = positions.shape
    # sums[i, j] is row i's residual over the first j variables, and good for j ≤ fresh[i].
    sums, fresh = np.empty((n, n + 1)), np.zeros(n + 1, np.int64)
    totals, choices = np.empty((n, width)), np.empty((n, width), np.int64)
    pending, y, steps_per_unit = np.zeros(n, np.int64), np.empty(n), np.empty(n)
    for i in range(n):
        sums[i, 0] = -targets[i]
        steps_per_unit[i] = 1 / (rows[i, i] * (positions[i, 1] - positions[i, 0]))
    watched = reaches.shape[1]
    slacks = np.empty((n + 1, watched))
    for r in range(watched):
        slacks[0, r] = limits[r]
    one, last = np.uint64(1), np.uint64(n - 1)
    depth, total, count, lowest = np.uint64(0), 0.0, 0, np.inf
    if room < 0:
        return 0, nodes
    while nodes > 0:
        nodes -= 1
        first = np.uint64(fresh[depth])
        residual = sums[depth, first]
        for j in range(first, depth):
            residual += rows[depth, j] * y[j]
            sums[depth, np.uint64(j + one)] = residual
        fresh[depth + one] = min(fresh[depth + one], fresh[depth])
        fresh[depth] = np.int64(depth) - 1
        children = np.uint64(0)
        low, high = 0.0, counts[depth] - 1.0
        if high > 3:
            # Positions are evenly spaced, so the values within reach form one stretch.
            reach = math.sqrt(room - total)
            origin = residual + rows[depth, depth] * positions[depth, 0]
            low = min(max(low, (-reach - origin) * steps_per_unit[depth] + 0.999), high + 1)
            high = max(min(high, (reach - origin) * steps_per_unit[depth] + 0.001), -1.0)
        for k in range(np.uint64(low), np.uint64(high + 1)):
            miss = residual + rows[depth, depth] * positions[depth, k]
            child = total + extras[depth, k] + miss * miss
            if child <= room:
                at = children
                while at and totals[depth, at - one] < child:
                    totals[depth, at] = totals[depth, at - one]
                    choices[depth, at] = choices[depth, at - one]
                    at -= one
                totals[depth, at], choices[depth, at] = child, k
                children += one
        while True:
            while not children or totals[depth, children - one] > room:
                if not depth:
                    return count, max(nodes, 0)
                depth -= one
                children = np.uint64(pending[depth])
            children -= one
            pending[depth], total = children, totals[depth, children]
            if len(limits):
                y[depth] = positions[depth, np.uint64(choices[depth, children])]
                is_violated, priced = False, total
                for r in range(watched):
                    slack = slacks[depth, r] - sides[r, depth] * y[depth]
                    slacks[depth + one, r] = slack
                    is_violated |= slack + reaches[depth, r] < 0
                    priced += prices[r] * max(slack - reaches[depth, r], 0.0)
                for r in range(watched, len(limits) if depth == last else 0):
                    slack, curve = limits[r], r - len(limits) + len(curves)
                    for i in range(n):
                        slope = sides[r, i]
                        for other in range(n if curve >= 0 else 0):
                            slope += curves[curve, i, other] * y[other]
                        slack -= slope * y[i]
                    is_violated, priced = is_violated or slack < 0, priced + prices[r] * slack
                    nodes -= 1
                    if is_violated:
                        break
                if is_violated or priced > room:
                    continue
            if depth < last:
                break
            if total < lowest - blur:
                count = 0
            if count == len(found):
                return count, -1
            for i in range(n):
                found[count, i] = choices[i, pending[i]]
            count, lowest = count + 1, min(lowest, total)
            room = min(room, total + blur - step)
        y[depth] = positions[depth, np.uint64(choices[depth, children])]
        depth += one
    return count, -1
