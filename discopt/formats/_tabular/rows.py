"""Rows of numbers, as editors and spreadsheets save them."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from discopt.box import Floats, Point
from discopt.formats._source import MAX_TITLE_ROWS, Source, quote
from discopt.formats._tabular.cells import COMMENT, is_mostly_values, is_value, split
from discopt.formats._tabular.decimals import plain_numbers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Row: TypeAlias = tuple[int, list[str]]
"""A line's number and its cells."""
Rows: TypeAlias = Iterator[Row]

SAY_WHICH_LIST = "say --format edges (maximise a cut) or --format entries (minimise x'Qx)"

_BLOCK_ROWS = 1 << 15
# By decimal mark, lines that are only plain numbers and delimiters, and so are quick to part.
_SPACED_NUMBERS = {".": re.compile(r"[-+.0-9 \t]+"), ",": re.compile(r"[-+0-9 \t]+")}
_DELIMITED_NUMBERS = {
    ".": re.compile(r"[-+.0-9eE,]+(?<!,)|[-+.0-9eE;]+(?<!;)"),
    ",": re.compile(r"[-+0-9,]*;[-+0-9,;]+(?<!;)"),
}


def rows(source: Source, comment: re.Pattern[str] = COMMENT) -> Rows:
    """Yield the cells of each line that is not blank or a comment, less empty ones at its end."""
    mark = source.decimal_mark.mark
    is_spaced, is_delimited = _SPACED_NUMBERS[mark].fullmatch, _DELIMITED_NUMBERS[mark].fullmatch
    for number, line in source.lines():
        if is_spaced(line):
            yield number, line.split()
        elif is_delimited(line):
            yield number, line.replace(",", ".").split(";") if ";" in line else line.split(",")
        elif not comment.match(line):
            cells, _ = split(line)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, plain_numbers(source, number, cells)


def as_written(source: Source, number: int) -> tuple[list[str], str]:
    """The cells of one line with every empty one, and their delimiter."""
    return next(split(line) for own, line in source.lines() if own == number)


def numeric_rows(source: Source) -> Rows:
    """Like `rows`, less any title or column headings among the first few."""
    remaining = rows(source)
    head = itertools.islice(remaining, MAX_TITLE_ROWS)
    kept = [row for row in head if is_value(row[1][0]) and is_mostly_values(row[1])]
    return itertools.chain(kept, remaining)


class Entries(NamedTuple):
    """Lines of the form `i j value`, with the indices made 0-based."""

    i: Point
    j: Point
    values: Floats
    lines: Point
    base: int

    def matrix(self, n: int, *, mirrored: bool) -> csr_array:
        """With `mirrored`, an entry off the diagonal stands for its reflection too."""
        from scipy import sparse

        values = np.where(mirrored & (self.i != self.j), 2, 1) * self.values
        return sparse.csr_array((values, (self.i, self.j)), shape=(n, n))

    def triangle(self, n: int) -> csr_array:
        """With every entry moved above the diagonal, as a graph's edges have no direction."""
        upper = self._replace(i=np.minimum(self.i, self.j), j=np.maximum(self.i, self.j))
        return upper.matrix(n, mirrored=False)


def read_table(
    source: Source, remaining: Rows, count: int, width: int, header: int
) -> tuple[Floats, Point]:
    """Read `count` rows of `width` numbers, and the line of each."""
    blocks, lines = [np.empty(0)], array("q")
    while len(lines) < count:
        first, tokens = len(lines), []
        for number, cells in itertools.islice(remaining, min(count - first, _BLOCK_ROWS)):
            if len(cells) != width:
                layout = ("one number", "`i j`", "`i j value`")[width - 1]
                raise source.error(number, f"expected {layout}, found {quote(' '.join(cells))}")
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
            f"(see line {entries.lines[first]}): list it once, with its whole weight",
        )


def refuse_more(source: Source, remaining: Rows, header: int) -> None:
    for number, cells in remaining:
        raise source.error(
            number, f"found {quote(' '.join(cells))} after all that line {header} announces"
        )
