"""Independent anneals of a quadratic in two-valued variables, a batch at a time.

They run outside any `Run`, because a sampler promises what a run does not. Each read is the last
state of an anneal on the user's own schedule, and not a best point, so there is nothing to evaluate
or keep. A run's time limit would also cut off the first batch, which must finish.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from discopt._kernels.jit import load_numba
from discopt._scheduling.pacer import Pacer
from discopt._support.arrays import Indices
from discopt.box import Floats
from discopt.searches._grids.lanes import aligned

States: TypeAlias = NDArray[np.int8]
"""The variables' values, with a row for each read."""

# Suite `sampler` shows the choice of kernel, and what coming back from it costs.
# Work is counted in updates of a field, each about a nanosecond. It is an estimate and not a
# measurement, so that a seed gives the same batches every time.
_WORK_PER_VARIABLE = 10
# A kernel comes back after this much work, to let in Ctrl-C and the time limit.
_WORK_PER_CALL = 4_000_000
# Setting a read up and handing it back costs about this many sweeps.
_HANDLING_SWEEPS = 20
# With fewer reads than this, most lanes would idle, and one read after another is quicker.
_FEWEST_IN_LANES = 5
# Above this mean degree the time goes on updating neighbours, which all lanes pay for when one of
# them flips. Only a full row of lanes that often flip together makes up for that.
_DENSE_DEGREE = 20


class TwoValuedModel(NamedTuple):
    """The energy linear·x + x'·coupling·x/2, where each variable is `low` or 1."""

    linear: Floats
    coupling: sparse.csr_array
    low: int


class ReadPlan(NamedTuple):
    """How each read is annealed."""

    sweeps: int
    betas_at: Callable[[Indices], Floats]
    """The inverse temperatures of the sweeps with these numbers."""
    gibbs: bool
    random_order: bool


class SamplerClock:
    """Counts a time limit down, except while compiling."""

    def __init__(self, time_limit: float) -> None:
        self._end = time.perf_counter() + time_limit

    @property
    def seconds_left(self) -> float:
        return self._end - time.perf_counter()

    @contextmanager
    def compiling(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._end += time.perf_counter() - began


@attrs.frozen
class _Batch:
    """Reads under way, in the kernels' layout: a row holds `lanes` reads."""

    states: Floats
    fields: Floats
    lanes: int
    reads: int

    @classmethod
    def starting_at(cls, starts: States, model: TwoValuedModel, lanes: int) -> _Batch:
        # Lanes that are left over repeat the first reads' starts, and are not reported.
        rows = math.ceil(len(starts) / lanes)
        values = np.resize(starts, (rows * lanes, len(model.linear))).T.astype(float, order="C")
        fields = model.coupling @ values + model.linear[:, None]
        return cls(_in_rows(values, lanes), _in_rows(fields, lanes), lanes, len(starts))

    def ends(self) -> States:
        rows, n = len(self.states), self.states.shape[1] // self.lanes
        by_read = self.states.astype(np.int8).reshape(rows, n, self.lanes).swapaxes(1, 2)
        return by_read.reshape(rows * self.lanes, n)[: self.reads]


def _in_rows(values: Floats, lanes: int) -> Floats:
    """Rearrange [variable, read] as rows that are each a flat [variable, lane]."""
    n, rows = len(values), values.shape[1] // lanes
    arranged = aligned(values.size, values.dtype).reshape(rows, n, lanes)
    arranged[:] = values.reshape(n, rows, lanes).swapaxes(0, 1)
    return arranged.reshape(rows, n * lanes)


class ReadAnnealer:
    """Anneals reads that share a model and a plan, and nothing else."""

    def __init__(
        self, model: TwoValuedModel, plan: ReadPlan, rng: np.random.Generator, clock: SamplerClock
    ) -> None:
        with clock.compiling():
            load_numba()
            from discopt._kernels.lanes import reads
        self._kernels = reads
        self._model, self._plan, self._rng, self._clock = model, plan, rng, clock
        coupling = model.coupling
        self._csr = (
            coupling.indptr.astype(np.int64),
            coupling.indices.astype(np.int32, copy=False).view(np.uint32),
            coupling.data,
        )
        sweep_work = coupling.nnz + _WORK_PER_VARIABLE * max(1, len(model.linear))
        self._sweeps_per_call: int = max(1, _WORK_PER_CALL // sweep_work)

    def batches(self, reads: int, starts_of: Callable[[range], States]) -> Iterator[States]:
        """Yield the ends of the reads in order, while there is time, and of at least one."""
        if self._clock.seconds_left <= 0:
            reads = 1
        done, fewest_in_lanes = 0, self._fewest_in_lanes()
        while done < reads:
            lanes = self._kernels.LANES if reads - done >= fewest_in_lanes else 1
            rows = max(1, self._sweeps_per_call // (self._plan.sweeps + _HANDLING_SWEEPS))
            starts = starts_of(range(done, min(reads, done + rows * lanes)))
            batch = _Batch.starting_at(starts, self._model, lanes)
            if not self._cool(batch, must_finish=done == 0):
                return
            yield batch.ends()
            done += batch.reads
            if self._clock.seconds_left <= 0:
                return

    def _fewest_in_lanes(self) -> float:
        """The number of reads from which lanes are the better kernel, or infinity."""
        # Lanes visit the variables in step, and sharing a random order would tie reads together.
        if self._plan.random_order:
            return math.inf
        if self._model.coupling.nnz <= _DENSE_DEGREE * len(self._model.linear):
            return _FEWEST_IN_LANES
        return self._kernels.LANES if self._starts_hot() else math.inf

    def _starts_hot(self) -> bool:
        """Whether the first temperature is above the field of a typical spin among random ones."""
        model, first_beta = self._model, self._plan.betas_at(np.zeros(1, np.int64))[0]
        radius = (1 - model.low) / 2
        field = radius**2 * linalg.norm(model.coupling.data) / math.sqrt(len(model.linear))
        return float(first_beta) * float(field) < 1

    def _cool(self, batch: _Batch, *, must_finish: bool) -> bool:
        """Return whether it got to the schedule's end. One that must skips sweeps if it is late."""
        clock, sweeps = self._clock, self._plan.sweeps
        seconds = clock.seconds_left if must_finish else math.inf
        for stage in Pacer(clock, 0.0).stages(sweeps, seconds, lambda: self._sweeps_per_call):
            if clock.seconds_left <= 0 and not must_finish:
                return False
            self._sweep(batch, np.rint(stage.ends * sweeps).astype(np.int64) - 1)
        return True

    def _sweep(self, batch: _Batch, numbers: Indices) -> None:
        plan, compiling = self._plan, self._clock.compiling
        total, seed = float(self._model.low + 1), int(self._rng.integers(1 << 63))
        betas = plan.betas_at(numbers)
        arguments = *self._csr, total, batch.states, batch.fields, betas, plan.gibbs, seed
        if batch.lanes == 1:
            self._kernels.sweep_reads(compiling, *arguments, plan.random_order)
        else:
            self._kernels.sweep_lanes_of_reads(compiling, *arguments)
