"""The dimod sampler beside dwave-samplers' annealer, at equal reads and sweeps."""

import statistics
import time

import numpy as np
from report import figure, heading, mean_ratio, row

READS = 1, 100, 10_000
# Variables, mean degree, and the sweeps for each of READS: fewer where the peer would take long.
SHAPES = [
    (6, 5, (1000, 1000, 1000)),
    (100, 6, (1000, 1000, 100)),
    (100, 99, (1000, 1000, 20)),
    (2000, 6, (1000, 300, 10)),
    (500, 499, (1000, 100, 3)),
    # At 10,000 reads the peer needs minutes for a single sweep.
    (2000, 1999, (100, 10, None)),
]
# A short call is repeated for this long, and at most this often.
REPEAT_SECONDS, REPEATS = 0.5, 50


def sampler(library, quick):
    from dwave.samplers import SimulatedAnnealingSampler as Peer

    from discopt.interop.dimod import SimulatedAnnealingSampler

    samplers = SimulatedAnnealingSampler(), Peer()
    began = time.process_time()
    for reads in READS:
        samplers[0].sample(_random_model(6, 5, "integer"), num_reads=reads, num_sweeps=1)
    print(f"\nCompiling or loading the sampler's kernels: {figure(time.process_time() - began)} s")
    _speed(samplers, SHAPES[:2] if quick else SHAPES)
    _evenness(samplers, 1000 if quick else 10_000)


def _speed(samplers, shapes):
    heading(
        "The dimod sampler: CPU time of a call, and mean energy",
        *("Variables", "Degree", "Biases", "Reads", "Sweeps"),
        *("discopt, ms", "dwave, ms", "Ratio", "discopt, energy", "dwave, energy"),
    )
    ratios = []
    for n, degree, sweep_counts in shapes:
        for biases in ("integer", "real"):
            bqm = _random_model(n, degree, biases)
            for reads, sweeps in zip(READS, sweep_counts, strict=True):
                if sweeps is None:
                    continue
                (ours, theirs), energies = _race(samplers, bqm, reads, sweeps)
                ratios.append(theirs / ours)
                times = figure(1e3 * ours), figure(1e3 * theirs), figure(ratios[-1])
                row(n, degree, biases, reads, sweeps, *times, *map(_mean_and_error, energies))
    mean_ratio(ratios, missed=False)


def _race(samplers, bqm, reads, sweeps):
    """Each sampler's median seconds and all its energies. They take turns, to share any noise."""
    seconds, energies = ([], []), ([], [])
    for seed in range(REPEATS):
        for side, each in enumerate(samplers):
            began = time.process_time()
            samples = each.sample(bqm, num_reads=reads, num_sweeps=sweeps, seed=seed)
            seconds[side].append(time.process_time() - began)
            energies[side].extend(bqm.energies(samples))
        if sum(map(sum, seconds)) > REPEAT_SECONDS:
            break
    return map(statistics.median, seconds), energies


def _mean_and_error(energies):
    if len(energies) == 1:
        return f"{energies[0]:,.2f}"
    return f"{np.mean(energies):,.2f} ± {np.std(energies, ddof=1) / len(energies) ** 0.5:,.2f}"


def _random_model(n, degree, biases):
    """Spins with biases of ±1, or binary variables with normal ones."""
    import dimod

    rng = np.random.default_rng(n)
    rows, columns = np.nonzero(np.triu(rng.random((n, n)) < degree / (n - 1), 1))
    count = n + len(rows)
    values = rng.choice([-1.0, 1.0], count) if biases == "integer" else rng.normal(size=count)
    vartype = "SPIN" if biases == "integer" else "BINARY"
    return dimod.BQM.from_numpy_vectors(values[:n], (rows, columns, values[n:]), 0, vartype)


def _evenness(samplers, reads):
    import dimod

    heading(
        f"Tied optima in {reads:,} reads: evenness is their entropy over the most it could be",
        *("Model", "Optima", "discopt, found", "dwave, found"),
        *("discopt, optimal reads", "dwave, optimal reads", "discopt, evenness", "dwave, evenness"),
    )
    ring = {(i, (i + 1) % 9): 1 for i in range(9)}
    models = {
        "2 of 6": dimod.generators.combinations(6, 2),
        "3 of 12": dimod.generators.combinations(12, 3),
        "Frustrated ring of 9": dimod.BQM.from_ising({}, ring),
        "Independent set, path of 12": dimod.generators.maximum_independent_set(
            [(i, i + 1) for i in range(11)]
        ),
        "Spin glass of 15": dimod.generators.ran_r(1, 15, seed=3),
    }
    for name, bqm in models.items():
        optima = dimod.ExactSolver().sample(bqm).lowest()
        counts = [_optimal_counts(each, bqm, reads, optima.first.energy) for each in samplers]
        hits = [f"{each.sum():,}" for each in counts]
        evenness = [f"{_entropy(each) / np.log(len(optima)):.3f}" for each in counts]
        row(name, len(optima), *map(len, counts), *hits, *evenness)


def _optimal_counts(sampler, bqm, reads, least):
    """How often each optimum that was found was found."""
    samples = sampler.sample(bqm, num_reads=reads, seed=0).aggregate()
    return samples.record.num_occurrences[np.isclose(bqm.energies(samples), least)]


def _entropy(counts):
    shares = counts / counts.sum()
    return -(shares * np.log(shares)).sum()
