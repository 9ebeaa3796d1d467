"""A binary quadratic under one-hot constraints, restated as a choice for each constraint."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from discopt._compiler.marks import compiled
from discopt._kernels.sparse import entry_of
from discopt._support.arrays import Indices
from discopt.box import Floats, IntegerBox, Point
from discopt.constraints.rows import PolynomialRows
from discopt.domains.permutations import Permutations
from discopt.moves import Move, Swap
from discopt.objectives.popi import POPIObjective

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Up to this size, a dense matrix of the couplings is worth its 18 MB: suite `structured_rows`.
_MAX_DENSE = 1500
# From this density, adding a whole row of that matrix is quicker than adding its entries.
_DENSE_SHARE = 0.2


@compiled
class Choices:
    """x[g] says which of `options[g]` is 1. The index after the last variable stands for none.

    Its state is what each variable would add to f by being 1.
    """

    def __init__(self, form: POPIObjective, options: Indices, rows: PolynomialRows) -> None:
        self.options, self.constant = options, float(form.constant)
        self.linear = np.append(form.powers.sum(axis=0), 0.0)
        coupling = _without_shared_rows(form.coupling, rows.matrix)
        self.starts = np.append(coupling.indptr, coupling.nnz).astype(np.int64)
        self.columns, self.couplings = coupling.indices.astype(np.uint32), coupling.data
        self.has_table = len(self.linear) <= _MAX_DENSE
        self.table = np.pad(coupling.toarray(), (0, 1)) if self.has_table else np.zeros((1, 1))
        self.is_dense = self.has_table and coupling.nnz > _DENSE_SHARE * self.table.size

    def __call__(self, x: Point) -> float:
        field, total = self.make_state(x), self.constant
        for group in range(len(x)):
            chosen = self.options[group, x[group]]
            total += (self.linear[chosen] + field[chosen]) / 2
        return float(total)

    def make_state(self, x: Point) -> Floats:
        field = self.linear.copy()
        for group in range(len(x)):
            self.add(self.options[group, x[group]], 1.0, field)
        return field

    def add(self, variable: int, step: float, field: Floats) -> None:
        if self.is_dense:
            row = self.table[variable]
            for other in range(len(row)):
                field[other] += step * row[other]
            return
        for entry in range(self.starts[variable], self.starts[variable + 1]):
            field[self.columns[entry]] += step * self.couplings[entry]


@compiled
class OneHot(Choices):
    """Constraints that share no variable."""

    def __init__(self, form: POPIObjective, options: Indices, rows: PolynomialRows) -> None:
        super().__init__(form, options, rows)
        counts = (options >= 0).sum(axis=1)
        self.domain = IntegerBox(0 * counts, counts - 1)

    def delta(self, x: Point, move: Move, field: Floats) -> float:
        (group,), (choice,) = move
        return float(field[self.options[group, choice]] - field[self.options[group, x[group]]])

    def update(self, x: Point, move: Move, field: Floats) -> None:
        (group,), (choice,) = move
        self.add(self.options[group, x[group]], -1.0, field)
        self.add(self.options[group, choice], 1.0, field)


@compiled
class Matching(Choices):
    """A square table with a 1 in each row and in each column."""

    def __init__(self, form: POPIObjective, options: Indices, rows: PolynomialRows) -> None:
        super().__init__(form, options, rows)
        self.domain = Permutations(len(options))

    def delta_swap(self, x: Point, move: Swap, field: Floats) -> float:
        i, j = move
        old, other_old = self.options[i, x[i]], self.options[j, x[j]]
        new, other_new = self.options[i, x[j]], self.options[j, x[i]]
        pairs = self.coupling(old, other_old) + self.coupling(new, other_new)
        return float(field[new] + field[other_new] - field[old] - field[other_old] + pairs)

    def update_swap(self, x: Point, move: Swap, field: Floats) -> None:
        i, j = move
        self.add(self.options[i, x[i]], -1.0, field)
        self.add(self.options[j, x[j]], -1.0, field)
        self.add(self.options[i, x[j]], 1.0, field)
        self.add(self.options[j, x[i]], 1.0, field)

    def coupling(self, i: int, j: int) -> float:
        if self.has_table:
            return float(self.table[i, j])
        return entry_of(self.columns, self.couplings, self.starts[i], self.starts[i + 1], j)


def one_hot_options(rows: PolynomialRows) -> Indices | None:
    """Each constraint's variables, and then each other variable beside none, if none overlap.

    Short rows are padded with -1.
    """
    matrix, n = rows.matrix, rows.n
    uses, sizes = np.bincount(matrix.indices, minlength=n), np.diff(matrix.indptr)
    free, width = np.flatnonzero(uses == 0), max(2, sizes.max())
    if uses.max() > 1 or width * (rows.count + len(free)) > 20 * n:
        return None
    options = np.full((rows.count + len(free), width), -1, np.int64)
    options[: rows.count][np.arange(width) < sizes[:, None]] = matrix.indices
    options[rows.count :, 0], options[rows.count :, 1] = n, free
    return options


def matching_options(rows: PolynomialRows) -> Indices | None:
    """The table whose rows and columns these are, in any order, if there is one."""
    matrix, size = rows.matrix, rows.count // 2
    if rows.count % 2 or rows.n != size**2 or (np.diff(matrix.indptr) != size).any():
        return None
    members = matrix.indices.reshape(rows.count, size)
    is_across = np.isin(members, members[0]).sum(axis=1) == 1
    places = np.full((2, rows.n), -1)
    for place, lines in zip(places, (members[~is_across], members[is_across]), strict=True):
        place[lines] = np.arange(len(lines))[:, None]
    if is_across.sum() != size or places.min() < 0:
        return None
    options = np.full((size, size), -1, np.int64)
    options[places[0], places[1]] = np.arange(rows.n)
    return options if options.min() >= 0 else None


def _without_shared_rows(coupling: csr_array, rows: csr_array) -> csr_array:
    """Two variables of one constraint are never both 1."""
    from scipy import sparse

    entries, memberships = coupling.tocoo(), rows.T.tocsr()
    counts = np.diff(memberships.indptr)
    # A variable is in two constraints at most, and -1 stands for none.
    padded = np.append(memberships.indices, -1)
    ends = memberships.indptr[:-1], memberships.indptr[1:] - 1
    first, last = (np.where(counts > 0, padded[end], -1) for end in ends)
    u, v = entries.coords
    are_together = (first[u] == first[v]) | (first[u] == last[v])
    are_together |= (last[u] == first[v]) | (last[u] == last[v])
    kept = ~are_together | (counts[u] == 0)
    return sparse.csr_array((entries.data[kept], (u[kept], v[kept])), coupling.shape)
