"""The paper's examples and theorems."""

import itertools
import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from oracle import Counted, Small, small
from paper_examples import EXAMPLES, STARTS

import discopt as do
from discopt.searches._walking.walker import Walker

ALGORITHM = do.presets.algorithm_3_1()
MINIMA = {
    "4.1": (-16236, {(6, 0, 4): 5.02616}),
    "4.2": (-7098, {(0, 6, 6, 0): 1.50538}),
    "4.3": (-24840, {(0, 0, 0, 8): 8.77162}),
    "4.4": (-40, {(0, 0, 2): -0.38117, (0, 1, 2): -0.29988}),
}


@pytest.mark.parametrize(("name", "start"), [(k, x) for k in STARTS for x in STARTS[k]])
def test_examples_give_the_published_minima_and_verdicts(name, start):
    f, (minimum, eigenvalues) = EXAMPLES[name], MINIMA[name]
    result = ALGORITHM.minimize(f, x0=start)
    assert (result.fun, result.proven) == (minimum, name != "4.4")
    least = np.linalg.eigvalsh(f.A.toarray() / 2 + np.diag(do.alpha(f, result.x)))[0]
    assert least == pytest.approx(eigenvalues[tuple(result.x)], abs=1e-5)


@pytest.mark.parametrize(
    "row",
    [
        "1 (1 0 2) -36.5 (0 0 2) -40 r=1e-16 (2 2 0) 52",
        "1 (1 1 2) -34.5 (0 1 2) -40 r=1e-16 (2 2 0) 52",
        "1 (2 0 0) 40 (0 0 2) -40 r=1e-16 (2 2 0) 52",
        "1 (2 2 1) 52.5 (0 1 2) -40 r=1e-16 (2 2 0) 52",
        "1 (2 1 0) 40 (0 1 2) -40 r=1e-16 (2 2 0) 52",
        "1 (0 0 0) 0 (0 0 2) -40 r=1e-16 (2 2 0) 52",
    ],
)
def test_table_4_4(row):
    result = ALGORITHM.minimize(EXAMPLES["4.4"], x0=[int(digit) for digit in row[3:8].split()])
    assert [line.split() for line in result.table().splitlines()[1:]] == [row.split()]
    assert tuple(result.x) == result.steps[0].end


def test_the_same_driver_runs_on_a_plain_function():
    f = EXAMPLES["4.4"]
    driver = attrs.evolve(ALGORITHM, local_search=do.SteepestDescent(), certificate=None)
    for start in STARTS["4.4"]:
        plain = driver.minimize(do.FunctionObjective(f, f.domain), x0=start)
        assert plain.table() == ALGORITHM.minimize(f, x0=start).table()


def test_alpha_nc1_and_sc1_against_enumeration():
    proofs = 0
    for seed in range(300):
        problem = small(seed)
        for x in list(problem.values)[:: 1 + len(problem.values) // 12]:
            ratios = [[] for _ in x]
            for y in problem.neighbours(x):
                i = int(np.flatnonzero(np.subtract(y, x))[0])
                ratios[i].append((problem.values[y] - problem.values[x]) / (y[i] - x[i]) ** 2)
            expected = [
                min(r, default=math.inf) - problem.A[i, i] / 2 for i, r in enumerate(ratios)
            ]
            assert do.alpha(problem.f, x) == pytest.approx(expected)
            assert (not len(do.nc1_violations(problem.f, x))) == problem.is_local_minimiser(x)
        for x in filter(problem.is_local_minimiser, problem.values):
            verdict = do.SC1Certificate().check(problem.f, np.array(x), do.Run(problem.f))
            free = np.flatnonzero(problem.f.domain.widths)
            matrix = (problem.A + problem.A.T) / 4 + np.diag(do.alpha(problem.f, x))
            least = np.linalg.eigvalsh(matrix[np.ix_(free, free)]).min(initial=0)
            assert (verdict.status == "proven") == (least > -1e-9)
            assert verdict.status != "proven" or problem.values[x] == problem.minimum
            proofs += verdict.status == "proven"
    assert proofs > 100


def steepest_path(problem, x):
    path = [x]
    while True:
        # Lowest coordinate, then largest value.
        def rank(y):
            i = int(np.flatnonzero(np.subtract(y, path[-1]))[0])
            return problem.values[y], i, -y[i]

        best = min(problem.neighbours(path[-1]), key=rank, default=path[-1])
        if problem.values[best] >= problem.values[path[-1]]:
            return path
        path.append(best)


@pytest.mark.parametrize("search", [do.SteepestDescent(), do.NC1Descent()])
def test_both_descents_take_the_steepest_path(search, monkeypatch):
    path, arrive = [], Walker.arrive
    monkeypatch.setattr(Walker, "arrive", lambda w, v: (arrive(w, v), path.append(tuple(w.x))))
    for seed in range(300):
        problem = small(seed, scale=[1, 2.0**-40, 3e14][seed % 3], width=[3, 14][seed % 10 == 0])
        start = problem.f.domain.random_point(np.random.default_rng(seed))
        path[:] = [tuple(start)]
        search.search(problem.f, start, do.Run(problem.f))
        assert path == steepest_path(problem, tuple(start))


def test_theorems_3_1_to_3_4():
    improvable = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        A, b = rng.integers(-20, 21, (3, 3)), {3: rng.integers(-1, 2, 3)}
        problem = Small(A, rng.integers(-9, 10, 3) - A.sum(axis=0), b, [0] * 3, [2] * 3)
        f = problem.values
        for center in filter(problem.is_local_minimiser, f):
            beta = f[center] - problem.minimum
            r = float(beta * Fraction(3, 4)) or 0.01
            F = {x: do.auxiliary_function(problem.f, center, r, x) for x in f}
            minimisers = [x for x in F if all(F[y] >= F[x] for y in problem.neighbours(x))]
            around = list(problem.neighbours(center))
            assert all(F[y] < F[center] == 2 for y in around)
            if beta:
                improvable += 1
                assert all(x in minimisers and F[x] <= 0 for x in f if f[x] == problem.minimum)
            for y, z in itertools.product(around, repeat=2):
                farther = (
                    np.abs(np.subtract(z, center)).sum() > np.abs(np.subtract(y, center)).sum()
                )
                assert farther == (F[z] < F[y])
            for x in minimisers:
                corner = all(v in (0, 2) and v != c for v, c in zip(x, center, strict=True))
                assert f[x] < f[center] or corner
    assert improvable > 30


def test_the_escape_leaves_a_local_minimiser():
    f = do.qubo([[1, -3], [0, 1]])
    result = ALGORITHM.minimize(f, x0=[0, 0])
    assert [(step.label, step.end) for step in result.steps[:2]] == [
        (None, (0, 0)),
        ("r=0.01", (1, 1)),
    ]
    assert result.fun == -1


def test_the_escape_that_succeeds_only_after_r_shrinks():
    # f(4, 1) is barely lower, so for a large r the pull of the far corner wins.
    def func(x):
        return {(0, 0): 0.0, (4, 1): -1e-5}.get(tuple(x), 1.0)

    f = do.FunctionObjective(func, do.IntegerBox([0, 0], [4, 4]))
    driver = attrs.evolve(ALGORITHM, local_search=do.SteepestDescent(), certificate=None)
    walks = [(step.label, step.end) for step in driver.minimize(f, x0=[0, 0]).steps[1:4]]
    assert walks == [("r=0.01", (4, 4)), ("r=0.001", (4, 4)), ("r=0.0001", (4, 1))]
    impatient = attrs.evolve(driver, escape=do.FrEscape(r1=1.0, mu=0.9, shrink=2))
    result = impatient.minimize(f, x0=[0, 0])
    assert [step.label for step in result.steps[1:3]] == ["r=1", "r=0.5"]
    assert result.fun == -1e-5


def test_walks_that_cannot_differ_are_skipped():
    func = Counted(lambda x: float(x.sum()))
    f = do.FunctionObjective(func, do.IntegerBox([0] * 3, [3] * 3))
    result = do.GlobalDriver(do.SteepestDescent(), escape=do.FrEscape()).minimize(f, x0=[0] * 3)
    assert [step.label for step in result.steps] == [None, "r=0.01", "r=1e-16"]
    assert result.nfev == len(func.points)


def test_fr_walks_are_the_same_with_and_without_listing_the_lines():
    plain = attrs.evolve(ALGORITHM, local_search=do.SteepestDescent(), certificate=None)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A = rng.integers(-9, 10, (2, 2))
        f = do.POPIObjective(A, rng.integers(-30, 30, 2), domain=do.IntegerBox([-20] * 2, [20] * 2))
        driver = attrs.evolve(plain, escape=do.FrEscape(r1=1e6, mu=1))
        listed = driver.minimize(do.FunctionObjective(f, f.domain), seed=seed)
        assert driver.minimize(f, seed=seed).steps == listed.steps


def test_a_range_of_a_billion_is_never_listed():
    box = do.IntegerBox([-(10**9)] * 3, [10**9] * 3)
    center = np.array([123_456_789, -987_654, 5])
    A = np.array([[4, 1, 0], [1, 4, 1], [0, 1, 4]])
    f = do.POPIObjective(A, -A @ center, domain=box, constant=float(center @ A @ center // 2))
    for driver in (ALGORITHM, do.presets.default_driver(f)):
        result = driver.minimize(f, seed=0, max_evaluations=20_000)
        assert (result.x.tolist(), result.proven) == (center.tolist(), True)
    walk = attrs.evolve(ALGORITHM, certificate=None).minimize(f, x0=center)
    assert walk.steps[-1].end == (-(10**9), 10**9, -(10**9))


@pytest.mark.parametrize("n", [4, 30])
def test_sc1_certifies_singular_matrices(n):
    rng = np.random.default_rng(n)
    weights = np.zeros((2 * n, 2 * n))
    weights[:n, n:] = rng.integers(1, 9, (n, n))
    sides = [0] * n + [1] * n
    assert ALGORITHM.maximize(do.max_cut(weights), x0=sides).proven
    # ½A + diag(α) = H'H/2 here: singular, and far from diagonally dominant.
    H = rng.integers(-5, 6, (n - 2, n))
    A = H.T @ H
    f = do.POPIObjective(A, np.zeros(n), domain=do.IntegerBox([-2] * n, [2] * n))
    assert ALGORITHM.minimize(f, x0=[0] * n).proven


def test_sc1_is_not_fooled_by_the_last_bit():
    box, origin = do.IntegerBox([-1, -1], [1, 1]), np.zeros(2, np.int64)
    for coupling, holds in ((1.0, True), (math.nextafter(1, 2), False)):
        f = do.POPIObjective([[1, coupling], [coupling, 1]], [0, 0], domain=box)
        assert (do.SC1Certificate().check(f, origin, do.Run(f)).status == "proven") == holds
