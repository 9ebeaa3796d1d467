"""Finding odd cycles that a fractional cut violates."""

from __future__ import annotations

import numpy as np

from discopt._kernels.jit import Kernel
from discopt._support.arrays import Floats, Indices


@Kernel
def violated_cycles(
    starts: Indices,
    neighbours: Indices,
    edges: Indices,
    products: Floats,
    sources: Indices,
    toll: float,
    work: int,
    members: Indices,
    ends: Indices,
) -> tuple[int, int]:
    """From each source, look for a closed walk of length below 1 with an odd number of crossings.

    An edge whose two spins have the product t is (1 - t)/2 long, or (1 + t)/2 as a crossing, plus
    `toll`. Dijkstra's search runs on the states 2·node + parity. A cycle's edges go to `members`,
    as -1 - edge for a crossing, and end at `ends`. It pauses after about `work` edges, and returns
    how many sources it has done and how many cycles it has found.
    """
    states = 2 * (len(starts) - 1)
    distances, reached = np.full(states, np.inf), np.empty(states, np.int64)
    before, via = np.empty(states, np.int64), np.empty(states, np.int64)
    keys, heap = np.empty(4 * len(edges) + 2), np.empty(4 * len(edges) + 2, np.int64)
    found = used = 0
    for done in range(len(sources)):
        if work < 0 or used + states > len(members):
            return done, found
        origin = 2 * sources[done]
        distances[origin], reached[0], touched = 0.0, origin, 1
        keys[1], heap[1], size = 0.0, origin, 1
        shortest, meeting = 1.0 - 1e-4, -1
        while size and 2 * keys[1] < shortest:
            distance, state = keys[1], heap[1]
            key, item, size, at = keys[size], heap[size], size - 1, 1
            while 2 * at <= size:
                child = 2 * at + (2 * at < size and keys[2 * at + 1] < keys[2 * at])
                if keys[child] >= key:
                    break
                keys[at], heap[at], at = keys[child], heap[child], child
            keys[at], heap[at] = key, item
            if distance > distances[state]:
                continue
            for entry in range(starts[state >> 1], starts[(state >> 1) + 1]):
                work -= 1
                for crossing in range(2):
                    other = 2 * neighbours[entry] + ((state & 1) ^ crossing)
                    far = distance + toll + (1 + (2 * crossing - 1) * products[edges[entry]]) / 2
                    if far >= min(distances[other], shortest):
                        continue
                    if distances[other] == np.inf:
                        reached[touched], touched = other, touched + 1
                    distances[other], before[other] = far, state
                    via[other] = -1 - edges[entry] if crossing else edges[entry]
                    if far + distances[other ^ 1] < shortest:
                        shortest, meeting = far + distances[other ^ 1], other
                    at = size = size + 1
                    while at > 1 and keys[at >> 1] > far:
                        keys[at], heap[at], at = keys[at >> 1], heap[at >> 1], at >> 1
                    keys[at], heap[at] = far, other
        if meeting >= 0:
            # The two ways to the meeting node, without the stem that they share.
            one, two, back = meeting, meeting ^ 1, len(members)
            while one != two:
                if distances[one] >= distances[two]:
                    members[used], one, used = via[one], before[one], used + 1
                else:
                    members[back - 1], two, back = via[two], before[two], back - 1
            for at in range(back, len(members)):
                members[used], used = members[at], used + 1
            ends[found], found = used, found + 1
        for at in range(touched):
            distances[reached[at]] = np.inf
    return len(sources), found
