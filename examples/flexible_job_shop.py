"""A flexible job shop: choose an order of the operations, and a machine for each."""

import numpy as np
from numpy.typing import NDArray

import discopt as do


@do.compiled
class Makespan(do.Objective):
    """Operation o belongs to `jobs[o]`, and takes `times[o, m]` on machine m, or 0 if it cannot."""

    def __init__(self, jobs: NDArray[np.int64], times: NDArray[np.int64]) -> None:
        self.jobs, self.times, self.first = jobs, times, np.unique(jobs, return_index=True)[1]
        self.able = np.argsort(times == 0, axis=1, kind="stable")
        options = np.count_nonzero(times, axis=1)
        choices = do.IntegerBox(np.zeros(len(jobs), int), options - 1)
        self.domain = do.Product(do.Permutations(len(jobs)), choices)

    def __call__(self, x: do.Point) -> float:
        order, choice = self.domain.split(x)
        waiting = self.first.copy()
        job_free = np.zeros(len(waiting), np.int64)
        machine_free = np.zeros(self.times.shape[1], np.int64)
        for turn in order:  # A turn starts its job's next operation, so every order is a schedule.
            job = self.jobs[turn]
            operation = waiting[job]
            machine = self.able[operation, choice[operation]]
            end = max(job_free[job], machine_free[machine]) + self.times[operation, machine]
            waiting[job], job_free[job], machine_free[machine] = operation + 1, end, end
        return float(job_free.max())


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    times = rng.integers(1, 20, (50, 6)) * (rng.random((50, 6)) < 0.3)
    times[np.arange(50), rng.integers(6, size=50)] = rng.integers(1, 20, 50)
    print(do.minimize(Makespan(np.repeat(np.arange(10), 5), times), time_limit=1))
