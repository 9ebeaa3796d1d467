"""Small random problems, and their answers by enumeration in exact fractions."""

import itertools
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import attrs
import numpy as np
import pytest

import discopt as do

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="no public instances in ../shared/data")


def published(*formats):
    """(path, best value, whether it is proven) for each public instance in these formats."""
    if not DATA.is_dir():
        return []
    rows = [line.split("\t") for line in (DATA / "INDEX.tsv").read_text().splitlines()[1:]]
    return [(row[0], float(row[3]), row[4] == "optimal") for row in rows if row[1] in formats]


class Small:
    """A POP_I problem that evaluates itself from the formula, without discopt."""

    def __init__(self, A, a, b, lower, upper):
        self.A, self.a, self.b = np.asarray(A, float), np.asarray(a, float), b
        self.lower, self.upper = list(map(int, lower)), list(map(int, upper))
        self.n = len(self.a)
        self.f = do.POPIObjective(self.A, self.a, b, domain=do.IntegerBox(lower, upper))
        terms = [((i,), c) for i, c in enumerate(self.a)]
        terms += [((i, j), c / 2) for (i, j), c in np.ndenumerate(self.A)]
        terms += [((i,) * k, c) for k, row in b.items() for i, c in enumerate(row)]
        self._scale = max(Fraction(float(c)).denominator for _, c in terms)
        self._terms = [(key, int(Fraction(float(c)) * self._scale)) for key, c in terms if c]

    def _scaled(self, columns):
        total = columns[0] * 0
        for key, term in self._terms:
            for i in key:
                term = term * columns[i]
            total = total + term
        return total

    def exact(self, x):
        return Fraction(self._scaled([int(value) for value in x]), self._scale)

    @cached_property
    def values(self):
        points = list(itertools.product(*map(range, self.lower, np.add(self.upper, 1))))
        scaled = self._scaled(np.array(points, dtype=object).T)
        return {x: Fraction(value, self._scale) for x, value in zip(points, scaled, strict=True)}

    @cached_property
    def minimum(self):
        return min(self.values.values())

    def neighbours(self, x):
        for i in range(self.n):
            for value in range(self.lower[i], self.upper[i] + 1):
                if value != x[i]:
                    yield (*x[:i], value, *x[i + 1 :])

    def is_local_minimiser(self, x):
        x = tuple(x)
        return all(self.values[y] >= self.values[x] for y in self.neighbours(x))


def small(seed, n=None, scale=1.0, width=3):
    """An unsymmetric A, any degree up to 5, and negative and fixed bounds."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(1, 5))
    lower = rng.integers(-3, 3, n)
    upper = lower + rng.integers(0, width + 1, n)
    b = {k: rng.integers(-1, 2, n) * scale for k in range(3, rng.integers(3, 7))}
    A = rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < 0.8)
    return Small(A * scale, rng.integers(-9, 10, n) * scale, b, lower, upper)


def spin_glass(n, seed=0, density=1.0):
    """A binary problem with many local minima."""
    rng = np.random.default_rng(seed)
    half = np.triu(rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < density), 1)
    A = 2.0 * (half + half.T)
    return Small(A, rng.integers(-3, 4, n) - A.sum(axis=1) / 2, {}, [0] * n, [1] * n)


class Counted:
    """A function that keeps every point that it is called on."""

    def __init__(self, func):
        self.func, self.points, self.values = func, [], []

    def __call__(self, x):
        self.points.append(x)
        self.values.append(self.func(x))
        return self.values[-1]


@attrs.frozen
class StandStill:
    """Leaves all the finding to the certificate."""

    def search(self, objective, start, run):
        return start


@attrs.frozen
class CutShort:
    certificate: do.OptimalityCertificate
    seconds: float

    def check(self, objective, x, run):
        with run.allowance(self.seconds):
            verdict = self.certificate.check(objective, x, run)
        return attrs.evolve(verdict, unfinished=False)
