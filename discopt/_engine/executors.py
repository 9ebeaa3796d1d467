"""What may be passed as `executor`."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Protocol, TypeAlias

from discopt._support.validation import check_methods


class _Client(Protocol):
    def get_executor(self) -> Executor: ...


Pool: TypeAlias = Executor | _Client
"""A `concurrent.futures.Executor`, or a Dask `Client`."""


def as_executor(pool: Pool) -> Executor:
    # A client has a `submit` too, but its futures are not those of the standard library.
    executor = pool.get_executor() if hasattr(pool, "get_executor") else pool
    check_methods("executor", executor, "submit")
    return executor
