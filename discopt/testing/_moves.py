"""Checks of objectives and neighbourhoods."""

from __future__ import annotations

import itertools
import math

import numpy as np

from discopt import capabilities as can
from discopt import run
from discopt.box import IntegerBox, Move, Point
from discopt.capabilities import capability
from discopt.neighborhoods._queries import random_move
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form
from discopt.protocols import Neighborhood, Objective
from discopt.testing._common import require, starts, value_of

_POINTS = 20
_MOVES_TRIED = 20
_MOVES_LISTED = 5000
_TOLERANCE = 1e-7


def check_objective(
    objective: Objective, neighborhood: Neighborhood | None = None, *, seed: int = 0
) -> None:
    """Check that an objective repeats its values, and that each of its shortcuts agrees with them.

    Args:
        objective: Its deltas, batches, lines, negation and polynomial forms are all tried.
        neighborhood: The moves that its deltas are meant for. None takes single coordinates.
        seed: Chooses the points.
    """
    try:
        run.check_objective(objective)
    except TypeError as error:
        raise AssertionError(str(error)) from None
    points, rng = starts(objective, _POINTS, seed), np.random.default_rng(seed)
    values = [value_of(objective, x) for x in points]
    if can.is_noisy(objective):
        return
    for x, value in zip(points, values, strict=True):
        for _ in range(_MOVES_TRIED if math.isfinite(value) else 0):
            move = random_move(neighborhood or CoordinateNeighborhood(), objective.domain, x, rng)
            if move is not None:
                _check_delta(objective, x, move)
        _check_line(objective, x, int(rng.integers(len(x))))
    again = [value_of(objective, x) for x in reversed(points)]
    require(again[::-1] == values, objective, "gave another value for the same point: it has state")
    others = {}
    if (vectorised := capability(objective, can.SupportsBatch)) is not None:
        others["batch"] = np.asarray(vectorised.batch(np.array(points)), dtype=float)
    if (exact := capability(objective, can.SupportsExactValues)) is not None:
        integers, unit = exact.exact_values(np.array(points))
        others["exact_values"] = np.array([float(whole * unit) for whole in integers.tolist()])
    if (own := capability(objective, can.SupportsNegation)) is not None:
        others["negated"] = -np.array(list(map(own.negated(), points)), dtype=float)
    for name, form in (
        ("as_popi", popi_form(objective)),
        ("as_polynomial", polynomial_form(objective)),
    ):
        if form is not None:
            others[name] = np.array(list(map(form, points)))
    for name, other in others.items():
        other = np.where(np.isnan(other), np.inf, other)
        agrees = other.shape == (len(points),) and np.allclose(other, values, _TOLERANCE, 0)
        require(agrees, objective, f"has a {name} that disagrees with __call__")


def _check_delta(objective: Objective, x: Point, move: Move) -> None:
    if (deltas := capability(objective, can.SupportsDelta)) is None:
        return
    given = x.copy()
    claimed = float(deltas.delta(given, move))
    require((given == x).all(), objective, "changed x inside delta")
    before, after = value_of(objective, x), value_of(objective, move.apply(x))
    room = _TOLERANCE * max(abs(before), abs(after))
    right = abs(claimed - (after - before)) <= room if after < math.inf else not claimed < math.inf
    require(right, objective, f"gave delta {claimed} for {move} from {x}, not {after - before}")


def _check_line(objective: Objective, x: Point, index: int) -> None:
    lines, box = capability(objective, can.SupportsLineCandidates), objective.domain
    if lines is None or box.widths[index] > _MOVES_LISTED:
        return
    line = range(box.lower[index], box.upper[index] + 1)
    values = {w: value_of(objective, Move((index,), (w,)).apply(x)) for w in line}
    candidates = set(lines.line_candidates(x.copy(), index))
    require(candidates <= set(line), objective, "gave line_candidates outside the box")
    best = min(values[w] for w in candidates | {int(x[index])})
    found = math.isclose(best, min(values.values()), rel_tol=_TOLERANCE)
    require(found, objective, f"left the best value of variable {index} out of line_candidates")


def check_neighborhood(neighborhood: Neighborhood, objective: Objective, *, seed: int = 0) -> None:
    """Check that moves change the point, stay in the box, and are the same however they are asked.

    Args:
        neighborhood: What to check.
        objective: Supplies the box and the points, through its `random_point` if it has one.
        seed: Chooses the points.
    """
    box, rng = objective.domain, np.random.default_rng(seed)
    points = starts(objective, _POINTS, seed)
    if capability(objective, can.SupportsRandomPoint) is None:
        points += [box.lower.copy(), box.upper.copy()]
    listed = [_listed(neighborhood, box, x) for x in points]
    for x, moves in zip(points, listed, strict=True):
        require(_listed(neighborhood, box, x) == moves, neighborhood, "has state: its moves vary")
        drawn = [random_move(neighborhood, box, x.copy(), rng) for _ in range(_MOVES_TRIED)]
        for move in filter(None, drawn):
            _check_move(neighborhood, box, x, move)
        if len(moves) == _MOVES_LISTED:
            continue
        ends = {move.apply(x).tobytes() for move in moves}
        among = all(m.apply(x).tobytes() in ends if m else not moves for m in drawn)
        require(among, neighborhood, f"has a random_move that is not one of its moves from {x}")
        if (grouped := capability(neighborhood, can.SupportsMovesAt)) is not None:
            shares = (move for i in range(box.n) for move in grouped.moves_at(box, x.copy(), i))
            same = {move.apply(x).tobytes() for move in shares} == ends
            require(same, neighborhood, f"has moves_at that do not add up to its moves from {x}")


def _listed(neighborhood: Neighborhood, box: IntegerBox, x: Point) -> list[Move]:
    given = x.copy()
    moves = list(itertools.islice(neighborhood.moves(box, given), _MOVES_LISTED))
    require((given == x).all(), neighborhood, "changed x")
    for move in moves:
        _check_move(neighborhood, box, x, move)
    return moves


def _check_move(neighborhood: Neighborhood, box: IntegerBox, x: Point, move: Move) -> None:
    require(isinstance(move, Move), neighborhood, f"gave {move!r}, which is not a Move")
    whole = all(isinstance(number, int | np.integer) for number in (*move.indices, *move.values))
    paired = len(set(move.indices)) == len(move.indices) == len(move.values)
    require(whole and paired, neighborhood, f"gave {move}: pair distinct indices with integers")
    inside = all(0 <= i < box.n for i in move.indices) and move.apply(x) in box
    require(inside, neighborhood, f"gave {move} from {x}, which leads outside the box")
    require((move.apply(x) != x).any(), neighborhood, f"gave {move}, which leaves {x} as it is")
