"""Keeping linear algebra to the thread that asks for it."""

from __future__ import annotations

import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any


class _OneThread:
    """The limit is the whole process's, so it is lifted only when its last user leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._pools: Any = None
        self._limit: Any = None

    def load(self) -> None:
        """Do the slow part of first use."""
        if self._pools is None:
            # SciPy brings a BLAS of its own, which has to be loaded to be found.
            import scipy.linalg  # noqa: F401
            from threadpoolctl import ThreadpoolController

            self._pools = ThreadpoolController()

    def above(self, size: int) -> AbstractContextManager[None]:
        """The limit, for matrices large enough that BLAS would use threads on them."""
        return self if size > 32 else nullcontext()

    def __enter__(self) -> None:
        with self._lock:
            self.load()
            if not self._users:
                self._limit = self._pools.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneThread()
