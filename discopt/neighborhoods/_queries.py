"""What searches ask of any neighbourhood, by the fastest means that it offers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from discopt.box import IntegerBox, Move, Point
from discopt.capabilities import SupportsLineMoves, SupportsMovesAt, SupportsRandomMove, capability
from discopt.protocols import Neighborhood, Objective


def contenders(neighborhood: Neighborhood, objective: Objective, x: Point) -> Iterable[Move]:
    """The moves from `x`, in order, less any that are known not to be the best."""
    lines = capability(neighborhood, SupportsLineMoves)
    if lines is None:
        return neighborhood.moves(objective.domain, x)
    return (move for index in range(len(x)) for move in lines.line_moves(objective, x, index))


def contenders_at(
    neighborhood: Neighborhood, objective: Objective, x: Point, group: int
) -> Iterable[Move]:
    """The part of `contenders` that is in one of the neighbourhood's `group_count` groups."""
    if (lines := capability(neighborhood, SupportsLineMoves)) is not None:
        return lines.line_moves(objective, x, group)
    if (grouped := capability(neighborhood, SupportsMovesAt)) is not None:
        return grouped.moves_at(objective.domain, x, group)
    return neighborhood.moves(objective.domain, x)


def group_count(neighborhood: Neighborhood, domain: IntegerBox) -> int:
    """One for each variable if the moves can be listed that way, and otherwise 1."""
    by_line = capability(neighborhood, SupportsLineMoves) is not None
    return domain.n if by_line or capability(neighborhood, SupportsMovesAt) is not None else 1


def random_move(
    neighborhood: Neighborhood, domain: IntegerBox, x: Point, rng: np.random.Generator
) -> Move | None:
    """One of the moves from `x`, or None if there are none."""
    sampler = capability(neighborhood, SupportsRandomMove)
    if sampler is not None:
        return sampler.random_move(domain, x, rng)
    moves = list(neighborhood.moves(domain, x))
    return moves[rng.integers(len(moves))] if moves else None
