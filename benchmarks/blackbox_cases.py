"""Classic functions on integer boxes, with their known minima, and disguised copies of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    func: Callable
    n: int
    lower: int
    upper: int
    target: float

    @property
    def bounds(self):
        return [(self.lower, self.upper)] * self.n


def colville(x):
    a, b, c, d = x.tolist()
    bends = 100 * (a * a - b) ** 2 + 90 * (c * c - d) ** 2 + (a - 1) ** 2 + (c - 1) ** 2
    return bends + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def goldstein_price(x):
    u, v = (x[0] + x[1]) / 1000, (2 * x[0] - 3 * x[1]) / 1000
    return (1 + (u + 1) ** 2 * (3 * u * u - 14 * u + 19)) * (30 + v * v * (3 * v * v - 16 * v + 18))


def beale(x):
    a, b = (x / 1000).tolist()
    return sum((c - a * (1 - b**k)) ** 2 for k, c in ((1, 1.5), (2, 2.25), (3, 2.625)))


def powell(x):
    a, b, c, d = (x / 1000).tolist()
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def rosenbrock(x):
    bend, slope = x[1:] - x[:-1] ** 2, x[:-1] - 1
    return float(100 * bend @ bend + slope @ slope)


def chain(x):
    n, bend = len(x), x[:-1] ** 2 - x[1:]
    return float(n * (n - np.arange(1, n)) @ bend**2 + (x[0] - 1) ** 2 + (x[-1] - 1) ** 2)


def gear(x):
    a, b, c, d = x.tolist()
    return (a * b / (c * d) - 1 / 6.931) ** 2


def rastrigin(x):
    y = (x + 20 - 17 * np.arange(len(x)) % 41) / 10
    return float(y @ y + 10 * (1 - np.cos(2 * np.pi * y)).sum())


def labs(x):
    sidelobes = np.convolve(2 * x - 1, 2 * x[::-1] - 1)[: len(x) - 1]
    return float(sidelobes @ sidelobes)


CASES = {
    "colville": Case(colville, 4, -10, 10, 0),
    "goldstein-price": Case(goldstein_price, 2, -2000, 2000, 3 + 1e-9),
    "beale": Case(beale, 2, -10000, 10000, 0),
    "powell": Case(powell, 4, -10000, 10000, 0),
    "rosenbrock-25": Case(rosenbrock, 25, -5, 5, 0),
    "chain-25": Case(chain, 25, -5, 5, 0),
    "gear": Case(gear, 4, 12, 60, 2.701e-12),
    "rastrigin-20": Case(rastrigin, 20, -50, 50, 0),
    "labs-20": Case(labs, 20, 0, 1, 26),
}


def disguised(case, seed):
    """A function and bounds with variables permuted, mirrored and shifted at random.

    A box that is symmetric about 0 also slides by up to a fifth of its width, so that the optimum
    leaves its centre.
    """
    rng = np.random.default_rng([seed, 1])
    order, signs = rng.permutation(case.n), rng.choice([-1, 1], case.n)
    shift, room = rng.integers(-1000, 1000, case.n), (case.upper - case.lower) // 5
    slide = rng.integers(-room, room + 1, case.n) * (case.lower == -case.upper)
    ends = np.array([[case.lower], [case.upper]]) + slide[order.argsort()]
    bounds = np.sort(signs * ends + shift, axis=0).T
    return (lambda x: case.func((signs * (x - shift))[order])), bounds.tolist()
