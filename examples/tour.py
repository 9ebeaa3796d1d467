"""The travelling salesman: x lists the cities in the order of the tour."""

import numpy as np
from numpy.typing import NDArray

import discopt as do


@do.compiled
class Tour(do.Objective):
    """The length of a round trip, given a symmetric matrix of distances."""

    def __init__(self, d: NDArray[np.int32]) -> None:
        self.d, self.domain = d, do.Permutations(len(d))

    def __call__(self, x: do.Point) -> float:
        total = 0
        for k in range(len(x)):
            total += self.d[x[k - 1], x[k]]
        return float(total)

    def delta_reverse(self, x: do.Point, move: do.Reverse) -> float:
        """Only the two edges at the ends of the stretch change."""
        before, first = x[move.first - 1], x[move.first]
        last, after = x[move.last], x[move.last + 1 - len(x)]
        if before == last:
            return 0
        d = self.d
        return float(d[before, last] + d[first, after] - d[before, first] - d[last, after])


def random_instance(n: int, seed: int) -> Tour:
    cities = np.random.default_rng(seed).uniform(0, 1000, (n, 2))
    distances = np.linalg.norm(cities[:, None] - cities, axis=2)
    return Tour(distances.round().astype(np.int32))


if __name__ == "__main__":
    print(do.minimize(random_instance(100, seed=0), time_limit=1))
