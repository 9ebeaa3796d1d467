"""Memory and noise for kernels that keep a replica in each SIMD lane."""

from __future__ import annotations

import functools

import numpy as np

from discopt._kernels.arrays import Numbers
from discopt.searches._grids.grid import MAX_WIDTH

_CACHE_LINE = 64


def aligned(size: int, dtype: np.dtype[np.generic]) -> Numbers:
    """An empty array whose rows do not straddle cache lines."""
    raw = np.empty(size * dtype.itemsize + _CACHE_LINE, np.uint8)
    offset = -raw.ctypes.data % _CACHE_LINE
    return raw[offset : offset + size * dtype.itemsize].view(dtype)


@functools.cache
def noise_pool(offsets: int, kind: str) -> Numbers:
    """Evenly spaced quantiles in a fixed random order: exponential, or Gumbel of a float type."""
    exponentials = -np.log((np.random.default_rng(0).permutation(offsets) + 0.5) / offsets)
    gumbels = kind != "exponential"
    pool = -np.log(exponentials).astype(kind) if gumbels else exponentials.astype(np.float32)
    return np.resize(pool, offsets + 32 * (MAX_WIDTH + 1))
