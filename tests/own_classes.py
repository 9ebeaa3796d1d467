"""Small problem classes as users write them. `plain` gives the same class without the decorator."""

import itertools
from typing import NamedTuple

import numpy as np

import discopt as do


def plain(objective):
    methods = {name: item for name, item in vars(type(objective)).items() if callable(item)}
    copy = object.__new__(type(type(objective).__name__, (do.Objective,), methods))
    vars(copy).update(vars(objective))
    return copy


def is_machine_code(result):
    return result.compile_time > 0


class Transfer(NamedTuple):
    giver: int
    taker: int

    def apply_in_place(self, x):
        x[self.giver] -= 1
        x[self.taker] += 1


@do.compiled
class Transfers(do.Neighborhood):
    def moves(self, domain, x):
        for giver in range(len(x)):
            for taker in range(len(x)):
                if giver != taker and x[giver] > 0:
                    yield Transfer(giver, taker)


class Shares(do.Domain):
    """Ways to share out `total` things among n people."""

    def __init__(self, n, total):
        self.n, self.total = n, total

    def __repr__(self):
        return f"Shares({self.n}, {self.total})"

    def random_point(self, rng):
        return rng.multinomial(self.total, np.full(self.n, 1 / self.n)).astype(np.int64)

    def __contains__(self, x):
        return x.min() >= 0 and x.sum() == self.total

    def neighborhoods(self):
        return [Transfers()]

    def size(self, cap):
        return min(cap, sum(1 for _ in self.points()))

    def points(self):
        for owners in itertools.combinations_with_replacement(range(self.n), self.total):
            yield np.bincount(owners, minlength=self.n)


class Derangements(do.Permutations):
    """A narrower domain, whose inherited shortcuts no longer hold."""

    def __contains__(self, x):
        return super().__contains__(x) and not (x == np.arange(self.n)).any()

    def random_point(self, rng):
        return next(x for x in map(rng.permutation, itertools.repeat(self.n)) if x in self)


class EvenBox(do.IntegerBox):
    def __contains__(self, x):
        return super().__contains__(x) and (x[0] * x[1]) % 2 == 0

    def random_point(self, rng):
        return super().random_point(rng) // 2 * 2


@do.compiled
class Loads(do.Objective):
    """The squared distance of weighted shares from their goals. The state holds the residuals."""

    def __init__(self, seed, n=5, total=7):
        rng = np.random.default_rng(seed)
        self.domain = Shares(n, total)
        self._weights, self.goals = rng.integers(0, 9, (3, n)), rng.integers(10, 40, 3).tolist()

    def __call__(self, x):
        return (self.make_state(x) ** 2).sum()

    def make_state(self, x):
        residuals = np.zeros(3, np.int64)
        for row in range(3):
            residuals[row] = (self._weights[row] * x).sum() - self.goals[row]
        return residuals

    def delta_transfer(self, x, move, residuals):
        change = 0
        for row in range(3):
            change += (residuals[row] + self._shift(row, move)) ** 2 - residuals[row] ** 2
        return change

    def update_transfer(self, x, move, residuals):
        for row in range(3):
            residuals[row] += self._shift(row, move)

    def _shift(self, row, move):
        return self._weights[row, move.taker] - self._weights[row, move.giver]
