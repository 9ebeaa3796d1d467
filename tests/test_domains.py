"""No stock part leaves any domain, and a part that needs a box says so."""

import itertools
import math

import numpy as np
import pytest
from own_classes import Derangements, EvenBox, Shares

import discopt as do
from discopt import testing


def members(domain, values):
    points = map(np.array, itertools.product(values, repeat=domain.n))
    return [x for x in points if x in domain]


# Each with a test of membership that does not ask the domain.
DOMAINS = [
    (do.Permutations(1), lambda x: x == [0]),
    (do.Permutations(2), lambda x: sorted(x) == [0, 1]),
    (do.Permutations(6), lambda x: sorted(x) == list(range(6))),
    (do.Subsets(7, 3), lambda x: sorted(x) == [0] * 4 + [1] * 3),
    (do.Subsets(4, 0), lambda x: x == [0] * 4),
    (do.Subsets(3, 3), lambda x: x == [1] * 3),
    (Shares(4, 5), lambda x: min(x) >= 0 and sum(x) == 5),
    (
        Derangements(5),
        lambda x: sorted(x) == list(range(5)) and all(v != i for i, v in enumerate(x)),
    ),
    (do.IntegerBox([0, 0, 2], [1, 3, 4]), lambda x: 0 <= x[0] <= 1 and x[1] <= 3 and x[2] >= 2),
    (EvenBox([0, 0, 0], [4, 4, 4]), lambda x: x[0] * x[1] % 2 == 0 and 0 <= min(x) <= max(x) <= 4),
]
REORDERINGS = [do.SwapNeighborhood(), do.InsertNeighborhood(), do.ReverseNeighborhood()]
SEARCHES = [do.SteepestDescent, do.FirstImprovement, do.Annealing, do.TabuSearch]


def guarded(is_member, seed):
    def func(x):
        assert is_member(x.tolist()), x
        return math.sin(x @ np.arange(1, len(x) + 1) ** 2 + seed)

    return func


@pytest.mark.parametrize(("domain", "is_member"), DOMAINS, ids=lambda value: type(value).__name__)
def test_no_stock_part_leaves_a_domain(domain, is_member):
    testing.check_domain(domain)
    given = [[], *([each] for each in REORDERINGS), [do.MixedNeighborhood(REORDERINGS, [1, 2, 3])]]
    for seed, (search, neighborhood) in enumerate(itertools.product(SEARCHES, given)):
        escapes = [do.KickEscape(*neighborhood), do.RestartEscape()]
        if do.capabilities.capability(domain, do.capabilities.SupportsBlending) is not None:
            escapes.append(do.RecombinationEscape())
        driver = do.GlobalDriver(search(*neighborhood), escape=do.EscapeChain(escapes), patience=3)
        f = do.FunctionObjective(guarded(is_member, seed), domain)
        assert is_member(
            (driver.minimize if seed % 2 else driver.maximize)(f, seed=seed).x.tolist()
        )


@pytest.mark.parametrize(("domain", "is_member"), DOMAINS, ids=lambda value: type(value).__name__)
@pytest.mark.parametrize("seed", range(2))
def test_the_default_finds_the_optimum_and_proves_it_if_the_domain_is_listed(
    domain, is_member, seed
):
    func = guarded(is_member, seed)
    result = do.minimize(func, bounds=domain, seed=seed)
    assert result.fun == min(map(func, members(domain, range(6 if domain.n < 7 else 2))))
    assert result.proven == (not isinstance(domain, Derangements | EvenBox))


def test_workers_keep_to_the_domain():
    def func(x):
        assert sorted(x) == list(range(9))
        return float(np.abs(np.diff(x)).sum())

    assert do.minimize(func, bounds=do.Permutations(9), workers=2, target=8, seed=0).fun == 8


@pytest.mark.parametrize(("n", "k"), [(1, 0), (5, 2), (9, 8), (40, 20), (10**6, 3)])
def test_sizes(n, k):
    for cap in (1, 7, 10**8):
        assert do.Subsets(n, k).size(cap) == min(cap, math.comb(n, k))
        assert do.Permutations(n).size(cap) == min(cap, math.factorial(min(n, 30)))


@pytest.mark.parametrize(
    "driver",
    [
        do.GlobalDriver(do.CovarianceSearch()),
        do.GlobalDriver(do.NC1Descent()),
        do.GlobalDriver(do.Annealing(do.CoordinateNeighborhood())),
        do.GlobalDriver(do.TabuSearch(do.MixedNeighborhood([do.UnitNeighborhood()]))),
        do.GlobalDriver(do.Portfolio([do.FirstImprovement(do.DoublingNeighborhood())])),
        do.GlobalDriver(do.Annealing(), escape=do.KickEscape(do.PairNeighborhood())),
        do.GlobalDriver(do.Annealing(), escape=do.FrEscape()),
        do.GlobalDriver(do.Annealing(), escape=do.RecombinationEscape()),
        do.GlobalDriver(do.Annealing(), do.DualBound()),
        do.GlobalDriver(do.Annealing(), do.Enumeration()),
    ],
)
def test_a_part_that_needs_more_says_so_before_the_search(driver):
    with pytest.raises(do.UnsupportedObjectiveError, match=r"; (use|add) "):
        driver.minimize(do.FunctionObjective(lambda x: 1 / 0, Derangements(4)))


def test_bad_domains_and_starts_are_named():
    for make, cause in (
        (lambda: do.Permutations(0), "n must be at least 1"),
        (lambda: do.Subsets(3, 4), "k must be at most"),
        (lambda: do.minimize(sum, [0, 0, 1], bounds=do.Permutations(3)), "x0 = .* is not a point"),
        (lambda: do.minimize(sum, [1, 0], bounds=do.Subsets(3, 1)), "x0 = .* is not a point"),
        (lambda: do.MixedNeighborhood(REORDERINGS, [1, 0, 1]), "weights must be 3 positive"),
    ):
        with pytest.raises(ValueError, match=cause):
            make()


def test_a_listing_that_is_short_proves_nothing():
    class Short(do.Permutations):
        def points(self):
            return itertools.islice(super().points(), 5)

    with pytest.raises(do.ContractError, match="says 6 points"):
        do.minimize(lambda x: 0.0, bounds=Short(3), prove=True)


def test_a_saved_result_belongs_to_its_domain(tmp_path):
    f = do.FunctionObjective(lambda x: float(x[0]), do.Subsets(2, 1))
    do.save_result(path := tmp_path / "result.json", do.minimize(f), f)
    assert do.load_result(path, f).x.tolist() == [0, 1]
    for other in (do.Permutations(2), do.IntegerBox.binary(2), do.Subsets(3, 1)):
        with pytest.raises(do.FormatError, match="different problem"):
            do.load_result(path, do.FunctionObjective(f.func, other))


@pytest.mark.parametrize("seed", range(20))
def test_the_built_in_moves_do_what_lists_do(seed):
    rng = np.random.default_rng(seed)
    x = rng.permutation(7).tolist()
    i, j = sorted(rng.choice(7, 2, replace=False).tolist())
    rest = x[:j] + x[j + 1 :]
    for move, expected in (
        (do.Swap(i, j), [*x[:i], x[j], *x[i + 1 : j], x[i], *x[j + 1 :]]),
        (do.Reverse(i, j), x[:i] + x[i : j + 1][::-1] + x[j + 1 :]),
        (do.Insert(j, i), [*rest[:i], x[j], *rest[i:]]),
        (do.Insert(i, j), [*x[:i], *x[i + 1 : j + 1], x[i], *x[j + 1 :]]),
    ):
        move.apply_in_place(moved := np.array(x))
        assert moved.tolist() == expected


def test_a_mix_draws_by_its_weights():
    mix, rng = do.MixedNeighborhood(REORDERINGS, [1, 3, 6]), np.random.default_rng(0)
    kinds = [type(mix.random_move(do.Permutations(5), np.arange(5), rng)) for _ in range(3000)]
    shares = [kinds.count(kind) / 3000 for kind in (do.Swap, do.Insert, do.Reverse)]
    assert shares == pytest.approx([0.1, 0.3, 0.6], abs=0.03)
