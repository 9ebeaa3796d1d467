"""Evaluations to the known minimum of black boxes, beside DE, CMA-ES and the paper's method."""

import contextlib
import math
import statistics
import warnings
from functools import partial

import attrs
import numpy as np
from blackbox_cases import CASES, disguised
from processes import in_pairs
from report import figure, heading, row

import discopt as do


class Finished(Exception):
    pass


class Meter:
    """Counts calls, and ends the solver at the target or the budget."""

    def __init__(self, func, target, budget):
        self.func, self.target, self.budget = func, target, budget
        self.calls, self.solved_at = 0, math.inf

    def __call__(self, x):
        self.calls += 1
        value = self.func(np.rint(x).astype(np.int64))
        if value <= self.target:
            self.solved_at = self.calls
        if value <= self.target or self.calls == self.budget:
            raise Finished
        return value


def ours(meter, bounds, rng):
    do.minimize(meter, bounds=bounds, max_evaluations=meter.budget, seed=int(rng.integers(2**31)))


def differential_evolution(meter, bounds, rng):
    from scipy import optimize

    while True:
        optimize.differential_evolution(meter, bounds, integrality=True, polish=False, rng=rng)


def cma_es(meter, bounds, rng):
    with warnings.catch_warnings(action="ignore"):
        import cma

        lower, upper = np.transpose(bounds)
        options = {"integer_variables": list(range(len(lower))), "verbose": -9}
        options |= {"bounds": [list(lower - 0.499), list(upper + 0.499)]}
        size = 4 + int(3 * math.log(len(lower)))
        while True:
            options |= {"popsize": size, "seed": int(rng.integers(1, 2**31))}
            start, spread = rng.uniform(lower, upper), 0.25 * (upper - lower).max()
            cma.CMAEvolutionStrategy(start, spread, options).optimize(meter)
            size *= 2


def paper(meter, bounds, rng):
    driver = do.presets.algorithm_3_1()
    driver = attrs.evolve(driver, local_search=do.SteepestDescent(), certificate=None)
    f = do.FunctionObjective(meter, do.IntegerBox.from_bounds(bounds), cache_size=0)
    while True:
        driver.minimize(f, seed=int(rng.integers(2**31)))


def _median_and_cell(solver, case, seeds, budget, disguise=False):
    counts = []
    for seed in range(seeds):
        func, bounds = disguised(case, seed) if disguise else (case.func, case.bounds)
        meter = Meter(func, case.target, budget)
        with contextlib.suppress(Finished):
            solver(meter, bounds, np.random.default_rng(seed))
        counts.append(meter.solved_at)
    median, solved = statistics.median(counts), sum(map(math.isfinite, counts))
    return median, f"{solved}: {figure(median)}" if median < math.inf else str(solved)


def _all_solvers(seeds, budget, name):
    case = CASES[name]
    runs = [_median_and_cell(ours, case, seeds, budget, disguise) for disguise in (False, True)]
    others = differential_evolution, cma_es, paper
    return runs + [_median_and_cell(solver, case, seeds, budget) for solver in others]


def blackbox(library, quick):
    """The peers and the paper's method are restarted until the budget is spent."""
    seeds, budget = (3, 3000) if quick else (10, 50_000)
    title = f"Black boxes: runs solved of {seeds}, and median evaluations"
    heading(title, "Case", "discopt", "discopt, disguised", "DE", "CMA-ES", "Algorithm 3.1")
    compared = []
    for name, runs in zip(
        CASES, in_pairs(partial(_all_solvers, seeds, budget), CASES), strict=True
    ):
        (plain, hidden, de, cma, _), cells = zip(*runs, strict=True)
        row(name, *cells)
        compared += [(plain, hidden, min(de, cma))] * (min(de, cma) < math.inf)
    means = map(figure, map(statistics.geometric_mean, zip(*compared, strict=True)))
    print(
        "\nGeometric means where a peer solves: {}, disguised {}, the better peer {}".format(*means)
    )


def tpe(func, bounds, budget, seed):
    import optuna

    def trial_value(trial):
        return func(np.array([trial.suggest_int(f"x{i}", *ends) for i, ends in enumerate(bounds)]))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(trial_value, n_trials=budget)
    return [trial.value for trial in study.trials]


def expensive(library, quick):
    """The median best value on a small budget. TPE does not look at its budget, so it runs once."""
    seeds, budgets = (2, (30, 60)) if quick else (10, (60, 200))
    columns = (f"{solver}, {budget}" for budget in budgets for solver in ("discopt", "TPE"))
    heading("Expensive black boxes", "Case", *columns, "Our ms an evaluation")
    wins, contest = 0, partial(_beside_tpe, seeds, budgets)
    for name, (medians, milliseconds) in zip(CASES, in_pairs(contest, CASES), strict=True):
        wins += sum(own <= peer for own, peer in medians)
        row(name, *(f"{value:.4g}" for pair in medians for value in pair), figure(milliseconds))
    print(f"\nOur median is as good or better in {wins} of {len(CASES) * len(budgets)}.")


def _beside_tpe(seeds, budgets, name):
    """Our median and TPE's for each budget, and our most milliseconds for a point."""
    case, medians = CASES[name], []
    trials = [tpe(case.func, case.bounds, budgets[-1], seed) for seed in range(seeds)]
    for budget in budgets:
        runs = [
            do.minimize(case.func, bounds=case.bounds, max_evaluations=budget, seed=seed)
            for seed in range(seeds)
        ]
        own = statistics.median(case.func(result.x) for result in runs)
        medians.append((own, statistics.median(min(values[:budget]) for values in trials)))
    return medians, max(1000 * result.elapsed / result.nfev for result in runs)
