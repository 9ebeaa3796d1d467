"""Sparse binary quadratics: exact reductions, and breeding by clusters."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from oracle import Small, spin_glass

import discopt as do
from discopt.reformulations._spins.elimination import Elimination
from discopt.reformulations._spins.graphs import Core, contracted, energy, spin_graph


def random_edges(seed, n=9):
    rng, edges = np.random.default_rng(seed), {u: {} for u in range(n)}
    for u, v in itertools.combinations(range(n), 2):
        if rng.random() < 0.3 + seed % 4 / 8:
            edges[u][v] = edges[v][u] = Fraction(int(rng.choice([-7, -3, -2, 2, 3, 4])))
    return edges


def total(edges, spins):
    return sum(w * spins[u] * spins[v] for u in edges for v, w in edges[u].items() if u < v)


@pytest.mark.parametrize("seed", range(40))
def test_elimination_keeps_the_minimum_and_completes_to_it(seed):
    whole, left = random_edges(seed), Elimination(random_edges(seed))
    lowest = min(total(whole, spins) for spins in itertools.product((-1, 1), repeat=9))
    values = []
    for kept in itertools.product((-1, 1), repeat=len(left.edges)):
        values.append(total(left.edges, dict(zip(left.edges, kept, strict=True))) + left.constant)
        assert total(whole, left.completed(np.array(kept, np.int64)).tolist()) == values[-1]
    assert min(values) == lowest
    assert all(len(neighbours) > 3 for neighbours in left.edges.values())


def test_the_spin_graph_is_f_up_to_a_constant_on_any_two_values():
    rng, lower = np.random.default_rng(0), np.array([0, -1, 3, 2, 0])
    upper = np.add(lower, [1, 1, 1, 0, 1])
    problem = Small(rng.normal(size=(5, 5)), rng.normal(size=5), {3: np.ones(5)}, lower, upper)
    graph = spin_graph(problem.f)
    spins = {x: np.append(2 * (x - lower) - 1, 1) for x in problem.values}
    assert np.ptp([float(problem.values[x]) - energy(graph, spins[x]) for x in spins]) < 1e-9


def test_clusters_can_make_each_parent_at_its_own_energy():
    graph, rng = spin_graph(spin_glass(40, density=0.1).f), np.random.default_rng(0)
    parents = rng.choice([-1, 1], (3, 41))
    smaller, clusters = contracted(graph, parents)
    assert smaller.shape[0] < 41
    gaps = set()
    for parent in parents:
        flips = np.zeros(smaller.shape[0], np.int64)
        flips[clusters] = parent * parents[0]
        assert (parents[0] * flips[clusters] == parent).all()
        gaps.add(energy(graph, parent) - energy(smaller, flips))
    assert len(gaps) == 1


def test_the_core_as_a_quadratic_has_the_graphs_energy():
    graph, rng = spin_graph(spin_glass(40, density=0.2).f), np.random.default_rng(0)
    core = Core(graph)
    for y in rng.integers(0, 2, (5, core.form.domain.n)):
        spins = core.spins_at(y)
        assert core.form(y) == pytest.approx(energy(graph, spins))
        assert core.form(core.point_at(-spins)) == pytest.approx(energy(graph, spins))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("density", [0.02, 0.08])
def test_weak_searches_are_bred_to_a_proven_optimum(density, workers):
    f = spin_glass(70, density=density).f
    best = do.minimize(f, prove=True, seed=0)
    driver = do.GlobalDriver(
        do.ClusterSearch(do.SteepestDescent()), escape=do.RestartEscape(), patience=None
    )
    result = driver.minimize(f, seed=0, target=best.fun, workers=workers, max_evaluations=10**8)
    assert result.fun == best.fun == f(result.x)
