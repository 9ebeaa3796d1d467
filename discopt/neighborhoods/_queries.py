"""What searches ask of any neighbourhood, by the fastest means that it offers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.capabilities import SupportsLineMoves, SupportsRandomMove, capability
from discopt.protocols import Neighborhood, Objective


def contenders(neighborhood: Neighborhood, objective: Objective, x: Point) -> Iterable[Move]:
    """The moves from `x`, in order, less any that are known not to be the best."""
    lines = capability(neighborhood, SupportsLineMoves)
    if lines is None:
        return neighborhood.moves(objective.domain, x)
    return (move for index in range(len(x)) for move in lines.line_moves(objective, x, index))


def random_move(
    neighborhood: Neighborhood, domain: IntegerBox, x: Point, rng: np.random.Generator
) -> Move | None:
    """One of the moves from `x`, or None if there are none."""
    sampler = capability(neighborhood, SupportsRandomMove)
    if sampler is not None:
        return sampler.random_move(domain, x, rng)
    moves = list(neighborhood.moves(domain, x))
    return moves[rng.integers(len(moves))] if moves else None
