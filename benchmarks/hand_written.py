"""The annealing loops that someone would write for one problem, without a framework."""

import math
import random

import numba
import numpy as np


def tour_loop(d, x, hot, cold, steps, draw, source):
    n, temperature = len(x), hot
    cooling = (cold / hot) ** (1 / steps)
    length = 0
    for k in range(n):
        length += d[x[k - 1]][x[k]]
    best, best_x = length, x.copy()
    for _ in range(steps):
        temperature *= cooling
        i, j = int(draw(source) * n), int(draw(source) * n)
        if i > j:
            i, j = j, i
        if i == j or j - i == n - 1:
            continue
        a, b, c, e = x[i - 1], x[i], x[j], x[j + 1 - n]
        change = d[a][c] + d[b][e] - d[a][b] - d[c][e]
        if change <= 0 or (
            change < 19 * temperature and draw(source) < math.exp(-change / temperature)
        ):
            while i < j:
                x[i], x[j] = x[j], x[i]
                i, j = i + 1, j - 1
            length += change
            if length < best:
                best, best_x = length, x.copy()
    return best, best_x


def assignment_loop(f, d, x, hot, cold, steps, draw, source):
    """For symmetric matrices with zeros on their diagonals."""
    n, temperature = len(x), hot
    cooling = (cold / hot) ** (1 / steps)
    cost = 0
    for i in range(n):
        for j in range(n):
            cost += f[i][j] * d[x[i]][x[j]]
    best, best_x = cost, x.copy()
    for _ in range(steps):
        temperature *= cooling
        i, j = int(draw(source) * n), int(draw(source) * n)
        if i == j:
            continue
        from_i, from_j, at_i, at_j = f[i], f[j], d[x[i]], d[x[j]]
        change = 2 * from_i[j] * at_i[x[j]]
        for k in range(n):
            change += (from_i[k] - from_j[k]) * (at_j[x[k]] - at_i[x[k]])
        change *= 2
        if change <= 0 or (
            change < 19 * temperature and draw(source) < math.exp(-change / temperature)
        ):
            x[i], x[j] = x[j], x[i]
            cost += change
            if cost < best:
                best, best_x = cost, x.copy()
    return best, best_x


def on_arrays(loop, matrices, start, *settings):
    return lambda: loop(*matrices, start.copy(), *settings, random.Random.random, random.Random(0))


def on_lists(loop, matrices, start, *settings):
    lists = [matrix.tolist() for matrix in matrices]
    return lambda: loop(*lists, start.tolist(), *settings, random.Random.random, random.Random(0))


def in_numba(loop, matrices, start, *settings):
    compiled, source = numba.njit(error_model="numpy")(loop), np.ones(1, np.uint64)
    compiled(*matrices, start.copy(), *settings[:-1], 1, _draw, source)
    return lambda: compiled(*matrices, start.copy(), *settings, _draw, source)


@numba.njit(inline="always")
def _draw(source):
    """A linear congruential generator: several times faster than Numba's own."""
    source[0] = source[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(source[0] >> np.uint64(11)) * 2.0**-53
