"""Fresh random numbers inside a kernel, made in bulk by loops that LLVM vectorises.

The generator is SplitMix64, whose state is a counter. No number is used twice, so replicas that
share a stream are independent, which those that share a fixed pool are not.
"""

from __future__ import annotations

import math

import numpy as np
from numba.extending import register_jitable

from discopt._kernels.arrays import Numbers
from discopt._support.arrays import Floats

STRIDE = np.uint64(0x9E3779B97F4A7C15)
"""What the counter advances by for each random word."""

MAX_THRESHOLD = 23.0
"""No threshold is this large, as each comes from 31 bits."""

_HALF_WORD = np.uint64(32)
_SQRT_HALF_BITS = np.float32(math.sqrt(0.5)).view(np.int32)
_MANTISSA_BITS = 23


@register_jitable
def random_word(counter: np.uint64) -> np.uint64:
    """64 random bits."""
    word = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@register_jitable
def random_index(counter: np.uint64, count: int) -> np.uint64:
    """A random number below `count`, by scaling, which is quicker than a remainder."""
    fraction = random_word(counter) >> _HALF_WORD
    return np.uint64((fraction * np.uint64(count)) >> _HALF_WORD)


@register_jitable(error_model="numpy")
def draw_thresholds(
    thresholds: Floats, words: Numbers, counter: np.uint64, gibbs: bool
) -> np.uint64:
    """Fill `thresholds`, with half as many `words` as scratch, and return the advanced counter.

    A threshold exceeds x with probability min(1, exp(-x)), or 1 / (1 + exp(x)) if `gibbs`.
    """
    for at in range(len(words)):
        counter += STRIDE
        words[at] = random_word(counter)
    halves = words.view(np.int32)
    for at in range(len(thresholds)):
        # `below / total` is uniform on (0, 1). Minus its log is exponential, and minus the log
        # of its odds is logistic.
        below = np.float32(np.int32(halves[at] & 0x7FFFFFFF)) + np.float32(0.5)
        above = np.float32(np.int32(~halves[at] & 0x7FFFFFFF)) + np.float32(0.5)
        total = np.float32(2.0**31)
        thresholds[at] = _log((above if gibbs else total) / below)
    return counter


@register_jitable(error_model="numpy")
def _log(x: np.float32) -> np.float32:
    """The logarithm to float32's precision. A call of the library's would not vectorise."""
    # Split x into 2**exponent times a mantissa between √½ and √2.
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
    # The mantissa's logarithm is 2·atanh(s), and s is small enough for four terms of the series.
    s = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    series = np.float32(2 / 5) + s * s * np.float32(2 / 7)
    series = np.float32(2 / 3) + s * s * series
    series = np.float32(2) + s * s * series
    return np.float32(exponent) * np.float32(math.log(2)) + s * series
