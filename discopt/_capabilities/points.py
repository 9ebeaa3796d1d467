"""The points that moves lead to, and their values in batches."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from discopt._support.arrays import Point
from discopt._support.values import as_values
from discopt.errors import ContractError
from discopt.moves import InPlaceMove

# Larger batches save calls, and waste more points when an early one will do. No suite shows that.
_BATCH_ENTRIES = 1 << 14


def applied(move: InPlaceMove, x: Point) -> Point:
    """The point that `move` leads to, leaving `x` as it is."""
    moved = x.copy()
    move.apply_in_place(moved)
    return moved


def in_batches(moves: Iterable[InPlaceMove], variables: int) -> Iterator[list[InPlaceMove]]:
    """As many moves at a time as make a batch of points of modest size."""
    remaining = iter(moves)
    while batch := list(itertools.islice(remaining, max(1, _BATCH_ENTRIES // variables))):
        yield batch


def batch_values(batch: Callable[[Point], ArrayLike], points: Point) -> list[float]:
    """What an objective's `batch` gives for these points, which it is free to change."""
    returned = batch(points.copy())
    if np.shape(returned) != (len(points),):
        raise ContractError(
            f"a batch of {len(points)} points gave values of shape {np.shape(returned)}"
        )
    return as_values(returned)
