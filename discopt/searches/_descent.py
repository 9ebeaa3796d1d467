"""The loop that all descents share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from discopt.box import Move, Point
from discopt.walk import Trial, Walk


def descend(walk: Walk, choose: Callable[[], Trial | None]) -> Point:
    """Take the chosen move for as long as it goes down."""
    lowest = math.inf
    plateau: set[bytes] = set()
    while (trial := choose()) is not None and trial.change < 0:
        walk.take(trial)
        if walk.value < lowest:
            lowest = walk.value
            plateau.clear()
        elif walk.x.tobytes() in plateau:
            # Rounded deltas can make every step of a level circuit look downhill.
            break
        else:
            plateau.add(walk.x.tobytes())
    return walk.x


def steepest(walk: Walk, moves: Iterable[Move]) -> Trial | None:
    """The first of the best moves."""
    return min(walk.score_all(moves), key=lambda trial: (trial.change, trial.value), default=None)
