"""Ways to put n items into k groups."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from discopt._compiler.marks import compiled, compiled_as
from discopt._support.arrays import Point
from discopt._support.validation import check_count, integer_vector
from discopt.domains._membership import point_of
from discopt.neighborhoods._groups.state import SEPARATOR
from discopt.neighborhoods.groups import GroupNeighborhood
from discopt.protocols import Domain, Neighborhood

__all__ = ["Groups"]


def _split_compiled(self: Groups, x: Point) -> list[Point]:
    line = x if self.ordered else lined_up(x, self.k)
    groups, start = [line[:0] for _ in range(0)], 0
    for place in range(len(line) + 1):
        if place == len(line) or line[place] == SEPARATOR:
            groups.append(line[start:place])
            start = place + 1
    return groups


@compiled
@attrs.frozen(init=False, repr=False)
class Groups(Domain):
    """Each of the items 0 to n - 1 in one of k groups, which may be empty.

    `split` gives a point's groups, and `join` makes a point of them. An unordered point holds each
    item's group. An ordered one lists the groups one after another, with a -1 between each two.

    Args:
        n: The number of items.
        k: The number of groups.
        ordered: Whether the order within a group matters, as it does on a route.
    """

    items: int
    k: int
    ordered: bool

    def __init__(self, n: int, k: int, ordered: bool = False) -> None:
        check_count("n", n, 1)
        check_count("k", k, 1)
        if not isinstance(ordered, bool | np.bool_):
            raise TypeError(f"ordered must be True or False, got {ordered!r}")
        self.__attrs_init__(int(n), int(k), bool(ordered))

    @property
    def n(self) -> int:
        """The number of variables: the items and, if the groups are ordered, k - 1 more."""
        return self.items + self.k - 1 if self.ordered else self.items

    @compiled_as(_split_compiled)
    def split(self, x: ArrayLike, /) -> list[Point]:
        """The items of each group: in their order if that matters, and otherwise ascending."""
        point = point_of(self, x)
        if not self.ordered:
            ends = np.bincount(point, minlength=self.k).cumsum().tolist()
            items = np.argsort(point, kind="stable")
            return [items[start:end] for start, end in itertools.pairwise([0, *ends])]
        cuts = [-1, *np.flatnonzero(point == SEPARATOR).tolist(), len(point)]
        return [point[before + 1 : end] for before, end in itertools.pairwise(cuts)]

    def join(self, groups: Iterable[ArrayLike], /) -> Point:
        """The point that has these groups first, and the others empty. It makes a warm start."""
        listed = [integer_vector("each of groups", np.asarray(group)) for group in groups]
        if len(listed) > self.k:
            raise ValueError(f"groups has {len(listed)} groups, and there is room for {self.k}")
        listed += [np.empty(0, np.int64)] * (self.k - len(listed))
        items = np.concatenate(listed)
        if not np.array_equal(np.sort(items), np.arange(self.items)):
            raise ValueError(f"groups must hold each of the items 0 to {self.items - 1} once")
        sizes = list(map(len, listed))
        if self.ordered:
            return np.insert(items, np.cumsum(sizes)[:-1], SEPARATOR)
        return np.repeat(np.arange(self.k, dtype=np.int64), sizes)[np.argsort(items)]

    def random_point(self, rng: np.random.Generator, /) -> Point:
        """Draw a point uniformly."""
        if not self.ordered:
            return rng.integers(self.k, size=self.items)
        return rng.permutation(np.maximum(np.arange(1 - self.k, self.items), SEPARATOR))

    def __contains__(self, x: Point, /) -> bool:
        values = np.asarray(x)
        if len(values) != self.n:
            return False
        if not self.ordered:
            return bool(((values >= 0) & (values < self.k)).all())
        in_order = np.maximum(np.arange(1 - self.k, self.items), SEPARATOR)
        return bool((np.sort(values) == in_order).all())

    def neighborhoods(self) -> Sequence[Neighborhood]:
        """Items go to other groups, alone or in exchange for others."""
        return (GroupNeighborhood(),)

    def size(self, cap: int, /) -> int:
        """The number of points, or `cap` if that is less."""
        enough = min(self.items, cap.bit_length() + 2)
        return min(cap, math.perm(enough + self.k - 1, enough) if self.ordered else self.k**enough)

    def points(self) -> Iterator[Point]:
        """Yield every point."""
        if not self.ordered:
            for groups in itertools.product(range(self.k), repeat=self.items):
                yield np.array(groups, np.int64)
            return
        for places in itertools.permutations(range(self.n), self.items):
            x = np.full(self.n, SEPARATOR, np.int64)
            x[list(places)] = range(self.items)
            yield x

    def blend(self, x: Point, y: Point, rng: np.random.Generator, /) -> Point:
        """Keep a random half of x's groups. The other items go where `y` has them."""
        is_kept, is_placed = rng.random(self.k) < 0.5, np.zeros(self.items, bool)
        kept = [
            group[: len(group) * keeps] for group, keeps in zip(self.split(x), is_kept, strict=True)
        ]
        is_placed[np.concatenate(kept)] = True
        rest = [group[~is_placed[group]] for group in self.split(y)]
        return self.join(map(np.concatenate, zip(kept, rest, strict=True)))

    def allows_any_order(self) -> bool:
        """Return True: see `SupportsReordering`."""
        return True

    def as_groups(self) -> Groups:
        """Return itself. A subclass with its own rule loses this, and has its moves checked."""
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.items}, {self.k}, ordered={self.ordered})"


def lined_up(x: Point, k: int) -> Point:
    """Unordered groups as a point of ordered ones, each ascending."""
    next_place = np.zeros(k + 1, np.int64)
    for group in x:
        next_place[group + 1] += 1
    for group in range(k):
        next_place[group + 1] += next_place[group] + 1
    line = np.full(len(x) + k - 1, SEPARATOR, np.int64)
    for item, group in enumerate(x):
        line[next_place[group]] = item
        next_place[group] += 1
    return line
