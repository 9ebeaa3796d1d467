"""Random numbers one at a time, which is how a search's loop asks for them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from discopt._compiler.marks import changing
from discopt._compiler.portable import as_items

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

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * self.random()

    def shuffle(self, x: Any) -> None:
        if as_items(x).ndim != 1:
            raise ValueError("a compiled shuffle takes a flat array")
        for last in range(len(x) - 1, 0, -1):
            other = self.integers(last + 1)
            x[last], x[other] = x[other], x[last]

    def permutation(self, x: Any) -> Any:
        items = as_items(x).copy()
        self.shuffle(items)
        return items

    def choice(self, a: Any, size: int | None = None, replace: bool = True, p: Any = None) -> Any:
        items = as_items(a)
        if size is None:
            return items[self._indices(len(items), 1, True, p)[0]]
        return items[self._indices(len(items), size, replace, p)]

    def _indices(self, count: int, size: int, replace: bool, p: Any) -> Any:
        if size > (count if not replace or count == 0 else size):
            raise ValueError("choice cannot take more items than there are")
        if p is not None:
            return self._weighted_indices(np.asarray(p).astype(np.float64), size, replace)
        indices = np.arange(size if replace else count)
        for k in range(size):
            if replace:
                indices[k] = self.integers(count)
            else:
                other = self.integers(k, count)
                indices[k], indices[other] = indices[other], indices[k]
        return indices[:size]

    def _weighted_indices(self, weights: Any, size: int, replace: bool) -> Any:
        indices = np.zeros(size, np.int64)
        for k in range(size):
            mark, index = self.random() * weights.sum() - weights[0], 0
            while mark >= 0 and index + 1 < len(weights):
                index += 1
                mark -= weights[index]
            indices[k] = index
            if not replace:
                weights[index] = 0.0
        return indices

    def _next(self) -> np.uint64:
        bits = np.uint64(self.counter) + _GOLDEN
        self.counter = int(np.int64(bits))
        bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
        bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
        return bits ^ (bits >> np.uint64(31))
