"""Small random choices, in the Python that Numba compiles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

_Item = TypeVar("_Item")


def below(count: int, rng: np.random.Generator) -> int:
    """Like `rng.integers(count)` for a small count, in a fifth of the time."""
    return int(rng.random() * count)


def one_of(items: Iterable[_Item], rng: np.random.Generator) -> _Item | None:
    """A random item, or None if there are none."""
    listed = [item for item in items]  # noqa: C416
    return listed[below(len(listed), rng)] if len(listed) else None
