"""Quadratic assignment: x[i] is the site of facility i."""

import numpy as np
from numpy.typing import NDArray

import discopt as do


@do.compiled
class Assignment(do.Objective):
    """The sum of flow times distance over all pairs of facilities."""

    def __init__(self, flow: NDArray[np.int64], distance: NDArray[np.int64]) -> None:
        self.flow, self.distance = flow, distance
        self.is_symmetric = bool((flow == flow.T).all() and (distance == distance.T).all())
        self.domain = do.Permutations(len(flow))

    def __call__(self, x: do.Point) -> float:
        total = 0
        for i in range(len(x)):
            total += (self.flow[i] * self.distance[x[i]][x]).sum()
        return float(total)

    def delta_swap(self, x: do.Point, move: do.Swap) -> float:
        """Only the flows from and to the two facilities change their distance."""
        f, d, (i, j) = self.flow, self.distance, move
        p, q = x[i], x[j]
        outward = inward = 0
        for k, site in enumerate(x):
            outward += (f[i, k] - f[j, k]) * (d[q, site] - d[p, site])
        if self.is_symmetric:
            inward = outward
        else:
            for k, site in enumerate(x):
                inward += (f[k, i] - f[k, j]) * (d[site, q] - d[site, p])
        # Each sum took the other end of a flow between i and j to stay where it was.
        between = (f[i, i] + f[j, j] - f[i, j] - f[j, i]) * (d[p, p] + d[q, q] - d[p, q] - d[q, p])
        return float(outward + inward + between)


def random_instance(n: int, seed: int) -> Assignment:
    rng = np.random.default_rng(seed)
    flow, sites = np.triu(rng.integers(0, 10, (n, n)), 1), rng.integers(0, 20, (n, 2))
    return Assignment(flow + flow.T, np.abs(sites[:, None] - sites).sum(axis=2))


if __name__ == "__main__":
    print(do.minimize(random_instance(30, seed=0), time_limit=1))
