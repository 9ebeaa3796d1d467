"""The built-in kinds of move. A kind of your own needs only `apply_in_place`."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol, TypeAlias

from discopt._compiler.portable import copy_into, reverse
from discopt._support.arrays import Point

__all__ = ["InPlaceMove", "Insert", "Move", "RepairedMove", "Reverse", "Swap"]


class InPlaceMove(Protocol):
    """A small value that says how to change a point. A `NamedTuple` makes a good one.

    An objective prices a kind of move with a method that is named for the kind's class:
    `delta_swap` for `Swap`, and `delta_or_opt` for a class `OrOpt`. Plain `delta` is for `Move`.
    """

    def apply_in_place(self, x: Point, /) -> None:
        """Change `x` into the point that this move leads to."""


class Move(NamedTuple):
    """Set `x[indices[k]]` to `values[k]` for every k. The indices are distinct."""

    indices: tuple[int, ...]
    values: tuple[int, ...]

    def apply(self, x: Point) -> Point:
        """Return the point that this move leads to, leaving `x` as it is."""
        moved = x.copy()
        self.apply_in_place(moved)
        return moved

    def apply_in_place(self, x: Point, /) -> None:
        """Set the values."""
        for k, index in enumerate(self.indices):
            x[index] = self.values[k]


class RepairedMove(Move):
    """A move with its repairs, from a `RepairNeighborhood`. It may change any number of variables.

    A plain `delta` need not expect that, so this kind is priced only by `delta_repaired_move`.
    """

    __slots__ = ()


class Swap(NamedTuple):
    """Exchange `x[i]` and `x[j]`, where i < j."""

    i: int
    j: int

    def apply_in_place(self, x: Point, /) -> None:
        """Exchange the two values."""
        x[self.i], x[self.j] = x[self.j], x[self.i]


class Insert(NamedTuple):
    """Take out `x[source]`, and put it back at `target`. The values between shift by one."""

    source: int
    target: int

    def apply_in_place(self, x: Point, /) -> None:
        """Move the value."""
        source, target, moved = self.source, self.target, x[self.source]
        if source < target:
            copy_into(x[source:target], x[source + 1 : target + 1])
        else:
            copy_into(x[target + 1 : source + 1], x[target:source])
        x[target] = moved


class Reverse(NamedTuple):
    """Reverse the stretch from `x[first]` to `x[last]` inclusive, where first < last: 2-opt."""

    first: int
    last: int

    def apply_in_place(self, x: Point, /) -> None:
        """Reverse the stretch."""
        reverse(x[self.first : self.last + 1])


# Typed programs read `indices` of whatever a neighbourhood yields, so checkers must allow that.
SomeMove: TypeAlias = Move | Any
