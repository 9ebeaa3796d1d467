"""Users' classes on groups and products, and under hard constraints, beside specialists."""

import math
import statistics
import time
from functools import partial
from pathlib import Path

import grouping_families as families
import numpy as np
import structure_cases as cases
import tour
from processes import in_pairs
from report import figure, heading, row

import discopt as do


def structures(library, quick):
    seconds, seeds = (1, 1) if quick else (10, 5)
    heading(
        f"After {seconds} s, by the median of {seeds} seeds",
        *("Instance", "Listed", "discopt", "Each seed", "Million moves a second", "PyVRP"),
    )
    folder = library.structured
    for name, listing in cases.index_of(folder).items() if folder else ():
        listed = float(listing["best_value"])
        values, rates = zip(
            *in_pairs(partial(_ours, folder, name, seconds), range(seeds)), strict=True
        )
        peer = ""
        if listing["format"] == "cvrp":
            solve = partial(_pyvrp_on_file, Path(folder, listing["path"]), seconds)
            peer = _above(statistics.median(in_pairs(solve, range(seeds))), listed)
        each = ", ".join(f"{round(value, 2):g}" for value in sorted(values))
        ours = _above(statistics.median(values), listed)
        row(name, f"{listed:g}", ours, each, figure(statistics.median(rates) / 1e6), peer)


def groupings(library, quick):
    seconds = 1 if quick else 10
    heading(
        f"Generated problems, after {seconds} s",
        "Problem",
        "Items",
        "discopt",
        "Greedy",
        "Specialist",
    )
    sizes = (100,) if quick else (100, 1000)
    for cells in in_pairs(partial(_fleet, seconds), sizes):
        row(*cells)
    for cells in in_pairs(partial(_clustering, seconds), [2 * n for n in sizes]):
        row(*cells)


@do.compiled
class Threshold(do.LocalSearch):
    def search(self, objective, start, run):
        walk = do.Walk(objective, start, run)
        for step in range(10**7):
            move = do.ReverseNeighborhood().random_move(objective.domain, walk.x, run.rng)
            if move is not None:
                trial = walk.score(move)
                if trial.change <= 50 * (1 - step / 10**7):
                    walk.take(trial)
        return walk.x


def own_search(library, quick):
    heading("Million moves a second, on a tour", "Cities", "A user's search", "Annealing", "Ratio")
    for n in (100, 1000):
        f, stock = tour.random_instance(n, 0), do.Annealing(sweeps=10**7 // n, temperatures=(30, 1))
        rates = [(_rate(Threshold(), f), _rate(stock, f)) for _ in range(1 if quick else 5)]
        own, other = map(max, zip(*rates, strict=True))
        row(n, figure(own / 1e6), figure(other / 1e6), f"{own / other:.2f}")


def _rate(search, f):
    result = do.GlobalDriver(search).minimize(f, seed=0)
    return result.nfev / result.elapsed


def _above(value, listed):
    return f"{max(0, value / listed - 1):.2%}"


def _ours(folder, name, seconds, seed):
    case = cases.load(folder, name)
    limits = {"time_limit": seconds, "target": case.listed, "seed": seed}
    result = do.minimize(case.objective, constraints=case.constraints, **limits)
    value = case.value(result.x)
    assert value == result.fun or math.isclose(value, result.fun)
    return value, result.nfev / result.elapsed


def _fleet(seconds, n):
    fleet = families.random_fleet(n, seed=1)
    f, limits = families.fleet_model(fleet)
    x = do.minimize(f, constraints=limits, time_limit=seconds, seed=0).x
    answers = (
        families.routes_by_truck(x),
        families.cheapest_insertions(fleet),
        _pyvrp_on_fleet(fleet, seconds),
    )
    return (
        "Time windows and a mixed fleet",
        n,
        *(f"{families.fleet_cost(fleet, each):,}" for each in answers),
    )


def _clustering(seconds, n):
    points, rng = families.random_points(n, seed=1), np.random.default_rng(0)
    f, limits = families.clustering_model(points)
    ours = families.scatter_of(
        points, do.minimize(f, constraints=limits, time_limit=seconds, seed=0).x
    )
    deadline, restarts = time.perf_counter() + seconds, []
    while time.perf_counter() < deadline:
        restarts.append(families.scatter_of(points, families.limited_k_means(points, rng)))
    return (
        "Clusters of limited size",
        n,
        *(f"{value:,.0f}" for value in (ours, restarts[0], min(restarts))),
    )


def _pyvrp_on_file(path, seconds, seed):
    import pyvrp

    data = pyvrp.read(path, round_func="round")
    routes = [visits for _, visits in _pyvrp_routes(data, seconds, seed)]
    return cases.length_of(routes, *cases.read_routing(path.read_text()))


def _pyvrp_on_fleet(fleet, seconds):
    import pyvrp

    firsts = np.unique(fleet.capacity, return_index=True)[1].tolist()
    locations = [pyvrp.Location(0, 0) for _ in fleet.d]
    clients = [
        pyvrp.Client(
            k + 1, delivery=[load], service_duration=families.SERVICE, tw_early=early, tw_late=late
        )
        for k, (load, (early, late)) in enumerate(zip(fleet.demand, fleet.windows[1:], strict=True))
    ]
    kinds = [
        pyvrp.VehicleType(
            len(fleet.rent) // len(firsts),
            [fleet.capacity[truck]],
            fixed_cost=fleet.rent[truck],
            unit_distance_cost=fleet.rate[truck],
            tw_late=fleet.windows[0, 1],
        )
        for truck in firsts
    ]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], kinds, [fleet.d], [fleet.d])
    trucks = [iter(range(first, len(fleet.rent))) for first in firsts]
    return {next(trucks[kind]): visits for kind, visits in _pyvrp_routes(data, seconds, 0)}


def _pyvrp_routes(data, seconds, seed):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best
    for route in best.routes():
        yield route.vehicle_type(), [stop.idx for stop in route if stop.is_client()]
