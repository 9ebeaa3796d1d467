"""Counts as the mildest penalty that nearly keeps them."""

from __future__ import annotations

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Floats, Indices, Point
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.reformulations._binary_sums import form_and_sums
from discopt.run import Run

# Memory: a count's penalty couples all of its variables.
_MAX_COUPLINGS = 16_000_000
# With fewer ones or zeros than this, no one price holds a group near its count.
_LEAST_COUNT = 4
# More find better swaps, and take longer over each: suite `structured_rows`.
_SWAP_CANDIDATES = 24


class Counts:
    """A binary quadratic with counts, and the plain moves that bring a point to them."""

    def __init__(self, objective: Objective) -> None:
        parts = form_and_sums(objective)
        if parts is None or not parts[0].coupling.nnz or not _are_counts(parts[1]):
            raise UnsupportedObjectiveError(
                "CountAnnealing needs a binary quadratic whose constraints fix the counts of "
                f"separate groups, each with at least {_LEAST_COUNT} ones and zeros; use "
                "RepairAnnealing"
            )
        self.form, self.sums, self.levels = parts[0], parts[1].matrix, parts[1].lower
        self.groups = np.split(self.sums.indices, self.sums.indptr[1:-1])
        self.linear = self.form.powers.sum(axis=0)

    def field(self, x: Point) -> Floats:
        """What each variable adds to f by being 1."""
        return np.asarray(self.linear + self.form.coupling @ x.astype(np.float64))

    def repaired(self, start: Point, run: Run) -> Point:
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

    def _cheapest(self, group: Indices, value: int, x: Point, field: Floats) -> Indices:
        """The group's variables of this value, by the cost of flipping them."""
        members = group[x[group] == value]
        return np.asarray(members[((1 - 2 * value) * field[members]).argsort()[:_SWAP_CANDIDATES]])

    def _swap(self, group: Indices, x: Point, field: Floats) -> bool:
        zeros, ones = (self._cheapest(group, value, x, field) for value in (0, 1))
        mutual = self.form.coupling[zeros].toarray()[:, ones]
        changes = field[zeros, None] - field[ones] - mutual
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


@attrs.frozen(eq=False)
class CountPenalty(Reformulation):
    """f + prices·(count - level) + weight·(count - level)², less a constant, with no constraints.

    Attributes:
        counts: The way back repairs them.
        around: The feasible point that the prices balance at.
        stiffness: The weight, over the cost of a typical flip from there.
    """

    counts: Counts
    around: Point
    stiffness: float

    kind = "heuristic"

    def apply(self, objective: Objective, run: Run, /) -> Restatement:
        counts, sums = self.counts, self.counts.sums
        prices = counts.prices(self.around)
        weight = self.stiffness * float(np.abs(counts.field(self.around) + prices @ sums).mean())
        matrix = counts.form.coupling + 2 * weight * (sums.T @ sums)
        linear = counts.linear + (prices - 2 * weight * counts.levels) @ sums
        penalised = POPIObjective(matrix, linear, domain=counts.form.domain)
        run.spend(0, work=costs.restating(penalised.coupling.nnz))
        return Restatement(penalised, np.copy, lambda y: counts.repaired(y, run))


def _are_counts(sums: PolynomialRows) -> bool:
    sizes = np.diff(sums.matrix.indptr).astype(np.int64)
    return bool(
        (sums.is_whole & (sums.lower == sums.upper)).all()
        and np.minimum(sums.lower, sizes - sums.lower).min() >= _LEAST_COUNT
        and np.bincount(sums.matrix.indices).max() == 1
        and sizes @ sizes <= _MAX_COUPLINGS
    )
