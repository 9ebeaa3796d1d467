"""Annealing under counts, with the counts as the mildest penalty that nearly keeps them."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.validation import between
from discopt.box import Floats, Point
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.popi import POPIObjective
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._binary_sums import form_and_sums
from discopt.run import Run
from discopt.searches._judge import Judge
from discopt.searches.annealing import Annealing

__all__ = ["CountAnnealing"]


# A count's penalty couples all of its variables.
_MAX_COUPLINGS = 16_000_000
# With fewer ones or zeros than this, no one price holds a group near its count.
_LEAST_COUNT = 4
_SWAP_CANDIDATES = 24
# Being off by more than this, the prices of the counts are set again.
_MAX_DRIFT = 1


@attrs.frozen
class CountAnnealing(LocalSearch):
    """Choose k of n by annealing f plus a price and a mild penalty on the count.

    A stiff penalty would stop every flip. This one lets the count wander a little, so that
    `Annealing` runs at its full speed. Its result is then brought to the count, and improved by
    swaps. It needs a binary quadratic whose rows are counts of separate groups.

    Attributes:
        stiffness: The penalty for being off by one, over the cost of a typical flip.
    """

    stiffness: float = attrs.field(default=0.04, validator=between(0, math.inf))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        _Counts(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the best feasible point of one anneal, or `start` if that is better."""
        annealer = run.state(self, objective, lambda: _Annealer(objective, self.stiffness, run))
        return annealer.anneal(start)


def suits_count_annealing(objective: Objective) -> bool:
    """Whether `CountAnnealing` takes this objective."""
    if (parts := form_and_sums(objective)) is None:
        return False
    form, rows = parts
    sizes = np.diff(rows.matrix.indptr).astype(np.int64)
    return bool(
        form.coupling.nnz
        and (rows.is_whole & (rows.lower == rows.upper)).all()
        and np.minimum(rows.lower, sizes - rows.lower).min() >= _LEAST_COUNT
        and np.bincount(rows.matrix.indices).max() == 1
        and sizes @ sizes <= _MAX_COUPLINGS
    )


class _Counts:
    """A binary quadratic with counts, and the plain moves that bring a point to them."""

    def __init__(self, objective: Objective) -> None:
        parts = form_and_sums(objective)
        if parts is None or not suits_count_annealing(objective):
            raise UnsupportedObjectiveError(
                "CountAnnealing needs a binary quadratic whose rows fix the counts of separate "
                f"groups, each with at least {_LEAST_COUNT} ones and zeros; use RepairAnnealing"
            )
        form, rows = parts
        self.form, self.rows, self.levels = form, rows.matrix, rows.lower
        self.groups = np.split(self.rows.indices, self.rows.indptr[1:-1])
        self._linear = form.powers.sum(axis=0)

    def field(self, x: Point) -> Floats:
        """What each variable adds to f by being 1."""
        return np.asarray(self._linear + self.form.coupling @ x.astype(np.float64))

    def mended(self, start: Point, run: Run) -> Point:
        """Reach each count by the cheapest flips, and then take swaps while they help."""
        x, field = start.copy(), self.field(start)
        for group, level in zip(self.groups, self.levels, strict=True):
            while excess := x[group].sum() - level:
                self._flip(self._cheapest(group, int(excess > 0), x, field)[0], x, field)
        while run.afford(costs.REPAIR_STEP * len(self.groups)):
            if not sum(self._swap(group, x, field) for group in self.groups):
                break
        return x

    def prices(self, x: Point) -> Floats:
        """For each group, the price of a 1 at which its count is as likely to rise as to fall."""
        field = self.field(x)
        edges = [[self._cheapest(g, value, x, field)[0] for value in (0, 1)] for g in self.groups]
        return np.asarray(-field[np.array(edges)].mean(axis=1))

    def softened(self, prices: Floats, weight: float) -> POPIObjective:
        """f + prices·(count - level) + weight·(count - level)², less a constant."""
        matrix = self.form.coupling + 2 * weight * (self.rows.T @ self.rows)
        linear = self._linear + (prices - 2 * weight * self.levels) @ self.rows
        return POPIObjective(matrix, linear, domain=self.form.domain)

    def _cheapest(self, group: Point, value: int, x: Point, field: Floats) -> Point:
        """The group's variables of this value, by the cost of flipping them."""
        members = group[x[group] == value]
        return np.asarray(members[((1 - 2 * value) * field[members]).argsort()[:_SWAP_CANDIDATES]])

    def _swap(self, group: Point, x: Point, field: Floats) -> bool:
        zeros, ones = (self._cheapest(group, value, x, field) for value in (0, 1))
        between = self.form.coupling[zeros].toarray()[:, ones]
        changes = field[zeros, None] - field[ones] - between
        rising, falling = np.unravel_index(changes.argmin(), changes.shape)
        if not changes[rising, falling] < -1e-12 * np.abs(field).max():
            return False
        self._flip(int(zeros[rising]), x, field)
        self._flip(int(ones[falling]), x, field)
        return True

    def _flip(self, variable: int, x: Point, field: Floats) -> None:
        coupling, step = self.form.coupling, 1 - 2 * x[variable]
        entries = slice(*coupling.indptr[variable : variable + 2])
        field[coupling.indices[entries]] += step * coupling.data[entries]
        x[variable] += step


class _Annealer:
    """One worker's softened landscape."""

    def __init__(self, objective: Objective, stiffness: float, run: Run) -> None:
        self._stiffness, self._run, self._judge = stiffness, run, Judge(objective, run)
        self._counts, self._annealing = _Counts(objective), Annealing()
        self._nested: NestedRun | None = None

    def anneal(self, start: Point) -> Point:
        if self._nested is None:
            mended = self._offer(start)
            if not self._has_time_to_soften():
                return self._judge.best_or(start)
            self._nested = self._soften_around(mended)
        end = self._annealing.search(self._nested.objective, start, self._nested)
        mended, counts = self._offer(end), self._counts
        if (
            np.abs(counts.rows @ end - counts.levels).max() > _MAX_DRIFT
            and self._has_time_to_soften()
        ):
            self._nested = self._soften_around(mended)
        return self._judge.best_or(start)

    def _has_time_to_soften(self) -> bool:
        couplings = self._counts.form.coupling.nnz + sum(len(g) ** 2 for g in self._counts.groups)
        return self._run.seconds_left > costs.restating(couplings)

    def _offer(self, x: Point) -> Point:
        mended = self._counts.mended(x, self._run)
        self._judge.offer(mended)
        return mended

    def _soften_around(self, x: Point) -> NestedRun:
        counts = self._counts
        prices = counts.prices(x)
        typical_flip = float(np.abs(counts.field(x) + prices @ counts.rows).mean())
        landscape = counts.softened(prices, self._stiffness * typical_flip)
        self._run.spend(0, work=costs.restating(landscape.coupling.nnz))
        return NestedRun(self._run, landscape, self._offer)
