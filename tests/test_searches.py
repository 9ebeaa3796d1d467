"""The compiled searches, against enumeration and the Boltzmann distribution."""

import families
import numpy as np
import pytest
from oracle import DATA, Small, needs_data, published, small, spin_glass

import discopt as do
from discopt.searches._grids.quadratic import QuadraticGrid
from discopt.searches._grids.quadratic_replicas import QuadraticReplicas

COMPILED = [do.Annealing(), do.TabuSearch()]


def population_of(problem, finest=1.0):
    box, run = problem.f.domain, do.Run(problem.f, seed=0)
    grid = QuadraticGrid(problem.f, box.lower, np.ones(box.n, np.int64), box.widths + 1)
    population = QuadraticReplicas(grid, finest, run)
    population.reset(np.zeros(box.n, np.int64))
    return population


@pytest.mark.parametrize("search", COMPILED)
@pytest.mark.parametrize("scale", [1, 1e-9, 0.37, 1e9])
def test_small_problems_are_solved(search, scale):
    driver = do.GlobalDriver(search, escape=do.RestartEscape(), patience=4)
    for seed in range(25):
        problem = small(seed, n=[1, 6, 10][seed % 3], scale=scale, width=[9, 3, 1][seed % 3])
        result = driver.minimize(problem.f, seed=seed)
        assert result.fun == pytest.approx(float(problem.minimum), rel=1e-9, abs=1e-12 * scale)


@pytest.mark.parametrize("weight", [1, 127, 128, 254, 255, 32767, 32768, 65535, 2**31 - 1, 2**31])
def test_fields_at_the_edge_of_a_narrow_type_do_not_overflow(weight):
    # A star, whose hub feels every leaf.
    n = 9
    A = np.zeros((n, n))
    A[0, 1:] = A[1:, 0] = [weight - min(weight - 1, 7), *[int(k < weight) for k in range(1, 8)]]
    for hub in (0, -(weight // 2), -weight):
        problem = Small(A, [hub, *[-1] * (n - 1)], {}, [0] * n, [1] * n)
        population = population_of(problem)
        for temperature in (10.0 * weight, 1.0, 0.0):
            population.sweep(np.full(5, temperature))
            exact = [float(problem.exact(population.replica(k))) for k in range(population.lanes)]
            assert population.energies() == pytest.approx(
                exact, abs=weight * 1e-7 * (weight >= 2**31)
            )
        # Past int32, the weights are rounded to fit.
        assert weight >= 2**31 or all(
            problem.is_local_minimiser(population.replica(k)) for k in range(population.lanes)
        )


@pytest.mark.parametrize(
    "problem",
    [spin_glass(3, seed=4), Small([[2, 5], [5, -3]], [-4, 1], {3: [0, 1]}, [0, -1], [3, 1])],
)
def test_replicas_follow_the_boltzmann_distribution(problem):
    population, temperature = population_of(problem), 9.0
    visits = dict.fromkeys(problem.values, 0)
    for _ in range(600):
        population.sweep(np.full(5, temperature))
        for lane in range(population.lanes):
            visits[tuple(population.replica(lane) + problem.lower)] += 1
    weights = np.exp([-float(value) / temperature for value in problem.values.values()])
    shares = np.array(list(visits.values())) / sum(visits.values())
    assert shares == pytest.approx(weights / weights.sum(), abs=0.02)


@pytest.mark.parametrize("search", COMPILED)
def test_wide_and_narrow_ranges_mix(search):
    rng = np.random.default_rng(0)
    upper = np.array([10**9, 10**6, 1000, 40, 5, 1, 0, 10**9, 10**9, 77])
    center = rng.integers(-upper, upper, endpoint=True) // 64 * 64
    center = np.maximum(center, -upper)
    H = rng.integers(-3, 4, (30, 10))
    A = H.T @ H * 2
    f = do.POPIObjective(
        A,
        -A @ center,
        domain=do.IntegerBox(-upper, upper),
        constant=float(center @ (A @ center * 0.5)),
    )
    result = do.GlobalDriver(search, escape=do.RestartEscape(), patience=3).minimize(f, seed=0)
    assert result.x.tolist() == center.tolist()


@pytest.mark.parametrize(
    ("name", "best"),
    [("wells-100-1", -113884), ("lattice-216-1", -54720), ("squares-60-1", -3838458)],
)
def test_the_default_reaches_best_known_integer_values(name, best):
    instance = families.make(name)
    result = do.minimize(instance.objective(), target=best, max_evaluations=10**10, seed=0)
    assert instance.value(result.x) == result.fun == best


@needs_data
def test_the_default_reaches_published_binary_values():
    gset = [row for row in published("rudy") if row[0][5:-4] in ("G1", "G11", "G43")]
    for path, best, _ in gset + published("biqmac-sparse"):
        result = do.read(DATA / path).solve(target=best, max_evaluations=10**10, seed=0)
        assert result.fun == best, path


@pytest.mark.parametrize("search", COMPILED)
@pytest.mark.parametrize("reach", [10, 200])
def test_a_high_degree_does_not_drown_the_low_values(search, reach):
    inner = spin_glass(7)
    box = do.IntegerBox([-reach] * 7, [reach] * 7)
    # The power confines the optimum to {-1, 0, 1}.
    f = do.POPIObjective(inner.A, inner.a, {40: np.ones(7)}, domain=box)
    best = Small(inner.A, inner.a, f.b, [-1] * 7, [1] * 7).minimum
    driver = do.GlobalDriver(search, escape=do.RestartEscape())
    assert driver.minimize(f, target=best, seed=0).fun == best
