"""Limits, counting, reproducibility and interruption: what other solvers' users were bitten by."""

import math
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from oracle import Counted, small, spin_glass

import discopt as do

BOUNDS = [(-3, 4)] * 5
SEARCHES = [do.SteepestDescent(), do.Annealing(), do.TabuSearch()]


def rugged(x):
    return float(np.sin(x @ np.arange(1, len(x) + 1)) + 0.01 * x @ x)


def on_box(func):
    return do.FunctionObjective(func, do.IntegerBox(*zip(*BOUNDS, strict=True)))


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves on a millisecond whenever it is read."""

    class Clock:
        now = 1.0

        def perf_counter(self):
            self.now += 1e-3
            return self.now

    monkeypatch.setattr("discopt._engine.books.clock.time", fake := Clock())
    return fake


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("budget", [1, 2, 57, 1500])
def test_the_result_is_the_best_of_exactly_the_budgeted_calls(search, budget):
    func = Counted(rugged)
    driver = do.GlobalDriver(search, escape=do.KickEscape())
    result = driver.minimize(on_box(func), max_evaluations=budget, seed=1)
    assert (result.nfev, len(func.points), result.stop_reason) == (
        budget,
        budget,
        "max_evaluations",
    )
    assert result.fun == min(func.values) == rugged(result.x)
    assert all(x.dtype == np.int64 and x in on_box(func).domain for x in func.points)
    assert [rugged(x) for x in func.points] == func.values


def test_a_function_may_wreck_its_argument():
    def wrecker(x):
        value = rugged(x)
        x[:] = 99
        return value

    results = [
        do.minimize(f, bounds=BOUNDS, max_evaluations=900, seed=0) for f in (wrecker, rugged)
    ]
    assert results[0].x.tolist() == results[1].x.tolist()


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("barred", [math.nan, math.inf])
def test_nan_and_infinity_are_never_best(search, barred, monkeypatch):
    monkeypatch.setattr("discopt._engine.evaluation.evaluator._MAX_FREE_ANSWERS", 3000)
    f = on_box(lambda x: barred if x[0] < 2 else float(x @ x))
    driver = do.GlobalDriver(search, escape=do.RestartEscape())
    assert driver.minimize(f, x0=[0] * 5, max_evaluations=5000, seed=0).fun == 4
    nowhere = driver.minimize(on_box(lambda x: barred), max_evaluations=300)
    assert (nowhere.fun, nowhere.proven) == (math.inf, False)
    assert "no allowed point" in str(nowhere)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [0, 0.5, 0, 0, 0]}, r"x0\[1\] must be an integer"),
        ({"x0": [0]}, "x0 has 1 entries"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"max_evaluations": 0}, "max_evaluations must be at least 1"),
        ({"max_evaluations": 2.5}, "max_evaluations must be an integer"),
        ({"target": "0"}, "target"),
        ({"seed": -1}, "seed"),
        ({"observers": print}, "observers"),
        ({"bounds": None}, "bounds is needed"),
        ({"bounds": [0, 6]}, "bounds must hold"),
        ({"bounds": [(0, 1.5)]}, r"bounds\[0\] must be an integer"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        do.minimize(rugged, **{"bounds": BOUNDS, **arguments})


def test_no_time_at_all_gives_the_start():
    result = do.minimize(spin_glass(30).f, x0=[1] * 30, time_limit=0)
    assert (result.x.tolist(), result.nfev, result.stop_reason) == ([1] * 30, 1, "time_limit")


@pytest.mark.parametrize("search", [do.Annealing(sweeps=10**12), do.TabuSearch(steps=10**12)])
def test_the_time_limit_is_checked_inside_kernels(search, clock):
    problem = spin_glass(12)
    result = do.GlobalDriver(search).minimize(problem.f, time_limit=0.05, seed=0)
    assert result.elapsed < 0.1
    assert result.fun == problem.minimum


@pytest.mark.parametrize("search", [do.Annealing(), do.TabuSearch()])
@pytest.mark.parametrize("budget", [1, 100, 5000, 10**6])
def test_the_evaluation_limit_is_checked_inside_kernels(search, budget):
    driver = do.GlobalDriver(search, escape=do.RestartEscape())
    result = driver.minimize(spin_glass(30).f, max_evaluations=budget, seed=0)
    assert 0.5 * budget <= result.nfev <= budget


def test_compiling_does_not_use_up_the_time_limit(clock):
    run = do.Run(on_box(rugged), time_limit=1)
    with run.compiling():
        clock.now += 60
    run.evaluate(run.objective, np.zeros(5, np.int64))
    assert not run.stopped
    assert run.result().compile_time >= 60


def test_only_a_run_without_limits_gives_up():
    driver = do.GlobalDriver(do.SteepestDescent(), escape=do.RestartEscape(), patience=3)
    flat = on_box(lambda x: 0.0)
    assert len(driver.minimize(flat).steps) == 4
    assert driver.minimize(flat).stop_reason == "stalled"
    assert driver.minimize(flat, max_evaluations=3000).nfev == 3000


def test_a_target_stops_the_run_without_proving_anything():
    func = Counted(rugged)
    result = do.maximize(func, bounds=BOUNDS, target=1.2, seed=0)
    assert (result.stop_reason, result.proven, result.bound) == ("target", False, None)
    assert max(func.values[:-1], default=0) < 1.2 <= func.values[-1] == result.fun


@pytest.mark.parametrize("f", [spin_glass(70).f, small(3, n=12).f, on_box(rugged)])
def test_one_seed_gives_one_answer_and_leaves_numpy_alone(f):
    driver = do.presets.default_driver(f)
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    copies = driver, driver, pickle.loads(pickle.dumps(driver))
    outcomes = {(r.nfev, r.steps, r.bound) for r in (d.minimize(f, seed=5) for d in copies)}
    assert len(outcomes) == 1
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("search", [do.NC1Descent(), do.Annealing(), do.TabuSearch()])
@pytest.mark.parametrize("width", [1, 3])
def test_scaling_f_changes_nothing(search, width):
    driver = do.GlobalDriver(search, escape=do.KickEscape(), patience=3)
    runs = [driver.minimize(small(1, 40, 2.0**k, width).f, seed=0) for k in (0, -70, 25)]
    assert len({tuple(step.end for step in result.steps) for result in runs}) == 1


def test_observers_see_each_improvement_and_can_stop_the_run():
    events = []
    result = do.maximize(
        rugged, bounds=BOUNDS, seed=0, observers=[events.append, lambda _: len(events) == 3]
    )
    assert result.stop_reason == "observer"
    assert [event.progress for event in events] == list(result.trace)
    assert [rugged(event.x) for event in events] == sorted(entry.fun for entry in result.trace)


def test_the_trace_is_bounded():
    f = do.FunctionObjective(lambda x: float(x[0]), do.IntegerBox([0], [5000]))
    result = do.GlobalDriver(do.SteepestDescent()).minimize(f, x0=[5000])
    assert len(result.trace) <= 1000
    assert (result.trace[0].fun, result.trace[-1].fun) == (5000, 0)


def test_ctrl_c_returns_the_best_point():
    def impatient(x):
        if len(func.values) == 40:
            signal.raise_signal(signal.SIGINT)
        return rugged(x)

    func = Counted(impatient)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = do.minimize(func, bounds=BOUNDS, seed=0)
    finally:
        assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert (result.stop_reason, result.fun) == ("interrupted", min(func.values))


def test_the_users_exception_carries_the_best_point():
    func = Counted(lambda x: 1 / (40 - len(func.values)) * rugged(x))
    with pytest.raises(ZeroDivisionError) as caught:
        do.minimize(func, bounds=BOUNDS, seed=0)
    assert caught.value.discopt_result.fun == min(func.values)


def test_a_driver_serves_several_threads_at_once():
    f = spin_glass(40).f
    driver = attrs.evolve(do.presets.default_driver(f), patience=5)
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: driver.minimize(f, seed=2), range(4)))
    assert len({(result.nfev, result.steps) for result in results}) == 1
