"""Where each group's members are, as a `SumOverGroups` keeps that for its deltas."""

from __future__ import annotations

from typing import NamedTuple

from discopt._support.arrays import Floats, Indices, Point

SEPARATOR = -1
"""What stands between two groups in a point of ordered `Groups`."""


class GroupState(NamedTuple):
    """Group g's members are at `starts[g]` and on, up to a separator just before `starts[g + 1]`.

    Attributes:
        starts: Indices into `line`.
        line: The groups, laid out as in a point of ordered ones, and some spare room.
        group_of: Each item's.
        ranks: Each item's place within its group.
        values: Each group's.
        room: Two rows, for the members that two groups would have after a move.
    """

    starts: Indices
    line: Point
    group_of: Indices
    ranks: Indices
    values: Floats
    room: Point
