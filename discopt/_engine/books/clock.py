"""A run's time, without its compilations."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Stands still for as long as any worker has it `paused`."""

    def __init__(self) -> None:
        self.seconds_paused = 0.0
        self._began = time.perf_counter()
        self._paused_at: float | None = None
        self._pauses = 0
        self._lock = threading.RLock()

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began - self.seconds_paused

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._pauses += 1
            self._paused_at = self._paused_at or time.perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses and self._paused_at is not None:
                    self.seconds_paused += time.perf_counter() - self._paused_at
                    self._paused_at = None
