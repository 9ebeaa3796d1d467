"""Keeping linear algebra to the thread that asks for it."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

# Below this size BLAS keeps to one thread anyway, and limiting it would only cost time.
_MAX_UNTHREADED = 32
_holder = threading.Lock()


@functools.cache
def load_blas_control() -> Any:
    """Do the slow part of first use."""
    # SciPy brings a BLAS of its own, which has to be loaded to be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS within the block, unless another block already does.

    The limit is the whole process's, and only the thread that set it can lift it.
    """
    if not _holder.acquire(blocking=False):
        yield
        return
    try:
        with load_blas_control().limit(limits=1, user_api="blas"):
            yield
    finally:
        _holder.release()


def one_blas_thread_for(size: int) -> AbstractContextManager[None]:
    """The same, if matrices of this size are large enough for BLAS to use threads on them."""
    return one_blas_thread() if size > _MAX_UNTHREADED else nullcontext()
