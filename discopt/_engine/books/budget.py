"""What a run may spend, and what it has spent."""

from __future__ import annotations

import math
import threading

from discopt._engine.books.clock import Clock
from discopt._support.validation import check_count, check_real


class Budget:
    """The limits and counters that all the workers of a run share. No limit is infinity."""

    def __init__(self, time_limit: float | None, max_evaluations: int | None) -> None:
        if time_limit is not None and check_real("time_limit", time_limit) < 0:
            raise ValueError(f"time_limit must not be negative, got {time_limit}")
        if max_evaluations is not None:
            check_count("max_evaluations", max_evaluations, 1)
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.max_evaluations = math.inf if max_evaluations is None else int(max_evaluations)
        self.nfev = 0
        self.lock = threading.RLock()
        self.clock = Clock()
        self._held_back = 0.0, 0

    def hold_back(self, share: float) -> None:
        """Keep this share of each limit until `release`."""
        limits = self.time_limit, self.max_evaluations
        seconds, evaluations = (share * limit if limit < math.inf else 0 for limit in limits)
        self._held_back = seconds, int(evaluations)
        self.time_limit -= seconds
        self.max_evaluations -= int(evaluations)

    def release(self) -> None:
        self.time_limit += self._held_back[0]
        self.max_evaluations += self._held_back[1]

    def count_one_more(self) -> bool:
        """Count an evaluation that even a finished run makes, if there is room for it."""
        with self.lock:
            has_room = self.nfev < self.max_evaluations
            self.nfev += has_room
        return has_room
