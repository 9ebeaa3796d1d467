"""The gap to the best known value against time, drawn to gap.png in the current folder."""

import numpy as np
import samplers
from speed import Trial

import discopt as do

FLOOR = 1e-5


def _traced(driver, instance, seconds, seed):
    """A driver that ends early is restarted."""
    f, curve, spent, rng = instance.objective(), [], 0.0, np.random.default_rng(seed)
    while spent < seconds:
        result = driver.minimize(f, time_limit=seconds - spent, seed=int(rng.integers(2**31)))
        curve += [(spent + entry.elapsed, entry.fun) for entry in result.trace]
        spent += result.elapsed
    return curve


def _sampled(settings, instance, seconds, seed):
    """The best that any one setting has by each moment, which flatters the peer."""
    curve = []
    for label, sample in settings.items():
        trial = Trial(label, sample, instance)
        trial.calls, trial.reads = 1000 * seed, 1
        while trial.seconds < seconds:
            trial.call()
            curve.append((trial.seconds, min(trial.values)))
    return curve


def _median_gaps(curves, times, best):
    values = [[min((v for t, v in c if t <= now), default=np.inf) for now in times] for c in curves]
    return 100 * np.maximum(1 - np.median(values, axis=0) / best, FLOOR)


def curves(library, quick):
    from matplotlib.figure import Figure

    seconds, seeds = (0.3, [0]) if quick else (2, [0, 1, 2])
    names, times = library.available(["G22", "wells-300-1"]), np.geomspace(1e-3, seconds, 200)
    figure = Figure(figsize=(5 * len(names), 3.8), layout="constrained")
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        instance, best = library.load(name)
        default = do.presets.default_driver(instance.objective())
        solvers = {
            "discopt": (_traced, default),
            "Algorithm 3.1": (_traced, do.presets.algorithm_3_1()),
        }
        peers = (samplers.integer_peers if instance.b else samplers.binary_peers)(instance)
        solvers |= {peer: (_sampled, settings) for peer, settings in peers.items()}
        for colour, label in enumerate(
            ["discopt", "Algorithm 3.1", "OpenJij", "dwave annealing", "dwave tabu"]
        ):
            if label in solvers:
                follow, solver = solvers[label]
                gaps = _median_gaps(
                    [follow(solver, instance, seconds, s) for s in seeds], times, best
                )
                axes.loglog(times, gaps, f"C{colour}", drawstyle="steps-post", label=label)
        axes.set(title=name, xlabel="seconds", ylabel="gap to the best known value (%)")
        axes.set_ylim(80 * FLOOR, 30)
        axes.legend(loc="lower left")
    figure.savefig("gap.png", dpi=110)
    print("\nWrote gap.png")
