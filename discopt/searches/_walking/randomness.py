"""Random numbers one at a time, which is how a search's loop asks for them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from discopt._compiler.marks import changing

_BUFFERED = 1024
# Up to here, a float's 53 bits pick an integer evenly enough.
_MAX_SCALED = 1 << 32

# SplitMix64, of Steele, Lea and Flood.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class BufferedGenerator(np.random.Generator):
    """A generator's stream, with single draws of `random` and `integers` several times faster."""

    def __init__(self, source: np.random.Generator) -> None:
        super().__init__(source.bit_generator)
        self._waiting: list[float] = []

    def random(self, *arguments: Any, **options: Any) -> Any:
        if arguments or options:
            return super().random(*arguments, **options)
        if not self._waiting:
            self._waiting = super().random(_BUFFERED).tolist()
        return self._waiting.pop()

    def integers(self, low: Any, high: Any = None, *arguments: Any, **options: Any) -> Any:
        first, end = (0, low) if high is None else (low, high)
        is_plain = type(first) is type(end) is int and not (arguments or options)
        if is_plain and 0 < end - first < _MAX_SCALED:
            return first + int(self.random() * (end - first))
        return super().integers(low, high, *arguments, **options)


@changing
class MachineGenerator:
    """What compiled code has of a `numpy.random.Generator`. It only ever runs compiled."""

    def __init__(self, source: np.random.Generator) -> None:
        self.counter = int(source.integers(1 << 63))

    def random(self) -> float:
        return float(np.int64(self._next() >> np.uint64(11)) * 2.0**-53)

    def integers(self, low: int, high: int | None = None) -> int:
        first, end = 0, low
        if high is not None:
            first, end = low, high
        if end - first < _MAX_SCALED:
            return first + int(self.random() * (end - first))
        return first + int(np.int64(self._next() % np.uint64(end - first)))

    def standard_exponential(self) -> float:
        return -math.log(1.0 - self.random())

    def _next(self) -> np.uint64:
        bits = np.uint64(self.counter) + _GOLDEN
        self.counter = int(np.int64(bits))
        bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
        bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
        return bits ^ (bits >> np.uint64(31))
