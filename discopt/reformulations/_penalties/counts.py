"""Penalties on how many of a group of binary variables are 1: one-hot groups, and counts.

Such a group is a clique of strong couplings, whose count stays as it is between local minima. In a
tangle of cliques that can be chance, so there its variables must also be seen to vary.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from discopt._support.arrays import Indices
from discopt.box import Floats, Point
from discopt.reformulations._penalties.remainder import Penalty, Remainder
from discopt.run import Run
from discopt.searches._grids.quadratic import QuadraticGrid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Looser tests find more of the penalties of suite `penalties`, and more that are not there, whose
# search then takes time from `binary`.
_MINIMA = 8
# Couplings down to this share of the strongest are looked at together.
_ONE_SCALE = 0.7
_MAX_SCALES = 4
# Couplings below this share of the cost of a typical flip are not what holds a point in place.
_LEAST_OF_WALL = 1 / 8
# A few steady cliques turn up by chance in any large graph, but cover less of it than this.
_LEAST_COVER = 1 / 2
# A equation's count varies by at most this share of what independent variables would give.
_STEADY = 0.2
_LEAST_SIZE = 3
# Cliques are tidy if no variable is in more of them than this.
_MAX_MEMBERSHIPS = 4
# The cliques of pairwise clashes could go on almost for ever.
_MAX_MEAN_MEMBERSHIPS = 12
# The share of minima at which a clique has its usual count, and the share of cliques that must.
_HOLDING, _CLEAR_MAJORITY = 0.6, 0.7
# A scale is given up after this many cliques, and this many for each that looks like a equation.
_FREE_TRIES, _TRIES_PER_ROW = 25, 10


def take_out_counts(remainder: Remainder, run: Run) -> None:
    """Take out the counts at each scale of the couplings, from the strongest down."""
    if not remainder.is_binary.all() or not (remainder.coupling.data > 0).any():
        return
    minima, wall = _local_minima(remainder, run)
    ceiling, known = np.inf, len(remainder.penalties)
    for _ in range(_MAX_SCALES):
        entries = remainder.coupling.data
        strongest = entries.max(initial=0.0, where=entries < ceiling)
        if strongest <= _LEAST_OF_WALL * wall:
            break
        floor = _ONE_SCALE * strongest
        cliques = _cliques(remainder.coupling, floor, ceiling)
        # Under equations that are known already, a tangle is most likely the cost's.
        rows = _rows_among(cliques, minima, run, must_be_tidy=len(remainder.penalties) > known)
        if _cover_enough(rows, remainder.coupling.indices[entries >= floor]):
            remainder.take_out(rows)
        ceiling = floor


def _cover_enough(rows: list[Penalty], involved: Indices) -> bool:
    """Whether the equations hold enough of the variables that have such couplings."""
    covered = {variable for row in rows for variable in row.variables.tolist()}
    return bool(len(covered) >= _LEAST_COVER * np.count_nonzero(np.bincount(involved)))


def _local_minima(remainder: Remainder, run: Run) -> tuple[Point, float]:
    """Some of them, one in each row, and the typical cost of a flip from one."""
    form, box = remainder.objective(), remainder.box
    grid = QuadraticGrid(form, box.lower, np.ones(box.n, np.int64), box.widths + 1)
    minima = run.rng.integers(grid.counts, size=(_MINIMA, box.n))
    for k in minima:
        rises = grid.settle(k, grid.field(k), run)
    return minima + box.lower, float(np.median(rises[np.isfinite(rises)]))


def _rows_among(
    cliques: Iterator[tuple[Indices, float]], minima: Point, run: Run, *, must_be_tidy: bool
) -> list[Penalty]:
    """All the cliques if they are tidy and mostly hold their counts, or else the steady ones."""
    tally = _Tally(minima)
    for members, strength in cliques:
        run.checkpoint()
        tally.add(members, strength)
        if (must_be_tidy and not tally.is_tidy) or tally.are_steady_ones_tangled:
            return []
        if tally.is_hopeless():
            return tally.steady
    return tally.every if tally.is_tidy and tally.do_most_hold() else tally.steady


class _Tally:
    """The cliques so far, as equations, and how well they keep their counts at the local minima."""

    def __init__(self, minima: Point) -> None:
        self.every, self.steady = list[Penalty](), list[Penalty]()
        self.is_tidy, self.are_steady_ones_tangled = True, False
        self._minima, self._holding = minima, 0
        self._memberships, self._steady_memberships = np.zeros((2, minima.shape[1]), np.int64)

    def add(self, members: Indices, strength: float) -> None:
        self._memberships[members] += 1
        self.is_tidy &= bool(self._memberships[members].max() <= _MAX_MEMBERSHIPS)
        values = self._minima[:, members]
        counts = values.sum(axis=1)
        # A light penalty may leave a one-hot group empty at most minima.
        row = Penalty(members, np.ones(len(members)), max(_middle(counts), 1.0), strength / 2)
        self.every.append(row)
        if len(members) < _LEAST_SIZE or not _middle(counts):
            return
        is_steady = counts.var() < _STEADY * values.var(axis=0).sum()
        if is_steady:
            self._add_steady(row)
        if is_steady or (counts == row.level).mean() > _HOLDING:
            self._holding += 1

    def is_hopeless(self) -> bool:
        """Whether too many cliques have been tried for the few that look like equations."""
        like_rows = self._holding if self.is_tidy else len(self.steady)
        is_endless = self._memberships.sum() > _MAX_MEAN_MEMBERSHIPS * len(self._memberships)
        return bool(is_endless or len(self.every) > _FREE_TRIES + _TRIES_PER_ROW * like_rows)

    def do_most_hold(self) -> bool:
        return self._holding > _CLEAR_MAJORITY * len(self.every)

    def _add_steady(self, row: Penalty) -> None:
        self.steady.append(row)
        self._steady_memberships[row.variables] += 1
        most = self._steady_memberships[row.variables].max()
        self.are_steady_ones_tangled |= bool(most > _MAX_MEMBERSHIPS)


def _cliques(coupling: csr_array, floor: float, ceiling: float) -> Iterator[tuple[Indices, float]]:
    """Cliques of couplings from `floor` up, that cover those below `ceiling`, with their median."""
    strong = coupling.copy()
    strong.data[strong.data < floor] = 0.0
    strong.eliminate_zeros()
    is_open = strong.data < ceiling
    for first in range(strong.shape[0]):
        own = slice(*strong.indptr[first : first + 2])
        while is_open[own].any():
            second = strong.indices[own][is_open[own].argmax()]
            members = _grown(strong, first, second)
            inside = _entries_within(strong, members)
            is_open[inside] = False
            yield members, _middle(strong.data[inside])


def _grown(strong: csr_array, first: int, second: int) -> Indices:
    """A large clique through an edge: its common neighbours, less those that fit in worst."""
    one, other = (strong.indices[slice(*strong.indptr[end : end + 2])] for end in (first, second))
    members = np.union1d(np.intersect1d(one, other, assume_unique=True), [first, second])
    while len(members) > _LEAST_SIZE:
        links = np.bincount(strong.indices[_entries_within(strong, members)])[members]
        if links.min() == len(members) - 1:
            break
        misfits = np.count_nonzero(links <= (links.min() + links.mean()) / 2)
        members = np.delete(members, links.argsort(kind="stable")[: max(1, misfits // 2)])
    return members.astype(np.int64)


def _entries_within(strong: csr_array, members: Indices) -> Indices:
    starts = strong.indptr[members]
    counts = strong.indptr[members + 1] - starts
    entries = np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)
    is_member = np.zeros(strong.shape[0], bool)
    is_member[members] = True
    return np.asarray(entries[is_member[strong.indices[entries]]])


def _middle(values: Floats | Indices) -> float:
    """A median that is one of the values."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
