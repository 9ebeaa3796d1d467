"""A new problem class: quadratic assignment, where x[i] is the site of facility i."""

import numpy as np
from numpy.typing import NDArray

import discopt as do


class Assignment(do.Objective):
    """The sum of flow times distance over all pairs of facilities. Both matrices are symmetric."""

    domain: do.IntegerBox

    def __init__(self, flow: NDArray[np.int64], distance: NDArray[np.int64]) -> None:
        self.flow, self.distance = flow, distance
        self.domain = do.IntegerBox([0] * len(flow), [len(flow) - 1] * len(flow))

    def __call__(self, x: do.Point) -> float:
        return float((self.flow * self.distance[np.ix_(x, x)]).sum())

    def delta(self, x: do.Point, move: do.Move) -> float:
        """Only the rows and columns of the facilities that move can change."""
        moved = list(move.indices)

        def touched(sites: do.Point) -> float:
            rows = self.flow[moved] * self.distance[sites[moved]][:, sites]
            return float(2 * rows.sum() - rows[:, moved].sum())

        return touched(move.apply(x)) - touched(x)

    def random_point(self, rng: np.random.Generator) -> do.Point:
        """Starts are permutations, and swaps keep them so."""
        return rng.permutation(self.domain.n)


def random_instance(n: int, seed: int) -> Assignment:
    rng = np.random.default_rng(seed)
    flow, sites = np.triu(rng.integers(0, 10, (n, n)), 1), rng.integers(0, 20, (n, 2))
    return Assignment(flow + flow.T, np.abs(sites[:, None] - sites).sum(axis=2))


swaps = do.SwapNeighborhood()
driver = do.GlobalDriver(do.TabuSearch(swaps, steps=30), escape=do.KickEscape(swaps))

if __name__ == "__main__":
    print(driver.minimize(random_instance(12, seed=0), max_evaluations=30_000, seed=0))
