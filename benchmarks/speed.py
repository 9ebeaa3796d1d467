"""Time to the best known value, beside the annealers on PyPI."""

import math
import time

import lp_models
import samplers
from report import figure, heading, mean_ratio, row
from row_instances import entries

import discopt as do

BINARY = ["G1", "G11", "G18", "G22", "G27", "G43", "bqp500-1", "bqp1000#1", "gka1f", "t3g7"]
INTEGER = [
    *("wells-100-1", "wells-100-2", "wells-300-1", "wells-300-2", "lattice-216-1"),
    *("lattice-1000-1", "ternary-300-1", "ternary-1000-1", "squares-60-1", "squares-100-1"),
]
HARD = ["G14", "G32", "G35", "G39", "G55", "G70", "G81"]
SEEDS = 10


class Trial:
    """One setting of a peer, called with ever more reads until its set-up no longer matters."""

    def __init__(self, label, sample, instance):
        self.label, self.sample, self.instance = label, sample, instance
        self.seconds, self.calls, self.reads, self.values = 0.0, 0, 2, []

    def call(self):
        began = time.perf_counter()
        points = self.sample(self.reads, 1_000_003 * self.calls % 2**31)
        seconds = time.perf_counter() - began
        self.seconds, self.calls = self.seconds + seconds, self.calls + 1
        self.values += map(self.instance.value, points)
        self.reads = min(4 * self.reads, math.ceil(self.reads / seconds))

    def hits(self, target):
        return sum(value <= target for value in self.values)

    def rank(self, target):
        """By time to target or, without a hit, by the best value reached."""
        hits = self.hits(target)
        return (0, self.seconds / hits) if hits else (1, min(self.values))


def _best_setting(settings, instance, target, cap):
    """Try every setting briefly, then go on with the best until it has ten hits or hits the cap."""
    trials = [Trial(label, sample, instance) for label, sample in settings.items()]
    for trial in trials:
        while trial.seconds < cap / 20:
            trial.call()
    best = min(trials, key=lambda trial: trial.rank(target))
    while best.seconds < cap and (best.hits(target) < SEEDS or best.seconds < cap / 10):
        best.call()
    return best


def _ours(instance, target, cap):
    f, seconds, hits = instance.objective(), 0.0, 0
    for seed in range(SEEDS):
        began = time.perf_counter()
        result = do.minimize(f, target=target, time_limit=cap, seed=seed)
        seconds += time.perf_counter() - began - result.compile_time
        hits += instance.value(result.x) <= target
    return seconds / max(hits, 1), hits


def _race(title, library, names, peers_of, cap):
    ratios, capped = [], False
    for name in library.available(names):
        instance, target = library.load(name)
        peers = peers_of(instance)
        if not ratios:
            heading(f"{title} (s)", "Instance", "discopt", *peers, "Ratio")
        trials = [_best_setting(settings, instance, target, cap) for settings in peers.values()]
        own, hits = _ours(instance, target, cap)
        if not hits and not any(trial.hits(target) for trial in trials):
            target, name = min(min(trial.values) for trial in trials), f"{name}, the peer's best"
            own, hits = _ours(instance, target, cap)
        times = [(t.seconds / max(t.hits(target), 1), not t.hits(target)) for t in trials]
        fastest, missed = min(times)
        ratios.append(fastest / own)
        capped |= missed
        cells = (f"{figure(*pair)} ({t.label})" for pair, t in zip(times, trials, strict=True))
        share = f" ({hits} of {SEEDS})" * (hits < SEEDS)
        row(name, figure(own, not hits) + share, *cells, figure(ratios[-1], missed))
    mean_ratio(ratios, capped)


def binary(library, quick):
    names = ["G1", "bqp500-1"] if quick else BINARY
    _race("Binary problems", library, names, samplers.binary_peers, 2 if quick else 20)


def integer(library, quick):
    names = ["wells-100-1", "lattice-216-1"] if quick else INTEGER
    _race("Integer problems", library, names, samplers.integer_peers, 2 if quick else 20)


def polynomial(library, quick):
    names = [name for name in library.rows if name.startswith("autocorr")][: 2 if quick else None]
    _race("Quartic polynomials", library, names, samplers.polynomial_peers, 1 if quick else 10)


def hard(library, quick):
    limit, seeds = (1, 1) if quick else (60, 3)
    title = f"Hard cuts, in {limit} s on two workers"
    heading(title, "Instance", "Best known", "Seeds that reach it", "Seconds, or the shortfall")
    for name in library.available(HARD):
        instance, best = library.load(name)
        f, cells, hits = instance.objective(), [], 0
        for seed in range(seeds):
            result = do.minimize(f, time_limit=limit, target=best, workers=2, seed=seed)
            short = instance.value(result.x) - best
            cells.append(f"{short:.0f} short" if short > 0 else figure(result.elapsed))
            hits += short <= 0
        row(name, f"{-best:,.0f}", f"{hits} of {seeds}", ", ".join(cells))


def clusters(library, quick):
    """Sparse files on a box, some with tightly coupled clusters."""
    limit, seeds = (1, 1) if quick else (10, 5)
    heading(f"Sparse models, {limit} s", "Instance", "Listed", "Seeds at it", "Slowest (s)")
    for entry in entries(library.models, "sparse"):
        problem, model = do.read(entry.path), lp_models.read(entry.path)
        runs = [problem.solve(time_limit=limit, target=entry.target, seed=s) for s in range(seeds)]
        hits = sum(entry.is_reached(model.value(dict(result.named))) for result in runs)
        slowest = max(result.elapsed for result in runs)
        row(entry.name, entry.listed, f"{hits} of {seeds}", figure(slowest))
