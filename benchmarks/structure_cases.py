"""Public instances for the examples on groups and products, each with a separate check."""

import csv
import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import bin_packing
import flexible_job_shop
import numpy as np
import time_windows
import vehicle_routing
from scipy.optimize import NonlinearConstraint

import discopt as do

# The listed values of tours with time windows are rounded to cents.
HALF_A_CENT = 0.005
SPARE_TRUCKS, SPARE_BINS = 4, 1.2


class Case(NamedTuple):
    objective: do.Objective
    constraints: object
    value: Callable[[np.ndarray], float]
    listed: float


def index_of(folder):
    with open(Path(folder, "INDEX.tsv"), newline="") as index:
        rows = csv.DictReader(index, delimiter="\t")
        return {Path(row["path"]).stem: row for row in rows if row["format"] in READERS}


def load(folder, name):
    row = index_of(folder)[name]
    return READERS[row["format"]](Path(folder, row["path"]).read_text(), float(row["best_value"]))


def never_above_zero(function):
    return NonlinearConstraint(function, -np.inf, 0)


def routes_in(x):
    return [list(route) for is_gap, route in itertools.groupby(x, lambda v: v < 0) if not is_gap]


def read_routing(text):
    """The places, with the depot first, the customers' demands, and the capacity."""
    capacity = int(text.split("CAPACITY")[1].split()[1])
    places = text.split("NODE_COORD_SECTION")[1].split("DEMAND_SECTION")[0].split()
    demand = text.split("DEMAND_SECTION")[1].split("DEPOT_SECTION")[0].split()
    return np.array(places, float).reshape(-1, 3)[:, 1:], np.array(demand, int)[3::2], capacity


def length_of(routes, places, demand, capacity):
    assert sorted(itertools.chain(*routes)) == list(range(len(demand)))
    if any(sum(demand[route]) > capacity for route in routes):
        return math.inf
    stops = ([0, *(customer + 1 for customer in route), 0] for route in routes)
    legs = itertools.chain(*map(itertools.pairwise, stops))
    return sum(int(math.dist(places[a], places[b]) + 0.5) for a, b in legs)


def routing_case(places, demand, capacity, listed):
    d = np.linalg.norm(places[:, None] - places, axis=2).round().astype(np.int32)
    length = vehicle_routing.Length(d, math.ceil(demand.sum() / capacity) + SPARE_TRUCKS)
    fits = never_above_zero(vehicle_routing.Overload(demand, capacity, length.domain))
    return Case(length, fits, lambda x: length_of(routes_in(x), places, demand, capacity), listed)


def _time_windows(text, listed):
    numbers = np.array(text.split(), float)
    n = int(numbers[0])
    times, windows = numbers[1 : 1 + n * n].reshape(n, n), numbers[1 + n * n :].reshape(n, 2)

    def value(x):
        assert sorted(x) == list(range(n - 1))
        legs, clock = list(itertools.pairwise([0, *x + 1, 0])), windows[0, 0]
        for here, there in legs:
            clock = max(clock + times[here, there], windows[there, 0])
            if clock > windows[there, 1]:
                return math.inf
        return sum(times[leg] for leg in legs)

    tour = time_windows.TimedTour(times, windows)
    return Case(tour, never_above_zero(tour.lateness), value, listed + HALF_A_CENT)


def _packing(text, listed):
    n, capacity, *sizes = map(int, text.split())
    bins, sizes = do.Groups(n, round(SPARE_BINS * sum(sizes) / capacity)), np.array(sizes)

    def value(x):
        return len(set(x.tolist())) if np.bincount(x, sizes).max() <= capacity else math.inf

    fits = never_above_zero(bin_packing.Overflow(sizes, capacity, bins))
    return Case(bin_packing.BinsUsed(bins), fits, value, listed)


def _job_shop(text, listed):
    numbers = map(int, text.split())
    job_count, machines, jobs, options = next(numbers), next(numbers), [], []
    for job in range(job_count):
        for _ in range(next(numbers)):
            jobs.append(job)
            options.append(sorted((next(numbers), next(numbers)) for _ in range(next(numbers))))
    times = np.array([[dict(each).get(m, 0) for m in range(machines)] for each in options])

    def value(x):
        order, choices = x[: len(jobs)].tolist(), x[len(jobs) :].tolist()
        assert sorted(order) == list(range(len(jobs)))
        queues = [iter([k for k, own in enumerate(jobs) if own == job]) for job in range(job_count)]
        free = {}
        for job in (jobs[turn] for turn in order):
            operation = next(queues[job])
            machine, seconds = options[operation][choices[operation]]
            end = max(free.get(("job", job), 0), free.get(("machine", machine), 0)) + seconds
            free["job", job] = free["machine", machine] = end
        return max(free.values())

    return Case(flexible_job_shop.Makespan(np.array(jobs), times), (), value, listed)


READERS = {
    "cvrp": lambda text, listed: routing_case(*read_routing(text), listed),
    "tsptw": _time_windows,
    "binpack": _packing,
    "fjsp": _job_shop,
}
