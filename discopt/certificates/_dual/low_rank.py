"""Multipliers for a large sparse problem, from a low-rank solution of the relaxation itself."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from discopt._kernels.jit import Compiling
from discopt._kernels.mixing import mixing_sweeps
from discopt._scheduling import costs
from discopt.box import Floats
from discopt.certificates._dual.definite import Envelope, cholesky_margin, least_eigenvalue
from discopt.certificates._dual.relaxation import BoxRelaxation
from discopt.certificates._task import Steps

# More of these three gives a tighter bound, later (suite `bounds`).
_RANK = 24
_SWEEPS = (20, 60, 200, 600, 2000)
_LANCZOS_STEPS = 150
# The effort between pauses.
_STEP_SECONDS = 0.02


def ascend(
    relaxation: BoxRelaxation,
    cushion: float,
    compiling: Compiling,
    offer: Callable[[Floats, Floats, float], float],
) -> Steps[None]:
    """Call `offer(d, z, headroom)` with ever better multipliers, each proven to be feasible."""
    n, matrix = relaxation.n, relaxation.sparse
    with compiling():
        import scipy.sparse.csgraph  # noqa: F401
    yield costs.ordering_rows(matrix.nnz)
    envelope = Envelope(matrix)
    if not envelope.affordable:
        return
    vectors, d = np.random.default_rng(0).normal(0, _RANK**-0.5, (n, _RANK)), np.ones(n)
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
    tables = relaxation.positions, relaxation.squares, relaxation.costs, relaxation.counts
    seconds = costs.mixing_sweep(matrix.nnz, int(relaxation.counts.sum()))
    chunk = max(1, int(_STEP_SECONDS / seconds))
    for sweeps in _SWEEPS:
        for done in range(0, sweeps, chunk):
            count = min(chunk, sweeps - done)
            yield count * seconds
            own = mixing_sweeps(compiling, *rows, *tables, vectors, d, count)
        relaxed = own + float((vectors * (matrix @ vectors)).sum())
        feasible = yield from _lift(relaxation, envelope, d)
        if feasible is not None:
            feasible *= 1 + cushion
            # A symmetric problem is best bounded from its middle.
            reached = max(offer(feasible, z, math.inf) for z in (np.zeros(n), vectors[:, 0]))
            offer(feasible, vectors[:, 0], relaxed - reached)


def _lift(relaxation: BoxRelaxation, envelope: Envelope, d: Floats) -> Steps[Floats | None]:
    """Raise `d` until a factorisation shows H + diag(d) to be definite."""
    weights = relaxation.row_sizes + 1e-30
    least = yield from least_eigenvalue(relaxation.sparse, d, weights, _LANCZOS_STEPS)
    shift = 1.15 * max(-least, 0) + 1e-5
    while shift < 1:
        lifted: Floats = d + shift * weights
        margin = cholesky_margin(lifted)
        if (yield from envelope.factorises(lifted)):
            return lifted + 2 * margin
        shift *= 3
    return None
