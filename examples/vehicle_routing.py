"""Vehicle routing: each truck leaves the depot, serves its customers in order, and returns."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint

import discopt as do


@do.compiled
class Length(do.SumOverGroups):
    def __init__(self, d: NDArray[np.int32], trucks: int) -> None:
        self.d, self.domain = d, do.Groups(len(d) - 1, trucks, ordered=True)

    def group_value(self, group: int, members: do.Point) -> float:
        total, here = 0, 0  # The depot is place 0, so customer i is place i + 1.
        for customer in members:
            total, here = total + self.d[here, customer + 1], customer + 1
        return float(total + self.d[here, 0])


@do.compiled
class Overload(do.SumOverGroups):
    def __init__(self, demand: NDArray[np.int64], capacity: int, routes: do.Groups) -> None:
        self.demand, self.capacity, self.domain = demand, capacity, routes

    def group_value(self, group: int, members: do.Point) -> float:
        load = 0
        for customer in members:
            load += self.demand[customer]
        return float(max(0, load - self.capacity))


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    places, demand = rng.uniform(0, 1000, (61, 2)), rng.integers(1, 30, 60)
    d = np.linalg.norm(places[:, None] - places, axis=2).round().astype(np.int32)
    length = Length(d, trucks=12)
    fits = NonlinearConstraint(Overload(demand, 100, length.domain), -np.inf, 0)
    result = do.minimize(length, constraints=fits, time_limit=1)
    print(result, *length.domain.split(result.x), sep="\n")
