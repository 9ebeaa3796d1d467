"""Generated problems on groups, written as a user would, each with the obvious greedy answer."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from structure_cases import never_above_zero, routes_in

import discopt as do


class Fleet(NamedTuple):
    """Place 0 is the depot. A visit takes 10, and trucks differ in capacity, rent and rate."""

    d: np.ndarray
    demand: np.ndarray
    windows: np.ndarray
    capacity: np.ndarray
    rent: np.ndarray
    rate: np.ndarray


SERVICE = 10


def random_fleet(n, seed):
    rng = np.random.default_rng(seed)
    places = np.vstack([[50, 50], rng.uniform(0, 100, (n, 2))])
    d = np.linalg.norm(places[:, None] - places, axis=2).round().astype(np.int64)
    opens = rng.integers(70, 600, n + 1)
    windows = np.stack([opens, opens + rng.integers(30, 180, n + 1)], axis=1)
    windows[0] = 0, 900
    kinds = np.array([[80, 40, 1], [160, 100, 1], [300, 150, 2]]).repeat(n // 10, axis=0)
    return Fleet(d, rng.integers(5, 30, n), windows, *kinds.T.copy())


@do.compiled
class FleetCost(do.SumOverGroups):
    def __init__(self, fleet):
        self.fleet = fleet
        self.domain = do.Groups(len(fleet.demand), len(fleet.rent), ordered=True)

    def group_value(self, group, members):
        if len(members) == 0:
            return 0
        length, here = 0, 0
        for customer in members:
            length, here = length + self.fleet.d[here, customer + 1], customer + 1
        return self.fleet.rent[group] + self.fleet.rate[group] * (length + self.fleet.d[here, 0])


@do.compiled
class FleetOverload(FleetCost):
    def group_value(self, group, members):
        return max(0, self.fleet.demand[members].sum() - self.fleet.capacity[group])


@do.compiled
class FleetLateness(FleetCost):
    def group_value(self, group, members):
        d, windows, late, clock, here = self.fleet.d, self.fleet.windows, 0, 0, 0
        for customer in members:
            clock = max(clock + d[here, customer + 1], windows[customer + 1, 0])
            late += max(0, clock - windows[customer + 1, 1])
            clock, here = clock + SERVICE, customer + 1
        return late + max(0, clock + d[here, 0] - windows[0, 1])


def is_drivable(fleet, truck, route):
    clock = -SERVICE
    for here, there in itertools.pairwise([0, *(customer + 1 for customer in route), 0]):
        clock = max(clock + SERVICE + fleet.d[here, there], fleet.windows[there, 0])
        if clock > fleet.windows[there, 1]:
            return False
    return sum(fleet.demand[customer] for customer in route) <= fleet.capacity[truck]


def route_cost(fleet, truck, route):
    legs = itertools.pairwise([0, *(customer + 1 for customer in route), 0])
    return bool(route) * (fleet.rent[truck] + fleet.rate[truck] * sum(fleet.d[leg] for leg in legs))


def fleet_cost(fleet, routes):
    """The routes are by truck."""
    assert sorted(itertools.chain(*routes.values())) == list(range(len(fleet.demand)))
    if not all(is_drivable(fleet, *each) for each in routes.items()):
        return math.inf
    return sum(route_cost(fleet, *each) for each in routes.items())


def routes_by_truck(x):
    trucks = np.unique(np.cumsum(x < 0)[x >= 0]).tolist()
    return dict(zip(trucks, routes_in(x), strict=True))


def cheapest_insertions(fleet):
    routes = {truck: [] for truck in range(len(fleet.rent))}
    for customer in np.argsort(fleet.windows[1:, 1]).tolist():
        options = [
            (route_cost(fleet, truck, longer) - route_cost(fleet, truck, route), truck, longer)
            for truck, route in routes.items()
            for longer in [[*route, customer]]
            if is_drivable(fleet, truck, longer)
        ]
        _, truck, routes[truck] = min(options)
    return routes


def fleet_model(fleet):
    limits = [never_above_zero(kind(fleet)) for kind in (FleetOverload, FleetLateness)]
    return FleetCost(fleet), limits


def random_points(n, seed):
    """Clumps of very unequal sizes, so that limits on size bind."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 100, (n // 25, 2))
    shares = rng.dirichlet(np.ones(len(centres)))
    return centres[rng.choice(len(centres), n, p=shares)] + rng.normal(0, 4, (n, 2))


SMALLEST, LARGEST = 18, 22


@do.compiled
class Scatter(do.SumOverGroups):
    def __init__(self, points):
        self.points, self.domain = points, do.Groups(len(points), len(points) // 20)

    def group_value(self, group, members):
        squares = across = up = 0.0
        for member in members:
            a, b = self.points[member]
            squares, across, up = squares + a * a + b * b, across + a, up + b
        return squares - (across * across + up * up) / max(1, len(members))


@do.compiled
class WrongSize(Scatter):
    def group_value(self, group, members):
        return max(0, SMALLEST - len(members), len(members) - LARGEST)


def clustering_model(points):
    return Scatter(points), never_above_zero(WrongSize(points))


def scatter_of(points, labels):
    clusters = [points[labels == label] for label in range(len(points) // 20)]
    if not all(SMALLEST <= len(cluster) <= LARGEST for cluster in clusters):
        return math.inf
    return sum(((cluster - cluster.mean(axis=0)) ** 2).sum() for cluster in clusters)


def limited_k_means(points, rng):
    """Lloyd's method, in which an assignment to seats keeps the limits: the usual specialist."""
    from scipy.optimize import linear_sum_assignment

    k, labels = len(points) // 20, None
    centres = points[rng.choice(len(points), k, replace=False)]
    is_required = np.tile(np.arange(LARGEST) < SMALLEST, k)
    while True:
        costs = ((points[:, None] - centres) ** 2).sum(axis=2).repeat(LARGEST, axis=1)
        seated = linear_sum_assignment(costs - 1e6 * is_required)[1] // LARGEST
        if np.array_equal(seated, labels):
            return labels
        labels = seated
        centres = np.array([points[labels == label].mean(axis=0) for label in range(k)])
