"""A cost plus squared penalties, as a bare matrix in a shuffled order, beside dwave-samplers."""

import time
from typing import NamedTuple

import numpy as np
import row_families
from report import figure, heading, row

import discopt as do

SECONDS = 1
FACTORS = 1, 50
BINARY = [
    *("pick-80-11", "pick-200-1", "pick-500-12", "bisect-120-11", "bisect-300-1", "bisect-700-12"),
    *("tour-12-11", "tour-25-1", "tour-36-12", "assign-12-11", "assign-20-1", "assign-28-12"),
    *("knapsack-60-11", "knapsack-150-1", "knapsack-400-12"),
    *("colour-60-11", "colour-150-12", "schedule-12-11", "schedule-20-12"),
]
# The default was not tuned on these.
HELD_OUT = [
    *("pick-800-32", "bisect-500-31", "tour-30-31", "assign-24-31", "knapsack-250-31"),
    *("colour-100-31", "schedule-16-31"),
]
FACTORED = [(1009 * 2003, 3000), (2999 * 2971, 3000), (3571 * 4421, 5000)]


class Folded(NamedTuple):
    """Minimise x'Qx + c'x + constant over 0 <= x <= upper."""

    Q: np.ndarray
    c: np.ndarray
    constant: float
    upper: np.ndarray

    @classmethod
    def make(cls, name, factor):
        model = row_families.make(name)
        Q, c, constant = model.penalised(factor)
        order = np.random.default_rng(factor).permutation(len(c))
        return cls(Q[order][:, order], c[order], constant, model.upper[order])

    def objective(self):
        box = do.IntegerBox(0 * self.upper, self.upper)
        return do.POPIObjective(2 * self.Q, self.c, domain=box, constant=self.constant)

    def value(self, x):
        return float(x @ self.Q @ x + self.c @ x + self.constant)


def _peers(folded):
    """The best value of tabu search and of annealing, each with the better of two settings."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

    model = dimod.BinaryQuadraticModel(folded.Q + np.diag(folded.c), "BINARY")

    def value(samples):
        return folded.value(np.array([samples.first.sample[i] for i in range(len(folded.c))]))

    def tabu(reads):
        return TabuSampler().sample(model, num_reads=reads, timeout=1000 * SECONDS // reads, seed=0)

    def anneal(sweeps):
        def is_over():
            # The clock starts after the first read, so set-up is not charged.
            ends.append(time.perf_counter())
            return ends[-1] - ends[0] > SECONDS

        ends, reads = [], max(10, 10**8 // (sweeps * len(folded.c)))
        sample = SimulatedAnnealingSampler().sample
        return sample(model, num_reads=reads, num_sweeps=sweeps, seed=0, interrupt_function=is_over)

    return min(value(tabu(k)) for k in (1, 10)), min(value(anneal(k)) for k in (1000, 10_000))


def penalties(library, quick):
    """Each cell holds the values at a careful weight and at 50 times that."""
    heading(f"Penalty QUBOs, {SECONDS} s", "Instance", "discopt", "dwave tabu", "dwave annealing")
    behind = []
    for name in BINARY[1:2] if quick else BINARY + HELD_OUT:
        values = []
        for factor in FACTORS:
            folded = Folded.make(name, factor)
            result = do.minimize(folded.objective(), time_limit=SECONDS, seed=factor)
            values.append((folded.value(result.x), *_peers(folded)))
            behind += [f"{name} at {factor} times"] * (values[-1][0] > min(values[-1]) + 1e-6)
        row(name, *(" / ".join(f"{v:.10g}" for v in pair) for pair in zip(*values, strict=True)))
    print(f"\nBehind a peer on: {', '.join(behind) or 'none'}.")


def valleys(library, quick):
    heading(f"Shares in penalty form, {SECONDS} s", "Instance", "Constrained optimum", "discopt")
    for name, best in row_families.BEST_VALUES.items():
        if name.startswith("shares"):
            forms = [Folded.make(name, factor) for factor in FACTORS]
            ends = [do.minimize(form.objective(), time_limit=SECONDS, seed=0).x for form in forms]
            values = (form.value(x) for form, x in zip(forms, ends, strict=True))
            row(name, best, " / ".join(f"{value:.2f}" for value in values))
    heading("(n - p·q)², with no limit", "n", "p and q up to", "Value", "Proven", "Seconds")
    for n, top in FACTORED:
        p, q = do.integer("p", 2, top), do.integer("q", 2, top)
        result = do.minimize((n - p * q) ** 2, seed=0)
        value = (n - result.named["p"] * result.named["q"]) ** 2
        row(f"{n:,}", f"{top:,}", value, result.proven, figure(result.elapsed))
