"""Groups, sums over them, and products of domains."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import bin_packing
import flexible_job_shop
import numpy as np
import pytest
import time_windows
import vehicle_routing
from own_classes import Shares, is_machine_code
from own_groups import (
    Crowding,
    FastCrowding,
    FastTangled,
    Seating,
    Tangled,
    all_groupings,
    at_most,
    groups_of,
    value_of,
)

import discopt as do
from discopt import testing
from discopt.moves import PartMove

SHAPES = [(1, 1), (1, 3), (2, 1), (4, 1), (3, 2), (4, 3), (2, 5)]
EITHER = pytest.mark.parametrize("ordered", [False, True])
BOX = do.IntegerBox([0, 1, 2], [2, 1, 4])
PRODUCTS = [
    do.Product(do.Permutations(4), BOX),
    do.Product(do.Subsets(4, 2), do.Groups(3, 2, ordered=True)),
    do.Product(do.Groups(3, 2), do.Product(do.Permutations(1), do.Permutations(3))),
    do.Product(Shares(3, 2), do.IntegerBox.binary(2)),
    do.Product(do.Permutations(3)),
]


def mix(domain):
    reorderings = do.SwapNeighborhood(), do.InsertNeighborhood(), do.ReverseNeighborhood()
    return do.MixedNeighborhood([*domain.neighborhoods(), *reorderings])


def drivers(domain):
    yield do.GlobalDriver(do.Annealing(sweeps=10), escape=do.RestartEscape())
    yield do.GlobalDriver(do.Annealing(mix(domain), sweeps=10), escape=do.KickEscape(mix(domain)))
    yield do.GlobalDriver(do.TabuSearch(steps=2), escape=do.KickEscape())
    yield do.GlobalDriver(do.FirstImprovement(), escape=do.RecombinationEscape())
    yield do.GlobalDriver(do.SteepestDescent(), escape=do.RestartEscape())


@EITHER
@pytest.mark.parametrize(("n", "k"), SHAPES)
def test_the_points_are_the_groupings(n, k, ordered):
    domain, expected = do.Groups(n, k, ordered=ordered), sorted(all_groupings(n, k, ordered))
    testing.check_domain(domain)
    points = list(domain.points())
    assert sorted(groups_of(domain, x) for x in points) == expected
    assert (domain.size(10**6), domain.size(2)) == (len(expected), min(2, len(expected)))
    for x in points:
        assert [group.tolist() for group in domain.split(x)] == groups_of(domain, x)
        assert domain.join(groups_of(domain, x)).tolist() == x.tolist()


@EITHER
def test_a_huge_domain_is_sized_at_once(ordered):
    assert do.Groups(10**6, 10**5, ordered=ordered).size(10**8) == 10**8


@EITHER
def test_the_moves_reach_every_point(ordered):
    domain = do.Groups(4, 3, ordered=ordered)
    waiting, reached = [next(domain.points())], set()
    while waiting:
        x = waiting.pop()
        for move in do.GroupNeighborhood().moves(domain, x):
            move.apply_in_place(y := x.copy())
            if y.tobytes() not in reached:
                reached.add(y.tobytes())
                waiting.append(y)
    assert len(reached) == domain.size(10**6)


@EITHER
@pytest.mark.parametrize("seed", range(12))
def test_deltas_and_states_agree_with_a_separate_sum(seed, ordered):
    rng = np.random.default_rng(seed)
    domain = do.Groups(int(rng.integers(2, 25)), int(rng.integers(2, 8)), ordered=ordered)
    f, x = Tangled(domain, seed), domain.random_point(rng)
    moves, state = do.GroupNeighborhood().fitted_to(f), f.make_state(x)
    delta, update = (
        (f.delta_exchange, f.update_exchange) if ordered else (f.delta_trade, f.update_trade)
    )
    for step in range(300):
        move = (
            moves.random_move_given(domain, x, state, rng)
            if step % 2
            else moves.random_move(domain, x, rng)
        )
        before, change = value_of(f, groups_of(domain, x)), delta(x, move, state)
        update(x, move, state)
        move.apply_in_place(x)
        assert x in domain
        assert f(x) == value_of(f, groups_of(domain, x)) == before + change == state.values.sum()


@EITHER
def test_a_sum_passes_the_checks(ordered):
    f = Tangled(do.Groups(4, 2, ordered=ordered), 0)
    testing.check_objective(f)
    testing.check_neighborhood(do.GroupNeighborhood(), f)


@pytest.mark.parametrize(
    "domain", [do.Groups(6, 3), do.Groups(5, 3, ordered=True), *PRODUCTS], ids=repr
)
def test_no_stock_part_leaves_the_domain(domain):
    class Watched(Seating):
        def __call__(self, x):
            seen.append(x.copy())
            return super().__call__(x)

    members = {x.tobytes() for x in domain.points()}
    for seed, driver in enumerate(drivers(domain)):
        seen = []
        driver.minimize(Watched(domain, seed), max_evaluations=1500, seed=seed)
        assert len(seen) > 100
        assert {x.tobytes() for x in seen} <= members


@EITHER
@pytest.mark.parametrize("seed", range(8))
def test_small_sums_are_proven_as_enumeration_says(seed, ordered):
    domain = do.Groups(4, 3, ordered=ordered)
    f, most = Tangled(domain, seed), 1 + seed % 3
    values = [
        value_of(f, each) for each in all_groupings(4, 3, ordered) if max(map(len, each)) <= most
    ]
    solve, best = (do.maximize, max) if seed % 2 else (do.minimize, min)
    result = solve(f, constraints=at_most(Crowding(domain, most)), prove=True, seed=seed)
    if values:
        assert (result.proven, result.fun) == (True, best(values))
    else:
        assert (result.feasible, result.stop_reason) == (False, "infeasible")


@pytest.mark.parametrize("domain", PRODUCTS, ids=repr)
def test_a_product_is_every_combination_of_its_parts(domain):
    testing.check_domain(domain)
    points, f = list(domain.points()), Seating(domain, 0)
    assert len(points) == math.prod(len(list(part.points())) for part in domain.parts)
    for x in points:
        assert all(own in part for own, part in zip(domain.split(x), domain.parts, strict=True))
        assert domain.join(domain.split(x)).tolist() == x.tolist()
    result = do.minimize(f, prove=True, seed=0)
    assert (result.proven, result.fun) == (True, min(map(f, points)))


def test_a_part_that_cannot_be_listed_is_searched_and_never_proven():
    class Unlisted(Shares):
        size = points = None

    domain = do.Product(Unlisted(3, 5), do.Permutations(3))
    testing.check_domain(domain)
    result = do.minimize(lambda x: x @ x + x[3], bounds=domain, seed=0)
    assert (result.fun, result.proven) == (14, False)
    with pytest.raises(do.UnsupportedObjectiveError):
        do.minimize(np.sum, bounds=domain, prove=True)


def test_a_parts_moves_keep_their_kind_and_so_their_deltas():
    class Priced(Seating):
        def delta_swap(self, x, move):
            swaps.append(move)
            move.apply_in_place(y := x.copy())
            return self(y) - self(x)

    swaps, domain = [], do.Product(BOX, do.Permutations(4), do.Groups(2, 2))
    x = domain.random_point(np.random.default_rng(0))
    kinds = [{type(m) for m in do.PartNeighborhood(k).moves(domain, x)} for k in range(3)]
    assert kinds == [{do.Move}, {do.Swap, do.Insert, do.Reverse}, {PartMove}]
    f = Priced(domain, 0)
    assert do.minimize(f, local_search=do.Annealing(), seed=0).fun == min(map(f, domain.points()))
    assert swaps
    assert all(3 <= move.i < move.j < 7 for move in swaps)


def test_a_subclass_with_a_rule_of_its_own_is_never_left():
    class Apart(do.Groups):
        def __contains__(self, x):
            return super().__contains__(x) and x[0] != x[1]

        def random_point(self, rng):
            return np.array([0, 1, *rng.integers(3, size=3)])

    f = Tangled(Apart(5, 3), 0)
    best = min(f(x) for x in do.Groups(5, 3).points() if x[0] != x[1])
    assert do.minimize(f, seed=0).fun == best


@EITHER
def test_machine_code_finds_what_enumeration_does(ordered):
    domain = do.Groups(6, 3, ordered=ordered)
    groupings = [each for each in all_groupings(6, 3, ordered) if max(map(len, each)) <= 2]
    driver = do.GlobalDriver(do.Annealing(), escape=do.RestartEscape())
    for seed in range(4):
        f, limits = FastTangled(domain, seed), {"max_evaluations": 200_000, "seed": seed}
        solve, best = (driver.maximize, max) if seed % 2 else (driver.minimize, min)
        result = solve(
            f, constraints=at_most(FastCrowding(domain, 2)), workers=1 + seed // 2, **limits
        )
        assert is_machine_code(result)
        assert result.fun == best(value_of(f, each) for each in groupings)
        assert result.fun == value_of(f, groups_of(domain, result.x))


def test_a_product_of_any_parts_compiles():
    @do.compiled
    class Split(Seating):
        def __call__(self, x):
            shares, groups, chosen = self.domain.split(x)
            return super().__call__(x) + 7 * shares[0] * chosen[0] + groups[0]

    f = Split(do.Product(Shares(3, 4), do.Groups(3, 2), BOX), 0)
    driver = do.GlobalDriver(do.Annealing(), escape=do.RestartEscape())
    result = driver.minimize(f, max_evaluations=50_000, seed=0)
    assert is_machine_code(result)
    assert result.fun == min(map(f, f.domain.points()))


def problems():
    domain = do.Groups(5, 3, ordered=True)
    yield do.ConstrainedObjective(Tangled(domain, 0), at_most(Crowding(domain, 2)))
    yield Tangled(do.Groups(7, 3), 1)
    yield Seating(do.Product(do.Permutations(5), BOX), 2)


@pytest.mark.parametrize("f", list(problems()), ids=lambda f: repr(f.domain))
def test_workers_executors_keep_saving_and_resuming(f, tmp_path):
    values = sorted(f(x) for x in f.domain.points())
    limits = {"target": values[0], "time_limit": 60, "seed": 0}
    assert do.minimize(f, workers=2, **limits).fun == values[0]
    with ThreadPoolExecutor(2) as pool:
        assert do.minimize(f, executor=pool, workers=2, **limits).fun == values[0]
    kept = do.minimize(f, keep=4, prove=True, seed=0)
    assert [each.fun for each in kept.solutions] == values[:4]

    do.save_result(tmp_path / "kept.json", kept, f)
    loaded = do.load_result(tmp_path / "kept.json", f)
    assert do.minimize(f, loaded, max_evaluations=1).x.tolist() == kept.x.tolist()
    assert pickle.loads(pickle.dumps(f.domain)) == f.domain


def test_a_saved_result_knows_domains_of_one_size_apart():
    from discopt.formats._json.fingerprint import fingerprint_of

    domains = [
        *(
            do.Groups(4, 2),
            do.Groups(4, 3),
            do.Groups(3, 2, ordered=True),
            do.Groups(4, 1, ordered=True),
        ),
        *(do.Product(do.Permutations(1), BOX), do.Product(BOX, do.Permutations(1))),
        do.Product(do.Permutations(1), do.IntegerBox.binary(3)),
    ]
    assert len({fingerprint_of(Seating(domain, 0)) for domain in domains}) == len(domains)


@pytest.mark.parametrize(
    ("attempt", "error", "words"),
    [
        (lambda: do.Groups(0, 2), ValueError, "n must be at least 1"),
        (lambda: do.Groups(3, 2.0), TypeError, "k must be an integer"),
        (lambda: do.Groups(3, 2, ordered="no"), TypeError, "ordered must be"),
        (lambda: do.Groups(3, 2).split([0, 1, 2]), ValueError, "not a point"),
        (lambda: do.Groups(3, 2).join([[0], [1], [2]]), ValueError, "room for 2"),
        (lambda: do.Groups(3, 2).join([[0, 1], [1]]), ValueError, "each of the items"),
        (do.Product, TypeError, "at least one part"),
        (lambda: do.Product(BOX, [(0, 1)]), TypeError, "part 1"),
        (lambda: PRODUCTS[0].split([0, 1]), ValueError, "not a point"),
        (lambda: PRODUCTS[0].join([[0, 1, 2, 2], [0, 1, 2]]), ValueError, r"points\[0\]"),
        (lambda: do.minimize(Crowding(do.Permutations(3), 1)), TypeError, "must be a Groups"),
        (
            lambda: do.minimize(
                Tangled(do.Groups(3, 2), 0), constraints=at_most(Crowding(do.Groups(3, 3), 1))
            ),
            ValueError,
            r"constraints\[0\] is a sum over Groups\(3, 3",
        ),
        (
            lambda: do.Annealing(do.GroupNeighborhood()).validate(Seating(BOX, 0)),
            do.UnsupportedObjectiveError,
            "needs Groups",
        ),
        (
            lambda: do.Annealing(do.PartNeighborhood(2)).validate(Seating(PRODUCTS[0], 0)),
            do.UnsupportedObjectiveError,
            "a part 2",
        ),
    ],
)
def test_bad_input_is_named(attempt, error, words):
    with pytest.raises(error, match=words):
        attempt()


def test_many_items_learn_their_nearest_from_each_other():
    class OnALine(do.SumOverGroups):
        domain = do.Groups(700, 9)

        def group_value(self, group, members):
            return members[-1] - members[0] if len(members) else 0

    nearness, rng = do.GroupNeighborhood().fitted_to(OnALine()).nearness, np.random.default_rng(0)
    for _ in range(200):
        drawn = np.array([nearness.partner(item, rng) for item in range(700)])
    distances = np.abs(drawn - np.arange(700))
    assert distances.min() > 0
    assert np.median(distances) < 12


def test_the_examples_pass_the_checks():
    rng = np.random.default_rng(0)
    d, sizes = rng.integers(1, 99, (9, 9), np.int32), rng.integers(1, 9, 8)
    length, bins = vehicle_routing.Length(d, 3), do.Groups(8, 4)
    tour = time_windows.TimedTour(d.astype(float), np.tile([0.0, 600.0], (9, 1)))
    for f, limit in [
        (length, vehicle_routing.Overload(sizes, 30, length.domain)),
        (bin_packing.BinsUsed(bins), bin_packing.Overflow(sizes, 30, bins)),
        (tour, tour.lateness),
    ]:
        testing.check_objective(do.ConstrainedObjective(f, at_most(limit)))
    testing.check_objective(
        flexible_job_shop.Makespan(np.arange(8) // 2, rng.integers(1, 9, (8, 3)))
    )
