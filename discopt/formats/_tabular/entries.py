"""Lines of the form `i j value`, and the problems that they stand for."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._support.arrays import Floats, Indices, Int64s
from discopt.formats._source import Source, quote
from discopt.formats._tabular.rows import Rows
from discopt.formats.problem import Problem
from discopt.objectives._matrices import Matrix
from discopt.objectives.constructors import max_cut, qubo

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_DENSE = 15_000
"""The most columns of a matrix that is written in full, which then takes 1.8 GB."""

_BLOCK_ROWS = 1 << 15  # Converted at once. As text, cells take several times the memory.


class Entries(NamedTuple):
    """The indices are made 0-based, and `base` is where the file began them."""

    i: Indices
    j: Indices
    values: Floats
    lines: Int64s
    base: int

    def matrix(self, n: int, *, mirrored: bool) -> csr_array:
        """With `mirrored`, an entry off the diagonal stands for its reflection too."""
        from scipy import sparse

        values = np.where(mirrored & (self.i != self.j), 2, 1) * self.values
        return sparse.csr_array((values, (self.i, self.j)), shape=(n, n))

    def cut_problem(self, n: int, format: str, names: list[str] | None, note: str = "") -> Problem:
        """Every entry is moved above the diagonal, as a graph's edges have no direction."""
        upper = self._replace(i=np.minimum(self.i, self.j), j=np.maximum(self.i, self.j))
        what = f"maximise the cut of {n:,} nodes{note} and {len(self.i):,} edges"
        return Problem(max_cut(upper.matrix(n, mirrored=False), names=names), "max", format, what)


def read_table(
    source: Source, remaining: Rows, count: int, width: int, header: int
) -> tuple[Floats, Int64s]:
    """Read `count` rows of `width` numbers, and the line of each."""
    blocks, lines = [np.empty(0)], array("q")
    while len(lines) < count:
        first, tokens = len(lines), []
        for number, cells in itertools.islice(remaining, min(count - first, _BLOCK_ROWS)):
            if len(cells) != width:
                layout = ("one number", "`i j`", "`i j value`")[width - 1]
                raise source.unexpected(number, layout, *cells)
            tokens += cells
            lines.append(number)
        if not tokens:
            raise source.error(
                lines[-1] if lines else header,
                f"the file ends after {len(lines):,} of the {count:,} entries that line {header} "
                "announces: is it truncated?",
            )
        blocks.append(source.numbers(lines[first:], tokens))
    return np.concatenate(blocks).reshape(-1, width), np.array(lines)


def read_entries(
    source: Source,
    remaining: Rows,
    n: int,
    count: int,
    header: int,
    base: int = 1,
    *,
    has_values: bool = True,
) -> Entries:
    """Read `count` entries, numbered from `base` unless a 0 or an n shows otherwise.

    Without `has_values`, each line is only `i j`, and its value is 1.
    """
    table, lines = read_table(source, remaining, count, 3 if has_values else 2, header)
    indices = table[:, :2]
    if (has_last := bool((indices == n).any())) != (indices == 0).any():
        base = int(has_last)
    wrong = (indices % 1 != 0) | (indices < base) | (indices >= n + base)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise source.error(
            int(lines[row]),
            f"index {indices[row, column]:g} is not one of {base} to {n - 1 + base}",
        )
    i, j = indices.astype(np.int64).T - base
    return Entries(i, j, table[:, 2] if has_values else np.ones(count), lines, base)


def refuse_repeats(
    source: Source, entries: Entries, *, either_way: bool, names: Sequence[str] = ()
) -> None:
    """A repeated entry might be meant to add up or to count once, so neither is assumed."""
    i, j = entries.i, entries.j
    keys = (np.minimum(i, j) << 32) + np.maximum(i, j) if either_way else (i << 32) + j
    order = keys.argsort(kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats):
        at = repeats[order[repeats + 1].argmin()]
        first, second = order[at], order[at + 1]
        how = "twice" if i[first] == i[second] else "both ways"
        u, v = (quote(names[k]) if names else k + entries.base for k in (i[second], j[second]))
        raise source.error(
            int(entries.lines[second]),
            f"the pair {u} {v} is listed {how} "
            f"(see line {entries.lines[first]}): list it once, with its total weight",
        )


def refuse_more(source: Source, remaining: Rows, header: int) -> None:
    for number, cells in remaining:
        raise source.error(
            number, f"found {quote(' '.join(cells))} after all that line {header} announces"
        )


def qubo_problem(
    matrix: Matrix, n: int, format: str, names: list[str] | None, note: str = ""
) -> Problem:
    what = f"minimise x'Qx over {n:,} binary variables, each entry of Q counted once{note}"
    return Problem(qubo(matrix, names=names), "min", format, what)
