"""Loops on one point `k` of Σ_i table[i, k_i] + k'Ck/2, in float64. Each keeps `field` = Ck."""

from __future__ import annotations

import numpy as np

from discopt._kernels.arrays import Columns
from discopt._kernels.jit import Kernel
from discopt._support.arrays import Floats, Indices, Int64s


@Kernel
def settle(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    table: Floats,
    counts: Int64s,
    k: Indices,
    field: Floats,
    rises: Floats,
    sweeps: int,
) -> bool:
    """Move each variable to the best value on its line, and return whether all are there.

    `rises[i]` gets the cost of variable i's cheapest other value.
    """
    for _ in range(sweeps):
        settled = True
        for i in range(len(k)):
            here = table[i, k[i]] + field[i] * k[i]
            least, best = np.inf, k[i]
            for value in range(counts[i]):
                there = table[i, value] + field[i] * value
                if there < least and value != k[i]:
                    least, best = there, value
            rises[i] = least - here
            if rises[i] < -1e-14 * (abs(table[i, k[i]]) + abs(table[i, best])):
                for entry in range(starts[i], starts[i + 1]):
                    field[columns[entry]] += weights[entry] * (best - k[i])
                k[i] = best
                settled = False
        if settled:
            return True
    return False


@Kernel
def graft(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    table: Floats,
    counts: Int64s,
    k: Indices,
    field: Floats,
    donors: Indices,
    mirrored: bool,
) -> int:
    """Copy into `k` each connected patch of its differences from each donor that does no harm.

    A donor's patches do not interact, so this picks the best of all their combinations. If f is
    `mirrored`, each donor's reverse gives too. Return how many values were copied.
    """
    unvisited, members = np.empty(len(k), np.bool_), np.empty(len(k) + 1, np.int64)
    donor, images, changed = np.empty(len(k), np.int64), 2 if mirrored else 1, 0
    for turn in range(images * len(donors)):
        is_image, row = turn % images, turn // images
        for i in range(len(k)):
            donor[i] = counts[i] - 1 - donors[row, i] if is_image else donors[row, i]
            unvisited[i] = donor[i] != k[i]
        for root in range(len(k)):
            if not unvisited[root]:
                continue
            members[0], unvisited[root] = root, False
            done, found, change = 0, 1, 0.0
            while done < found:
                i = members[done]
                done += 1
                pull = 0.0
                for entry in range(starts[i], starts[i + 1]):
                    j = columns[entry]
                    pull += weights[entry] * (donor[j] - k[j])
                    members[found] = j
                    found += unvisited[j]
                    unvisited[j] = False
                change += table[i, donor[i]] - table[i, k[i]]
                change += (donor[i] - k[i]) * (field[i] + 0.5 * pull)
            if change <= 0:
                changed += found
                for member in range(found):
                    i = members[member]
                    for entry in range(starts[i], starts[i + 1]):
                        field[columns[entry]] += weights[entry] * (donor[i] - k[i])
                    k[i] = donor[i]
    return changed


@Kernel
def tabu_steps(
    starts: Indices,
    columns: Columns,
    weights: Floats,
    table: Floats,
    counts: Int64s,
    k: Indices,
    field: Floats,
    free_at: Int64s,
    best: Indices,
    energies: Floats,
    tenures: Int64s,
    clock: int,
) -> None:
    """Take the best allowed move once for each tenure, which is how long it then stays fixed.

    `energies` holds the current energy and that of `best`. A move to a new best is always allowed.
    """
    n = len(k)
    costs, targets = np.empty(n), np.empty(n, np.int64)
    moved = -1
    for step in range(len(tenures)):
        first, last = (0, n) if moved < 0 else (starts[moved] - 1, starts[moved + 1])
        for entry in range(first, last):
            i = entry if moved < 0 else moved if entry == first else np.int64(columns[entry])
            least, target = np.inf, k[i]
            for value in range(counts[i]):
                there = table[i, value] + field[i] * value if value != k[i] else np.inf
                target = value if there < least else target
                least = min(least, there)
            costs[i], targets[i] = least - table[i, k[i]] - field[i] * k[i], target
        now = clock + step
        to_record = (energies[1] - energies[0]) * (1 + 1e-9)
        # Scanning from a different place each time spreads the ties.
        least, chosen, origin = np.inf, -1, (now * 2654435761 + tenures[step] * 40503) % n
        for low, high in ((origin, n), (0, origin)):
            for i in range(np.uint64(low), np.uint64(high)):
                if costs[i] < least and (free_at[i] <= now or costs[i] < to_record):
                    least, chosen = costs[i], int(np.int64(i))
        if chosen < 0:
            continue
        moved = chosen
        for entry in range(starts[moved], starts[moved + 1]):
            field[columns[entry]] += weights[entry] * (targets[moved] - k[moved])
        k[moved], free_at[moved] = targets[moved], now + 1 + tenures[step]
        energies[0] += least
        if energies[0] < energies[1]:
            energies[1] = energies[0]
            for i in range(n):
                best[i] = k[i]
