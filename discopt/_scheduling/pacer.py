"""The one way in which an anneal gets from hot to cold in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import attrs
import numpy as np

from discopt._support.arrays import Floats

# More weight on the latest timing follows a cooling anneal sooner, and noise too: suite `scale`.
_LEAST_WEIGHT = 0.2


class Countdown(Protocol):
    """A `Run`, or any other time limit."""

    @property
    def seconds_left(self) -> float: ...


@attrs.define
class Stage:
    """Some steps of an anneal, whose progress runs from 0 to 1.

    Attributes:
        steps: How many to take. Set it to fewer if fewer were taken; none ends the anneal.
        progress: Where they begin.
        stride: The progress that each makes.
    """

    steps: int
    progress: float
    stride: float

    @property
    def ends(self) -> Floats:
        """The progress after each step."""
        return np.minimum(self.progress + self.stride * np.arange(1, self.steps + 1), 1)


class Pacer:
    """Paces one search's anneals. It is better to cool faster than to be cut off hot.

    Attributes:
        step_seconds: Starts as an estimate. It follows the clock only under a time limit, since
            any other run must be repeatable.
    """

    def __init__(self, countdown: Countdown, step_seconds: float) -> None:
        self._countdown, self.step_seconds, self._timings = countdown, step_seconds, 0

    def stages(self, steps: int, seconds: float, at_once: Callable[[], float]) -> Iterator[Stage]:
        """Yield an anneal of these steps, or of as many as fit, up to `at_once` in a stage."""
        spare = self._countdown.seconds_left - seconds if seconds < math.inf else -math.inf
        progress = 0.0
        while (1 - progress) * steps > 0.5:
            before = self._countdown.seconds_left
            usable = max(before - spare, self.step_seconds, 1e-12)
            stride = max(1 / steps, (1 - progress) * self.step_seconds / usable)
            steps_left = round((1 - progress) / stride)
            stage = Stage(max(1, int(min(at_once(), steps_left))), progress, stride)
            yield stage
            if not stage.steps:
                return
            self.note(stage.steps, before)
            progress += stage.steps * stride

    def note(self, steps: int, seconds_left_before: float) -> None:
        """Learn from steps that have just been taken."""
        seconds = seconds_left_before - self._countdown.seconds_left
        # The clock stands still while another worker compiles.
        if steps and seconds_left_before < math.inf and seconds > 0:
            self._timings += 1
            weight = max(1 / self._timings, _LEAST_WEIGHT)
            self.step_seconds += weight * (seconds / steps - self.step_seconds)
