"""What may be passed as `workers` and `executor`."""

from __future__ import annotations

import numbers
from concurrent.futures import Executor
from typing import Protocol, TypeAlias

from discopt._support.validation import check_count, check_methods


class _Client(Protocol):
    def get_executor(self) -> Executor: ...


Pool: TypeAlias = Executor | _Client
"""A `concurrent.futures.Executor`, or a Dask `Client`."""


def as_executor(pool: Pool) -> Executor:
    # A client has a `submit` too, but its futures are not those of the standard library.
    executor = pool.get_executor() if hasattr(pool, "get_executor") else pool
    check_methods("executor", executor, "submit")
    return executor


def worker_count(workers: int | None) -> int | None:
    """Check `workers`, and turn -1 into the number of cores that this process may use."""
    if isinstance(workers, numbers.Integral) and workers == -1:
        # Unlike `os.cpu_count`, this heeds a container's quota and the process's affinity.
        from loky import cpu_count

        return int(cpu_count())
    if workers is not None:
        check_count("workers", workers, 1)
    return workers
