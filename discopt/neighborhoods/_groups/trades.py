"""The moves of unordered groups."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from discopt._compiler.marks import compiled
from discopt._support.arrays import Point
from discopt.moves import EVERY_ITEM, NO_ITEM, Trade
from discopt.neighborhoods._draws import below
from discopt.neighborhoods._groups.nearness import Nearness
from discopt.neighborhoods._groups.state import GroupState
from discopt.protocols import Neighborhood

if TYPE_CHECKING:
    from discopt.domains.groups import Groups

# Shares of the draws, which suite `structures` would show a change in. Sending an entire group
# matters where groups differ or have a fixed cost, and sending two items where they are full.
_ENTIRE_SHARE, _TWO_SHARE, _RETURN_SHARE = 0.01, 0.25, 0.7
_FAR_SHARE = 0.5
_NEAR_BREADTH = 50.0


@compiled
class Trades(Neighborhood):
    def moves(self, domain: Groups, x: Point, /) -> Iterator[Trade]:
        for index in range(len(x)):
            for move in self.moves_at(domain, x, index):  # noqa: UP028
                yield move

    def moves_at(self, domain: Groups, x: Point, index: int, /) -> Iterator[Trade]:
        source = int(x[index])
        mates = [item for item in range(len(x)) if x[item] == source]
        for also_sent in [NO_ITEM] + [item for item in mates if item > index]:
            for target in range(domain.k):
                if target != source:
                    yield Trade(source, target, index, also_sent, NO_ITEM)
            for returned in range(len(x)):
                if x[returned] != source:
                    yield Trade(source, int(x[returned]), index, also_sent, returned)
        for target in range(domain.k if index == mates[0] else 0):
            if target != source:
                yield Trade(source, target, EVERY_ITEM, NO_ITEM, NO_ITEM)
                yield Trade(source, target, EVERY_ITEM, NO_ITEM, EVERY_ITEM)

    def random_move(self, domain: Groups, x: Point, rng: np.random.Generator, /) -> Trade | None:
        if domain.k == 1:
            return None
        item = below(len(x), rng)
        source = int(x[item])
        target = _other_group(domain, source, rng)
        return _trade(
            item, source, target, _scan_for(source, x, rng), _scan_for(target, x, rng), rng
        )

    def breadth(self, domain: Groups, /) -> float:
        return float(domain.k + domain.n)


@compiled
class NearTrades(Trades):
    """Many draws send an item to the group of one of its nearest partners."""

    def __init__(self, nearness: Nearness) -> None:
        self.nearness = nearness

    def random_move_given(
        self, domain: Groups, x: Point, state: GroupState, rng: np.random.Generator, /
    ) -> Trade | None:
        if domain.k == 1:
            return None
        item = below(len(x), rng)
        source = target = int(x[item])
        if rng.random() >= _FAR_SHARE:
            target = int(x[self.nearness.partner(item, rng)])
        if target == source:
            target = _other_group(domain, source, rng)
        mate, returned = _member(source, state, rng), _member(target, state, rng)
        return _trade(item, source, target, mate, returned, rng)

    def breadth(self, domain: Groups, /) -> float:
        return min(_NEAR_BREADTH, super().breadth(domain))


def _trade(
    item: int, source: int, target: int, mate: int, returned: int, rng: np.random.Generator
) -> Trade:
    """One of the moves, given a random member of each of the two groups."""
    draw, returns = rng.random(), rng.random() < _RETURN_SHARE
    if draw < _ENTIRE_SHARE:
        return Trade(source, target, EVERY_ITEM, NO_ITEM, EVERY_ITEM if returns else NO_ITEM)
    also_sent = mate if draw < _TWO_SHARE and mate != item else NO_ITEM
    return Trade(source, target, item, also_sent, returned if returns else NO_ITEM)


def _other_group(domain: Groups, group: int, rng: np.random.Generator) -> int:
    other = below(domain.k - 1, rng)
    return other + int(other >= group)


def _member(group: int, state: GroupState, rng: np.random.Generator) -> int:
    size = state.starts[group + 1] - 1 - state.starts[group]
    return int(state.line[state.starts[group] + below(size, rng)]) if size else NO_ITEM


def _scan_for(group: int, x: Point, rng: np.random.Generator) -> int:
    """The group's first member from a random item on."""
    item = below(len(x), rng)
    for _ in range(len(x)):
        if x[item] == group:
            return item
        item = item + 1 if item + 1 < len(x) else 0
    return NO_ITEM
