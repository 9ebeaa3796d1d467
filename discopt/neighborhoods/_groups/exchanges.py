"""The moves of ordered groups.

Each takes a stretch that begins at one item, and exchanges it with one that begins at a gap between
two places. A stretch runs forwards or backwards, and stops at the end of its group.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.moves import Exchange
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._groups.nearness import Nearness
from discopt.neighborhoods._groups.state import SEPARATOR, GroupState
from discopt.protocols import Neighborhood

if TYPE_CHECKING:
    from discopt.domains.groups import Groups

_TO_THE_END = 1 << 40

# The lengths of the item's stretch and of the gap's. Those that are listed twice are drawn twice
# as often. Suite `structures` would show a change here, and in the shares below.
_LENGTHS = np.array(
    [
        *[(1, 0)] * 4,
        *[(1, 1)] * 3,
        *[(_TO_THE_END, _TO_THE_END)] * 11,
        *[(2, 0), (3, 0), (2, 1), (1, 2), (2, 2), (3, 2)],
    ]
)
_DISTINCT_LENGTHS = np.unique(_LENGTHS, axis=0)

# Draws that ignore nearness, and so reach empty groups too; and of those, the exchanges of two
# entire groups, which matter where groups differ.
_FAR_SHARE, _ENTIRE_SHARE = 0.1, 0.05

_NEAR_BREADTH = 100.0

# Routes melt only when many moves are taken, and freeze over a wide range of temperatures.
_NEAR_ACCEPTANCE = 0.06, 0.003


class _Spot(NamedTuple):
    """A place or a gap, in a group that is `x[first:end]`."""

    at: int
    first: int
    end: int


@compiled
class Exchanges(Neighborhood):
    def moves(self, domain: Groups, x: Point, /) -> Iterator[Exchange]:
        for index in range(len(x)):
            for move in self.moves_at(domain, x, index):  # noqa: UP028
                yield move

    def moves_at(self, domain: Groups, x: Point, index: int, /) -> Iterator[Exchange]:
        place = _spot_at(index, x)
        for at in range(0 if x[index] == SEPARATOR else len(x) + 1):
            gap = _spot_at(at, x)
            for ways in range(4):
                for length, other_length in _DISTINCT_LENGTHS:
                    move = _exchange(place, ways < 2, length, gap, ways % 2 == 0, other_length)
                    if _changes(move):
                        yield move

    def random_move(self, domain: Groups, x: Point, rng: np.random.Generator, /) -> Exchange | None:
        # With two variables or more, some move changes the point.
        while len(x) > 1:
            at = below(len(x), rng)
            if x[at] != SEPARATOR:
                move = _with_any_gap(x, _spot_at(at, x), rng)
                if _changes(move):
                    return move
        return None

    def breadth(self, domain: Groups, /) -> float:
        return 5.0 * domain.n


@compiled
class NearExchanges(Exchanges):
    """Most draws put an item next to one of its nearest partners."""

    def __init__(self, nearness: Nearness) -> None:
        self.nearness = nearness

    def random_move_given(
        self, domain: Groups, x: Point, state: GroupState, rng: np.random.Generator, /
    ) -> Exchange | None:
        while True:
            item = below(len(state.group_of), rng)
            place = _spot_of(item, state)
            if rng.random() < _FAR_SHARE:
                move = _with_any_gap(x, place, rng)
            else:
                at, first, end = _spot_of(self.nearness.partner(item, rng), state)
                is_after = rng.random() < 0.5
                move = _with_gap(place, _Spot(at + int(is_after), first, end), is_after, rng)
            if _changes(move):
                return move

    def breadth(self, domain: Groups, /) -> float:
        return min(_NEAR_BREADTH, super().breadth(domain))

    def acceptance_rates(self) -> tuple[float, float]:
        return _NEAR_ACCEPTANCE


def _spot_of(item: int, state: GroupState) -> _Spot:
    group = state.group_of[item]
    return _Spot(
        state.starts[group] + state.ranks[item], state.starts[group], state.starts[group + 1] - 1
    )


def _spot_at(at: int, x: Point) -> _Spot:
    first = end = at
    while first > 0 and x[first - 1] != SEPARATOR:
        first -= 1
    while end < len(x) and x[end] != SEPARATOR:
        end += 1
    return _Spot(at, first, end)


def _with_any_gap(x: Point, place: _Spot, rng: np.random.Generator) -> Exchange:
    gap = _spot_at(below(len(x) + 1, rng), x)
    if rng.random() >= _ENTIRE_SHARE or gap.first == place.first:
        return _with_gap(place, gap, rng.random() < 0.5, rng)
    earlier, later = (place, gap) if place.first < gap.first else (gap, place)
    return Exchange(earlier.first, earlier.end, later.first, later.end, False)


def _with_gap(place: _Spot, gap: _Spot, other_forwards: bool, rng: np.random.Generator) -> Exchange:
    drawn = below(2 * len(_LENGTHS), rng)
    length, other_length = _LENGTHS[drawn >> 1, 0], _LENGTHS[drawn >> 1, 1]
    return _exchange(place, drawn & 1 == 0, length, gap, other_forwards, other_length)


def _exchange(
    place: _Spot, forwards: bool, length: int, gap: _Spot, other_forwards: bool, other_length: int
) -> Exchange:
    """The move after which the item at `place` is at the gap. It may change nothing."""
    start, end = _stretch(place, place.at + 1 - forwards, forwards, length)
    other_start, other_end = _stretch(gap, gap.at, other_forwards, other_length)
    if max(start, other_start) < min(end, other_end) or start < gap.at < end:
        # The two overlap, so they are in one group, where 2-opt has that effect.
        cut = place.at + other_forwards
        start, end = min(cut, gap.at), max(cut, gap.at)
        return Exchange(start, end, end, end, True)
    return Exchange(
        min(start, other_start),
        min(end, other_end),
        max(start, other_start),
        max(end, other_end),
        forwards != other_forwards,
    )


def _stretch(group: _Spot, at: int, forwards: bool, length: int) -> tuple[int, int]:
    # Arithmetic in place of a branch, which would be mispredicted half of the time.
    return max(group.first, at - length * (1 - forwards)), min(group.end, at + length * forwards)


def _changes(move: Exchange) -> bool:
    length, other_length = move.end - move.start, move.other_end - move.other_start
    if move.end < move.other_start or min(length, other_length) > 0:
        return True
    return move.reverses and length + other_length > 1
