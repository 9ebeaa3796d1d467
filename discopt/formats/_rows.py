"""Rows of numbers, as editors and spreadsheets save them."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from discopt.box import Floats, Point
from discopt.formats._source import Source, quote

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Rows: TypeAlias = Iterator[tuple[int, list[str]]]

_COMMENT = re.compile(r"""["']?([#%!]|//|[cC](\s+(?![-+.,\d\seE]+$)|$))""")
_BLOCK_ROWS = 1 << 15
_UNUSUAL = re.compile(r"[^-+.\d \t]")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


def is_number(token: str) -> bool:
    return _NUMBER.fullmatch(token) is not None


def rows(source: Source) -> Rows:
    """Yield the cells of each line that is not blank or a comment.

    Cells part at semicolons, and then commas are decimal marks; or else at commas; or else at
    white space. A gap inside a row stays, as an empty cell.
    """
    marks: dict[str, int] = {}
    for number, line in source.lines():
        if not _UNUSUAL.search(line):
            yield number, line.split()
            continue
        if _COMMENT.match(line) or line.lower().startswith("sep="):
            continue
        line = line.partition("#")[0]
        if ";" in line:
            cells = _clean(line.split(";"))
            for mark in ".,":
                if any(mark in cell and is_number(cell) for cell in cells):
                    marks.setdefault(mark, number)
            if len(marks) == 2:
                raise source.error(
                    number,
                    f"numbers have both points (line {marks['.']}) and commas (line {marks[',']}), "
                    "so one may be a thousands separator: write plain decimals",
                )
            cells = [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]
        elif "," in line and not re.search(r"\d\s+[-+]?\d", line):
            cells = _clean(re.findall(r'\s*("[^"]*"|[^,]*)\s*(?:,|$)', line))
        else:
            cells = _clean(line.split())
        if cells:
            yield number, cells


def _clean(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip('"').strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def numeric_rows(source: Source) -> Rows:
    """Like `rows`, less any title or column headings among the first few."""
    remaining = rows(source)
    for _, (number, cells) in zip(range(6), remaining, strict=False):
        if any(map(is_number, cells[:1])) and sum(map(is_number, cells)) * 2 >= len(cells):
            yield number, cells
    yield from remaining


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


def read_table(
    source: Source, remaining: Rows, count: int, width: int, header: int
) -> tuple[Floats, Point]:
    """Read `count` rows of `width` numbers, and the line of each."""
    blocks, lines = [np.empty(0)], array("q")
    while len(lines) < count:
        first, tokens = len(lines), []
        for number, cells in itertools.islice(remaining, min(count - first, _BLOCK_ROWS)):
            if len(cells) != width:
                layout = "`i j value`" if width == 3 else "one number"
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
    source: Source, remaining: Rows, n: int, count: int, header: int, base: int = 1
) -> Entries:
    """Read `count` entries, numbered from `base` unless a 0 or an n shows otherwise."""
    table, lines = read_table(source, remaining, count, 3, header)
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
    return Entries(i, j, table[:, 2], lines, base)


def refuse_repeats(source: Source, entries: Entries, *, either_way: bool) -> None:
    """A repeated entry might be meant to add up or to count once, so neither is assumed."""
    i, j = entries.i, entries.j
    keys = (np.minimum(i, j) << 32) + np.maximum(i, j) if either_way else (i << 32) + j
    order = keys.argsort(kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats):
        at = repeats[order[repeats + 1].argmin()]
        first, second = order[at], order[at + 1]
        how = "twice" if i[first] == i[second] else "both ways"
        raise source.error(
            int(entries.lines[second]),
            f"the pair {i[second] + entries.base} {j[second] + entries.base} is listed {how} "
            f"(see line {entries.lines[first]}): list it once, with its whole weight",
        )


def refuse_more(source: Source, remaining: Rows, header: int) -> None:
    for number, cells in remaining:
        raise source.error(
            number, f"found {quote(' '.join(cells))} after all that line {header} announces"
        )
