"""The permutation flow shop: x is the order in which the jobs pass through every machine."""

import numpy as np
from numpy.typing import NDArray

import discopt as do

Times = NDArray[np.int64]


@do.compiled
class FlowShop(do.Objective):
    """When the last job leaves the last machine. `times[job, machine]` is how long a step takes."""

    def __init__(self, times: Times) -> None:
        self.times, self.domain = times, do.Permutations(len(times))

    def __call__(self, x: do.Point) -> float:
        return float(self.make_state(x)[0][-1, -1])

    def make_state(self, x: do.Point) -> tuple[Times, Times]:
        """For each k: when the first k jobs leave each machine, and what the rest then need."""
        n, machines = self.times.shape
        heads, tails = np.zeros((n + 1, machines), np.int64), np.zeros((n + 1, machines), np.int64)
        for k in range(n):
            head = tail = 0
            for m in range(machines):
                head = heads[k + 1, m] = max(head, heads[k, m]) + self.times[x[k], m]
                tail = max(tail, tails[n - k, -1 - m]) + self.times[x[-1 - k], -1 - m]
                tails[n - k - 1, -1 - m] = tail
        return heads, tails

    def delta_insert(self, x: do.Point, move: do.Insert, state: tuple[Times, Times]) -> float:
        """Only the jobs between the two places have to be scheduled again."""
        (heads, tails), (source, target) = state, move
        first, last = min(source, target), max(source, target)
        done = heads[first].copy()
        for k in range(first, last + 1):
            job = x[source if k == target else k + 1 if source < target else k - 1]
            ready = 0
            for m in range(len(done)):
                ready = done[m] = max(ready, done[m]) + self.times[job, m]
        makespan = 0
        for m in range(len(done)):
            makespan = max(makespan, done[m] + tails[last + 1, m])
        return float(makespan - heads[-1, -1])


def random_instance(n: int, seed: int) -> FlowShop:
    return FlowShop(np.random.default_rng(seed).integers(1, 100, (n, 5)))


if __name__ == "__main__":
    print(do.minimize(random_instance(20, seed=0), time_limit=1))
