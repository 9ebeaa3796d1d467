"""Bin packing: put the items into as few bins as will hold them."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint

import discopt as do


@do.compiled
class BinsUsed(do.SumOverGroups):
    def __init__(self, bins: do.Groups) -> None:
        self.domain = bins

    def group_value(self, group: int, members: do.Point) -> float:
        return 1 if len(members) else 0


@do.compiled
class Overflow(do.SumOverGroups):
    def __init__(self, sizes: NDArray[np.int64], capacity: int, bins: do.Groups) -> None:
        self.sizes, self.capacity, self.domain = sizes, capacity, bins

    def group_value(self, group: int, members: do.Point) -> float:
        load = 0
        for item in members:
            load += self.sizes[item]
        return float(max(0, load - self.capacity))


if __name__ == "__main__":
    sizes = np.random.default_rng(0).integers(20, 101, 100)
    bins = do.Groups(len(sizes), 60)
    fits = NonlinearConstraint(Overflow(sizes, 150, bins), -np.inf, 0)
    by_volume = np.ceil(sizes.sum() / 150)
    result = do.minimize(BinsUsed(bins), constraints=fits, target=by_volume, time_limit=1)
    print(result, *(sizes[items] for items in bins.split(result.x) if len(items)), sep="\n")
