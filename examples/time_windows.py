"""A tour with time windows: x lists the customers in the order of their visits."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint

import discopt as do


@do.compiled
class TimedTour(do.Objective):
    """The travel time from place 0 and back. Customer i is place i + 1, and waiting is free."""

    def __init__(self, times: NDArray[np.float64], windows: NDArray[np.float64]) -> None:
        self.times, self.windows, self.domain = times, windows, do.Permutations(len(times) - 1)

    def __call__(self, x: do.Point) -> float:
        total, here = 0.0, 0
        for customer in x:
            total, here = total + self.times[here, customer + 1], customer + 1
        return float(total + self.times[here, 0])

    def lateness(self, x: do.Point) -> float:
        """A late visit counts as made at the last moment, so that one delay is counted once."""
        late, clock, here = 0.0, self.windows[0, 0], 0
        for stop in range(len(x) + 1):
            place = x[stop] + 1 if stop < len(x) else 0
            clock, here = max(clock + self.times[here, place], self.windows[place, 0]), place
            late += max(0.0, clock - self.windows[place, 1])
            clock = min(clock, self.windows[place, 1])
        return late


if __name__ == "__main__":
    places = np.random.default_rng(0).uniform(0, 50, (41, 2))
    times = np.linalg.norm(places[:, None] - places, axis=2)
    due = np.cumsum([0, *times.diagonal(1)])  # Visiting them by number is feasible.
    windows = np.stack([due - 60, due + 60], axis=1).clip(0)
    windows[0, 1] = np.inf
    tour = TimedTour(times, windows)
    on_time = NonlinearConstraint(tour.lateness, -np.inf, 0)
    print(do.minimize(tour, constraints=on_time, time_limit=1))
