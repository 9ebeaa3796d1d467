"""dimod and SciPy."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import discopt as do
from discopt.interop.scipy import integer_search

dimod = pytest.importorskip("dimod", reason="needs the dimod extra")
from discopt.interop.dimod import from_dimod  # noqa: E402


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
