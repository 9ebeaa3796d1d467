"""A dimod sampler, and dimod's models as objectives. Needs the `dimod` extra."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Hashable, Mapping

import dimod
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from discopt._validation import check_count
from discopt.box import IntegerBox, Point
from discopt.objectives.polynomial import PolynomialObjective
from discopt.objectives.popi import POPIObjective
from discopt.run import Run, RunStopped
from discopt.searches.annealing import Annealing

__all__ = ["SimulatedAnnealingSampler", "from_dimod"]


class SimulatedAnnealingSampler(dimod.Sampler):
    """Stands in for the sampler of the same name in dwave-samplers.

    Each read is the best of one anneal's replicas, so reads are low points, not Boltzmann samples.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        names = "num_reads", "seed", "num_sweeps", "beta_range", "initial_states", "time_limit"
        return {name: [] for name in names}

    @property
    def properties(self) -> dict[str, object]:
        """There are none."""
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int | None = None,
        seed: int | None = None,
        num_sweeps: int = 1000,
        beta_range: tuple[float, float] | None = None,
        initial_states: dimod.SampleSet | Mapping[Hashable, int] | ArrayLike | None = None,
        time_limit: float | None = None,
        **others: object,
    ) -> dimod.SampleSet:
        """Anneal a binary or spin model with any labels.

        Args:
            bqm: The model.
            num_reads: How many anneals. None means one for each initial state, or else one.
            seed: Makes the reads repeatable, if there is no time limit.
            num_sweeps: The length of each anneal.
            beta_range: The first and last inverse temperature. None measures the model.
            initial_states: Starts, as dimod's samples. Further reads start at random.
            time_limit: Seconds for all the reads. Those that do not fit are left out.
            **others: Ignored with a warning, as dimod asks of every sampler.
        """
        self.remove_unknown_kwargs(**others)
        labels = list(bqm.variables)
        starts = _starts(initial_states, labels)
        reads = (len(starts) or 1) if num_reads is None else num_reads
        check_count("num_reads", reads, 1)
        if beta_range is not None and not 0 < beta_range[0] <= beta_range[1] < math.inf:
            raise ValueError(f"beta_range must be positive and ascending, got {beta_range}")
        temperatures = None if beta_range is None else (1 / beta_range[0], 1 / beta_range[1])
        search = Annealing(sweeps=num_sweeps, temperatures=temperatures)
        points = np.empty((reads, 0), np.int8)
        if labels:
            run = Run(_as_qubo(bqm, labels), seed=seed, time_limit=time_limit)
            points = np.array(_anneal(search, run, starts, reads), np.int8)
        samples = 2 * points - 1 if bqm.vartype is dimod.SPIN else points
        return dimod.SampleSet.from_samples_bqm((samples, labels), bqm)


def from_dimod(
    model: dimod.BinaryQuadraticModel | dimod.QuadraticModel | dimod.ConstrainedQuadraticModel,
) -> PolynomialObjective:
    """Convert a model of binary, spin and bounded integer variables, without constraints.

    Variables keep the model's order, and are named by `str` of their labels, or `repr` if two of
    those would be the same.
    """
    labels = list(model.variables)
    if isinstance(model, dimod.BinaryQuadraticModel):
        model = dimod.QuadraticModel.from_bqm(model)
    for label in getattr(model, "constraints", ()):
        raise ValueError(f"model has the constraint {label!r}, and discopt solves on a box only")
    lower, upper, spins = [], [], []
    for i, label in enumerate(labels):
        kind, low, high = model.vartype(label), model.lower_bound(label), model.upper_bound(label)
        if kind is dimod.REAL:
            raise ValueError(f"variable {label!r} of model is continuous")
        if max(-low, high) >= 2**53 - 1:
            raise ValueError(f"variable {label!r} of model is unbounded: give it bounds")
        spins += [i] * (kind is dimod.SPIN)
        lower.append(0 if kind is dimod.SPIN else math.ceil(low))
        upper.append(math.floor(high))
    f, place = getattr(model, "objective", model), {label: i for i, label in enumerate(labels)}
    terms: dict[tuple[int, ...], float] = {(): float(f.offset)}
    terms |= {(place[u],): float(bias) for u, bias in f.iter_linear()}
    terms |= {(place[u], place[v]): float(bias) for u, v, bias in f.iter_quadratic()}
    names = list(map(str if len(set(map(str, labels))) == len(labels) else repr, labels))
    return PolynomialObjective(terms, IntegerBox(lower, upper), names=names, spins=spins)


def _as_qubo(bqm: dimod.BinaryQuadraticModel, labels: list[Hashable]) -> POPIObjective:
    binary = dimod.BinaryQuadraticModel(bqm, dtype=np.float64).change_vartype(dimod.BINARY)
    linear, (rows, columns, biases), _ = binary.to_numpy_vectors(labels)
    A = sparse.csr_array((2 * biases, (rows, columns)), shape=(len(labels),) * 2)
    return POPIObjective(A, linear, domain=IntegerBox.binary(len(labels)))


def _starts(initial_states: object, labels: list[Hashable]) -> list[Point]:
    if initial_states is None:
        return []
    states, order = dimod.as_samples(initial_states)
    if set(order) != set(labels):
        raise ValueError("initial_states must have the same variables as bqm")
    place = {label: k for k, label in enumerate(order)}
    return list((states[:, [place[label] for label in labels]] > 0).astype(np.int64))


def _anneal(search: Annealing, run: Run, starts: list[Point], reads: int) -> list[Point]:
    ends = []
    with contextlib.suppress(RunStopped):
        for read in range(reads):
            start = (
                starts[read] if read < len(starts) else run.objective.domain.random_point(run.rng)
            )
            ends.append(search.search(run.objective, start, run))
    return ends or [run.result().x]
