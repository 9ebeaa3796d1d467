"""Objectives that add up a value for each group."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from discopt._compiler.marks import compiled_as
from discopt._compiler.portable import SPILL, copy_into, copy_stretch, reverse
from discopt._support.arrays import Point
from discopt.domains.groups import Groups, lined_up
from discopt.moves import Exchange, Trade
from discopt.neighborhoods._groups.state import SEPARATOR, GroupState
from discopt.protocols import Objective

__all__ = ["SumOverGroups"]


class _Change(NamedTuple):
    """Two groups, perhaps the same, and how many members the rows of the state's `room` hold."""

    group: int
    size: int
    other: int
    other_size: int


def _sum_compiled(self: SumOverGroups, x: Point) -> float:
    total = 0.0
    for group, members in enumerate(self.domain.split(x)):
        total += self.group_value(group, members)
    return total


class SumOverGroups(Objective):
    """The sum of `group_value` over the groups of a `Groups` domain.

    Subclass it with a `domain` and that one method. A move changes at most two groups, and only
    those are evaluated again. It serves as a constraint's function too.
    """

    @abstractmethod
    def group_value(self, group: int, members: Point, /) -> float:
        """The value of the group with this index if it has these items, which may be none.

        It is asked about any set of items. The array is only lent, so copy it to keep it.
        """

    @compiled_as(_sum_compiled)
    def __call__(self, x: Point, /) -> float:
        """Return the sum."""
        if not isinstance(self.domain, Groups):
            raise TypeError(f"{type(self).__name__}.domain must be a Groups, got {self.domain!r}")
        return sum(self.group_value(*numbered) for numbered in enumerate(self.domain.split(x)))

    def make_state(self, x: Point, /) -> GroupState:
        """Note where each group is, and its value."""
        k, items = self.domain.k, self.domain.items
        line = np.full(items + k + SPILL, SEPARATOR, np.int64)
        copy_into(line[: items + k - 1], x if self.domain.ordered else lined_up(x, k))
        starts, room = np.zeros(k + 1, np.int64), np.zeros((2, items + SPILL), np.int64)
        group_of, ranks = np.zeros(items, np.int64), np.zeros(items, np.int64)
        state = GroupState(starts, line, group_of, ranks, np.zeros(k), room)
        for group in range(k):
            end = starts[group]
            while line[end] != SEPARATOR:
                end += 1
            starts[group + 1] = end + 1
            self._settle(group, line[starts[group] : end].copy(), state)
        return state

    def delta_exchange(self, x: Point, move: Exchange, state: GroupState, /) -> float:
        """The change in the values of the move's groups."""
        return self._delta(_exchanged(move, state), state)

    def delta_trade(self, x: Point, move: Trade, state: GroupState, /) -> float:
        """The change in the values of the move's groups."""
        return self._delta(_traded(move, state), state)

    def update_exchange(self, x: Point, move: Exchange, state: GroupState, /) -> None:
        """Amend the state for a move that is about to be made."""
        self._update(_exchanged(move, state), state)

    def update_trade(self, x: Point, move: Trade, state: GroupState, /) -> None:
        """Amend the state for a move that is about to be made."""
        self._update(_traded(move, state), state)

    def _delta(self, change: _Change, state: GroupState) -> float:
        group, size, other, other_size = change
        rise = self.group_value(group, state.room[0, :size]) - state.values[group]
        if other != group:
            rise += self.group_value(other, state.room[1, :other_size]) - state.values[other]
        return float(rise)

    def _update(self, change: _Change, state: GroupState) -> None:
        group, size, other, other_size = change
        _rewrite_line(change, state)
        if other != group:
            self._settle(other, state.room[1, :other_size], state)
        self._settle(group, state.room[0, :size], state)

    def _settle(self, group: int, members: Point, state: GroupState) -> None:
        for rank, item in enumerate(members):
            state.group_of[item], state.ranks[item] = group, rank
        state.values[group] = self.group_value(group, members)


def _exchanged(move: Exchange, state: GroupState) -> _Change:
    """Write the members that the move's groups would have into the state's room."""
    start, end, other_start, other_end, reverses = move
    group, other = _group_at(start, state), _group_at(other_start, state)
    line, last = state.line, state.starts[other + 1] - 1

    row = state.room[0]
    size = _append(row, 0, line, state.starts[group], start, False)
    size = _append(row, size, line, other_start, other_end, reverses)
    if group == other:
        size = _append(row, size, line, end, other_start, False)
        size = _append(row, size, line, start, end, reverses)
        return _Change(group, _append(row, size, line, other_end, last, False), other, 0)
    size = _append(row, size, line, end, state.starts[group + 1] - 1, False)

    row = state.room[1]
    other_size = _append(row, 0, line, state.starts[other], other_start, False)
    other_size = _append(row, other_size, line, start, end, reverses)
    return _Change(group, size, other, _append(row, other_size, line, other_end, last, False))


def _append(row: Point, size: int, line: Point, start: int, end: int, reverses: bool) -> int:
    copy_stretch(row, size, line, start, end - start)
    if reverses * (end - start) > 1:
        reverse(row[size : size + end - start])
    return size + end - start


def _group_at(gap: int, state: GroupState) -> int:
    """The group of the gap just before this place. The line ends in a separator, at -1 too."""
    beside = max(state.line[gap], state.line[gap - 1])
    if beside != SEPARATOR:
        return int(state.group_of[beside])
    # The group is empty, so bisect the starts.
    low, high = 0, len(state.values)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if state.starts[middle] <= gap else (low, middle)
    return low


def _traded(move: Trade, state: GroupState) -> _Change:
    """Like `_exchanged`. It merges the two groups, so that each row is ascending."""
    group, other = min(move.source, move.target), max(move.source, move.target)
    line, room, size, other_size = state.line, state.room, 0, 0
    place, end = state.starts[group], state.starts[group + 1] - 1
    other_place, other_end = state.starts[other], state.starts[other + 1] - 1
    while place < end or other_place < other_end:
        if other_place == other_end or (place < end and line[place] < line[other_place]):
            item, before = line[place], group
            place += 1
        else:
            item, before = line[other_place], other
            other_place += 1
        if move.group_after(item, before) == group:
            room[0, size] = item
            size += 1
        else:
            room[1, other_size] = item
            other_size += 1
    return _Change(group, size, other, other_size)


def _rewrite_line(change: _Change, state: GroupState) -> None:
    group, size, other, other_size = change
    line, starts = state.line, state.starts
    start, last = starts[group], starts[other + 1] - 1
    growth = size - (starts[group + 1] - 1 - start)
    if growth != 0:
        copy_into(
            line[start + size : last - other_size], line[starts[group + 1] - 1 : starts[other]]
        )
        for later in range(group + 1, other + 1):
            starts[later] += growth
    copy_into(line[start : start + size], state.room[0, :size])
    copy_into(line[last - other_size : last], state.room[1, :other_size])
