"""Seeded models with equations, of the kinds that people bring to an annealer as penalties.

`make("pick-200-1")` is the family, a size and a seed.
"""

from typing import NamedTuple

import numpy as np

# Proven for the knapsack and the shares; otherwise the best values seen.
BEST_VALUES = {
    "pick-200-1": -7306,
    "bisect-300-1": 413,
    "tour-25-1": 3838,
    "assign-20-1": 4695,
    "knapsack-150-1": -6111,
    "shares-8-1": -1898.59,
    "shares-20-1": -3697.70,
    "shares-40-1": -4702.30,
}


class Model(NamedTuple):
    """Minimise x'Qx + c'x over 0 <= x <= upper, subject to Ax = b."""

    Q: np.ndarray
    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    upper: np.ndarray
    weight: float
    """The weight that a careful user would give the penalties."""
    clashes: np.ndarray | float = 0.0
    """Pairs that must not both be 1, which only the penalty form has."""

    def penalised(self, factor):
        """Q, c and the constant of cost + factor·weight·(‖Ax − b‖² + clashes)."""
        A, b, weight = self.A, self.b, factor * self.weight
        Q = self.Q + weight * (A.T @ A + self.clashes)
        return Q, self.c - 2 * weight * b @ A, weight * b @ b


def _binary(Q, c, A, b, weight, clashes=0.0):
    return Model(Q, c, A, b, np.ones(len(c), np.int64), weight, clashes)


def _one_to_one(n):
    return np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])


def pick(n, rng):
    """Choose 15% of the items, with a cost for each pair."""
    Q = np.triu(rng.integers(-50, 51, (n, n))).astype(float)
    return _binary(Q, np.zeros(n), np.ones((1, n)), np.array([n * 15 // 100], float), 1000)


def bisect(n, rng):
    """Cut a sparse graph into halves, across as few edges as possible."""
    W = np.triu(rng.random((n, n)) < 10 / n, 1).astype(float)
    degrees = (W + W.T).sum(1)
    return _binary(-2 * W, degrees, np.ones((1, n)), np.array([n // 2], float), degrees.max())


def tour(n, rng):
    """The travelling salesman, with a variable for each city and position."""
    sites = rng.random((n, 2)) * 1000
    D = np.rint(np.linalg.norm(sites[:, None] - sites, axis=2))
    Q = np.kron(D, np.roll(np.eye(n), 1, axis=1))
    return _binary(Q, np.zeros(n * n), _one_to_one(n), np.ones(2 * n), D.max())


def assign(n, rng):
    """Quadratic assignment, with a variable for each facility and site."""
    flow, sites = np.triu(rng.integers(0, 10, (n, n)), 1), rng.integers(0, 10, (n, 2))
    D = np.abs(sites[:, None] - sites).sum(axis=2)
    weight = float((flow + flow.T).sum(1).max() * D.max()) / 2
    return _binary(np.kron(flow, D) * 1.0, np.zeros(n * n), _one_to_one(n), np.ones(2 * n), weight)


def knapsack(n, rng):
    """A knapsack whose inequality has become an equation, with binary slack."""
    weights, profits = rng.integers(10, 100, n), rng.integers(10, 100, n)
    capacity = int(weights.sum()) // 2
    slack = 2 ** np.arange(capacity.bit_length())
    c, A = np.r_[-profits, 0 * slack] * 1.0, np.r_[weights, slack][None] * 1.0
    return _binary(np.zeros((len(c), len(c))), c, A, np.array([capacity], float), 100)


def shares(n, rng):
    """A portfolio of whole shares that spends a budget: convex, integer and a narrow valley."""
    prices, budget = rng.integers(20, 400, n), 50_000
    factors = rng.normal(size=(n, 3)) / 10
    risk = (factors @ factors.T + np.diag(rng.uniform(0.01, 0.05, n))) * np.outer(prices, prices)
    gain = rng.uniform(0.02, 0.12, n) * prices
    return Model(
        risk / 1e4, -gain, prices[None] * 1.0, np.array([budget], float), budget // prices, 1
    )


def colour(n, rng):
    """Colour a graph of mean degree 24 with eight colours, of which the later cost more."""
    colours, edges = 8, np.triu(rng.random((n, n)) < 24 / n, 1) * 1.0
    prices = np.tile(np.arange(colours, dtype=float), n)
    A, clashes = np.kron(np.eye(n), np.ones(colours)), np.kron(edges, np.eye(colours))
    return _binary(0 * clashes, prices, A, np.ones(n), 2 * colours, clashes)


def schedule(n, rng):
    """Start each of n jobs on one of two machines, without overlap, to finish weighty ones soon."""
    lengths, urgencies = rng.integers(1, 6, n), rng.integers(1, 10, n)
    horizon = int(lengths.sum()) // 2 + 5
    job, machine, begin = np.indices((n, 2, horizon)).reshape(3, -1)
    end = begin + lengths[job]
    overlap = (begin[:, None] < end) & (begin < end[:, None])
    clashes = overlap & (machine[:, None] == machine) & (job[:, None] < job)
    cost, A = urgencies[job] * end * 1.0, (job == np.arange(n)[:, None]) * 1.0
    return _binary(0.0 * clashes, cost, A, np.ones(n), 1.2 * cost.max(), clashes * 1.0)


FAMILIES = {f.__name__: f for f in (pick, bisect, tour, assign, knapsack, shares, colour, schedule)}


def make(name):
    family, size, seed = name.split("-")
    return FAMILIES[family](int(size), np.random.default_rng(int(seed)))
