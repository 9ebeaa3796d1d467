"""The peers' samplers. A setting is a function from a number of reads and a seed to points."""

import functools

import numpy as np
from scipy import sparse

SWEEPS = 100, 1000, 10_000


def _points(response, n):
    samples = response.record.sample[:, [response.variables.index(i) for i in range(n)]]
    return np.repeat(samples, response.record.num_occurrences, axis=0)


def _terms(instance):
    if hasattr(instance, "terms"):
        return instance.terms
    A = sparse.csr_array(instance.A)
    pairs, own = sparse.triu(A + A.T, 1).tocoo(), {1: instance.a, 2: A.diagonal() / 2, **instance.b}
    terms = dict(
        zip(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True), pairs.data / 2, strict=True)
    )
    return terms | {(i,) * k: c for k, row in own.items() for i, c in enumerate(row)}


def _setting(n, method, *arguments, **options):
    return lambda reads, seed: _points(method(*arguments, num_reads=reads, seed=seed, **options), n)


def binary_peers(instance):
    import dimod
    import openjij
    from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

    n, model = len(instance.a), dimod.BinaryQuadraticModel("BINARY")
    model.add_linear_from(enumerate(instance.a))
    model.add_quadratic_from((*key, c) for key, c in _terms(instance).items() if len(set(key)) == 2)
    anneal = functools.partial(_setting, n, SimulatedAnnealingSampler().sample, model)
    tabu = functools.partial(_setting, n, TabuSampler().sample, model)
    jij = functools.partial(_setting, n, openjij.SASampler().sample, model)
    return {
        "dwave annealing": {f"{k} sweeps": anneal(num_sweeps=k) for k in SWEEPS},
        "dwave tabu": {f"{ms} ms": tabu(timeout=ms) for ms in (5, 30, 300)},
        "OpenJij": {f"{k} sweeps": jij(num_sweeps=k) for k in SWEEPS},
    }


def integer_peers(instance):
    import openjij

    sampler, n = openjij.SASampler(), len(instance.a)
    method = sampler.sample_huio if instance.b else sampler.sample_quio
    ranges = dict.fromkeys(range(n), (instance.lower, instance.upper))
    jij = functools.partial(_setting, n, method, _terms(instance), ranges)
    updaters = "METROPOLIS", "OPT_METROPOLIS", "HEAT_BATH", "SUWA_TODO"
    settings = {f"{u} {k}": jij(updater=u, num_sweeps=k) for u in updaters for k in (300, 3000)}
    return {"OpenJij": settings}


def polynomial_peers(instance):
    import openjij

    sampler, n = openjij.SASampler(), instance.n
    hubo = functools.partial(_setting, n, sampler.sample_hubo, instance.terms, "BINARY")
    ranges = dict.fromkeys(range(n), (0, 1))
    huio = functools.partial(_setting, n, sampler.sample_huio, instance.terms, ranges)
    return {
        "sample_hubo": {f"{k} sweeps": hubo(num_sweeps=k) for k in (10, 100, 1000)},
        "sample_huio": {f"{k} sweeps": huio(num_sweeps=k) for k in (10, 100, 1000)},
    }
