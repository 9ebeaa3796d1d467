"""dimod and SciPy."""

import itertools
import unittest

import numpy as np
import pytest
from scipy import optimize

import discopt as do
from discopt.interop.scipy import integer_search

dimod = pytest.importorskip("dimod", reason="needs the dimod extra")
from discopt.interop.dimod import SimulatedAnnealingSampler, from_dimod  # noqa: E402


@dimod.testing.load_sampler_bqm_tests(SimulatedAnnealingSampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(SimulatedAnnealingSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_sampler_finds_ground_states_repeatably(vartype):
    bqm = dimod.generators.gnp_random_bqm(12, 0.7, vartype, random_state=1)
    bqm.relabel_variables({0: "a", 1: ("b", 2), 2: frozenset([3]), 3: 0})
    bqm.scale(-1, ignored_interactions=[])
    sampler = SimulatedAnnealingSampler()
    first, again = (sampler.sample(bqm, num_reads=5, seed=3, num_sweeps=50) for _ in range(2))
    assert (len(first), first) == (5, again)
    assert first.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    warm = sampler.sample(bqm, initial_states=first, beta_range=(1e3, 1e3), num_sweeps=1)
    assert warm.record.energy.tolist() == first.record.energy.tolist()
    assert len(sampler.sample(bqm, num_reads=10**6, time_limit=0)) == 1


def test_an_integer_model_is_converted():
    i, s, b = dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Spin(1), dimod.Binary("1")
    model = 2 * i * i - 3 * i * s + s * b - 0.5 * b + 7
    f = from_dimod(model)
    for x in itertools.product(*map(range, f.domain.lower, f.domain.upper + 1)):
        assert f(x) == model.energy(dict(zip(model.variables, f.named(x).values(), strict=True)))
    constrained = dimod.ConstrainedQuadraticModel()
    constrained.set_objective(model)
    assert do.minimize(from_dimod(constrained)).fun == do.minimize(f).fun == 4.5
    constrained.add_constraint(i + b <= 1, label="cap")
    for refused, cause in (
        (constrained, "'cap'"),
        (dimod.Real("r"), "'r'"),
        (dimod.Integer("j"), "'j'"),
    ):
        with pytest.raises(ValueError, match=cause):
            from_dimod(refused)


def test_as_a_scipy_method():
    def solve(**options):
        return optimize.minimize(
            lambda x, lift: optimize.rosen(x) + lift, [0, 0, 0], (2,), integer_search, **options
        )

    seen = []
    result = solve(bounds=optimize.Bounds(-3, 3), callback=seen.append, options={"seed": 0})
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.x.tolist(), result.fun, result.success, result.proven) == (
        [1] * 3,
        2,
        True,
        True,
    )
    assert np.array_equal(seen[-1], result.x)

    def stop(intermediate_result):
        raise StopIteration

    assert solve(bounds=[(-3, 3)] * 3, callback=stop).nfev == 1
    assert not solve(bounds=[(-3, 3)] * 3, options={"max_evaluations": 5}).success
    with pytest.raises(ValueError, match="constraints"):
        solve(bounds=[(-3, 3)] * 3, constraints=[{"type": "eq", "fun": sum}])
    with pytest.raises(ValueError, match="bounds"):
        solve()


def test_scipys_usual_options(capsys):
    def solve(**options):
        arguments = {"method": integer_search, "bounds": [(-50, 50)] * 3, "options": options}
        return optimize.minimize(optimize.rosen, [40, -40, 40], **arguments)

    short = solve(maxiter=2, disp=False, seed=0)
    assert (short.nit, short.success, short.message) == (2, False, "maxiter")
    assert capsys.readouterr().out == ""
    assert solve(maxiter=1e4, maxfev=77, disp=True).nfev == 77
    assert "77 evaluations" in capsys.readouterr().out
    with pytest.warns(optimize.OptimizeWarning, match="xatol"):
        solve(xatol=1e-8, maxfev=5)
