"""Seeded POP_I families, named FAMILY-N-SEED, with an evaluation that does not use discopt."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import discopt as do


class Instance(NamedTuple):
    """Minimise Σ_k b[k]·x^k + ½x'Ax + a'x + constant over {lower..upper}^n."""

    A: object
    a: np.ndarray
    b: dict
    lower: int
    upper: int

    def value(self, x):
        x = np.asarray(x, dtype=float)
        higher = sum((row * x**power).sum() for power, row in self.b.items())
        return float(higher + (x * (self.A @ x / 2 + self.a)).sum())

    def objective(self):
        box = do.IntegerBox(np.full(len(self.a), self.lower), np.full(len(self.a), self.upper))
        return do.POPIObjective(self.A, self.a, self.b, domain=box)


def _add_wells(coupling, rng, depth):
    """Add w·(x - p)²(x - q)², less its constant, to each variable of {0..8}, coupled about 4."""
    n = coupling.shape[0]
    p, q = rng.integers(1, 4, n), rng.integers(5, 8, n)
    w = np.maximum(1, np.rint(depth * rng.uniform(0.5, 1.5, n)))
    total, product = p + q, p * q
    A = coupling + sparse.diags_array(2 * w * (total**2 + 2 * product))
    a = -2 * w * total * product - 4 * (coupling @ np.ones(n))
    return Instance(A, a, {3: -2 * w * total, 4: w}, 0, 8)


def wells(n, rng):
    """Double wells with dense, frustrated couplings."""
    half = np.triu(rng.integers(-10, 11, (n, n)), 1).astype(float)
    return _add_wells(half + half.T, rng, 0.4 * np.sqrt(n))


def lattice(n, rng):
    """Double wells on a periodic cubic lattice; n must be a cube."""
    side = round(np.cbrt(n))
    sites = np.arange(n).reshape(side, side, side)
    neighbours = np.ravel([np.roll(sites, 1, axis) for axis in range(3)])
    weights = rng.integers(-10, 11, 3 * n).astype(float)
    half = sparse.csr_array((weights, (np.tile(np.arange(n), 3), neighbours)), (n, n))
    return _add_wells(half + half.T, rng, 1)


def ternary(n, rng):
    """A quadratic on {-1, 0, 1}^n with half of its eigenvalues negative."""
    vectors = np.linalg.qr(rng.uniform(-1, 1, (n, n))).Q
    eigenvalues = rng.uniform(0, 1, n)
    eigenvalues[: n // 2] *= -1
    upper = np.triu(np.rint(2000 * (vectors * eigenvalues) @ vectors.T))
    A = upper + upper.T - np.diag(upper.diagonal())
    return Instance(A, np.rint(1000 * rng.uniform(-1, 1, n)), {}, -1, 1)


def squares(n, rng):
    """|Hx - y|² - |y|² on {-10..10}^n."""
    H = rng.integers(-10, 11, (n + n // 4, n)).astype(float)
    y = np.rint(H @ rng.uniform(-8, 8, n))
    return Instance(2 * H.T @ H, -2 * H.T @ y, {}, -10, 10)


FAMILIES = {family.__name__: family for family in (wells, lattice, ternary, squares)}


def make(name):
    family, n, seed = name.split("-")
    return FAMILIES[family](int(n), np.random.default_rng(int(seed)))
