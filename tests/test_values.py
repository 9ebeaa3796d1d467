"""Values that wrap, values that float64 would round, and values that are noisy."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from oracle import Counted
from scipy import optimize

import discopt as do
from discopt import testing
from discopt.interop.scipy import integer_search


def quartic(v):
    return (v[0] ** 4 - 81) ** 2


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    ("solve", "func", "options"),
    [
        (do.minimize, quartic, {}),
        (do.minimize, quartic, {"max_evaluations": 300}),
        (do.minimize, lambda v: quartic(v) / 1000, {}),
        (do.minimize, lambda v: quartic(v) + range(1001)[v[0]], {}),
        (do.minimize, lambda points: quartic(points.T), {"vectorized": True}),
        # The best value seen is right here, and a better point has wrapped.
        (do.maximize, lambda v: np.minimum(v[0], 236) ** 8, {}),
    ],
)
def test_wrapping_is_reported_and_never_proven(solve, func, options):
    with pytest.warns(do.PrecisionWarning, match="dtype=float"):
        assert not solve(func, bounds=[(0, 1000)], seed=0, **options).proven


@pytest.mark.filterwarnings("ignore:overflow")
def test_float_points_do_not_wrap():
    result = do.minimize(quartic, bounds=[(0, 1000)], dtype=float, prove=True)
    assert (result.x.tolist(), result.x.dtype, result.fun, result.proven) == (
        [3],
        np.int64,
        0,
        True,
    )
    arguments = {"method": integer_search, "bounds": [(0, 1000)]}
    assert optimize.minimize(quartic, [500], options={"dtype": float}, **arguments).fun == 0
    with pytest.warns(do.PrecisionWarning, match="dtype=float"):
        assert not optimize.minimize(quartic, [500], **arguments).proven
    with pytest.raises(ValueError, match="dtype must be"):
        do.minimize(quartic, bounds=[(0, 9)], dtype=np.float32)


@pytest.mark.parametrize("penalty", [0, 1e15, 1e18, 1e300])
def test_an_ordinary_function_gets_no_extra_call(penalty):
    func = Counted(lambda v: penalty if v[0] > 7 else int(v[0]) ** 9 + 1)
    assert do.minimize(func, bounds=[(0, 9)], seed=0).proven
    assert len(func.points) == 10


@pytest.mark.parametrize(
    "lift",
    [
        lambda k: 10**18 + int(k),
        lambda k: 10**18 + k,
        lambda k: np.array(10**18 + k),
        lambda k: 10**400 // 10**370 + 1 + int(k),
        lambda k: Fraction(1, 3) + Fraction(int(k), 10**30),
        lambda k: Decimal(1) + Decimal(int(k)) / 10**25,
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_exact_values_are_compared_exactly(lift, seed):
    low = do.minimize(lambda v: lift((v[0] - 7) ** 2), bounds=[(0, 9)], seed=seed)
    high = do.maximize(lambda v: lift(99 - (v[0] - 7) ** 2), bounds=[(0, 9)], seed=seed)
    assert [(r.x.tolist(), r.proven, type(r.fun)) for r in (low, high)] == [([7], True, float)] * 2
    assert Fraction(low.bound) <= Fraction(np.asarray(lift(np.int64(0))).item())


@pytest.mark.parametrize("options", [{"vectorized": True}, {"workers": 2}])
def test_exact_values_survive_batches_and_workers(options):
    result = do.minimize(lambda v: 10**18 + (v[..., 0] - 7) ** 2, bounds=[(0, 9)], **options)
    assert (result.x.tolist(), result.proven) == ([7], True)


def test_exact_values_guide_a_search_and_meet_a_target():
    def func(v):
        return 10**30 + 1 + abs(int(v[0]) - 654321)

    result = do.minimize(func, bounds=[(0, 10**6)], target=10**30 + 1, seed=0)
    assert (result.x.tolist(), result.stop_reason) == ([654321], "target")


def noisy_bowl(seed):
    """The noise is far larger away from the minimum, so the luckiest draw is there."""
    rng = np.random.default_rng(seed)

    def func(v):
        distance = float(((v - 3) ** 2).sum())
        return distance + rng.normal() * (0.5 + distance / 2)

    return func


@pytest.mark.parametrize("how", ["noisy", "cache_size", "vectorized", "maximize"])
def test_a_noisy_function_is_judged_by_its_mean(how):
    hits = 0
    for seed in range(10):
        func, box = Counted(noisy_bowl(seed)), do.IntegerBox([0, 0], [9, 9])
        solve, f = do.minimize, do.FunctionObjective(func, box, noisy=True)
        if how == "cache_size":
            f = do.FunctionObjective(func, box, cache_size=0)
        elif how == "vectorized":
            f = do.VectorizedObjective(lambda xs, g=func: list(map(g, xs)), box, noisy=True)
        elif how == "maximize":
            solve, f = do.maximize, do.FunctionObjective(lambda v, g=func: -g(v), box, noisy=True)
        result = solve(f, max_evaluations=1500, seed=seed)
        assert (result.proven, result.bound, result.nfev) == (False, None, len(func.points))
        hits += result.x.tolist() == [3, 3] and abs(result.fun) < 0.4
    assert hits >= 9


def test_noise_ends_without_a_limit_and_is_never_proven(tmp_path):
    f = do.FunctionObjective(noisy_bowl(0), do.IntegerBox([0, 0], [5, 5]), cache_size=0)
    testing.check_objective(f)
    result = do.GlobalDriver(do.SteepestDescent(), do.Enumeration(), do.KickEscape()).minimize(f)
    assert (result.proven, result.stop_reason) == (False, "stalled")
    do.save_result(tmp_path / "noisy.json", result, f)
    assert do.load_result(tmp_path / "noisy.json", f).fun == result.fun
    with pytest.raises(do.UnsupportedObjectiveError, match="noisy"):
        do.minimize(f, prove=True)


def test_one_lucky_draw_does_not_reach_a_target():
    result = do.minimize(
        noisy_bowl(1), bounds=[(0, 9)] * 2, noisy=True, target=-3, max_evaluations=2000, seed=0
    )
    assert result.stop_reason == "max_evaluations"


def test_noise_with_an_executor():
    with ThreadPoolExecutor(2) as pool:
        options = {"executor": pool, "workers": 2, "max_evaluations": 4000, "seed": 0}
        result = do.minimize(noisy_bowl(0), bounds=[(0, 9)] * 2, noisy=True, **options)
    assert np.abs(result.x - 3).sum() <= 1
    assert result.fun > -1
