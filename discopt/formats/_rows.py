"""Rows of numbers, as editors and spreadsheets save them."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from discopt.box import Floats, Point
from discopt.formats._source import Source, quote

Rows: TypeAlias = Iterator[tuple[int, list[str]]]

_COMMENT = re.compile(r"""["']?([#%!]|//|[cC](\s|$))""")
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


def read_entries(source: Source, remaining: Rows, n: int, count: int, header: int) -> Entries:
    """Read `count` entries with indices from 1 to n, or from 0 to n - 1 if a 0 occurs."""
    numbers, lines = array("d"), array("q")
    number = header
    for _, (number, cells) in zip(range(count), remaining, strict=False):
        if len(cells) != 3:
            raise source.error(number, f"expected `i j value`, found {quote(' '.join(cells))}")
        numbers.extend([source.number(number, cell) for cell in cells])
        lines.append(number)
    if len(lines) < count:
        raise source.error(
            number,
            f"the file ends after {len(lines):,} of the {count:,} entries that line {header} "
            "announces: is it truncated?",
        )
    table = np.array(numbers).reshape(-1, 3)
    indices = table[:, :2]
    base = 0 if (indices == 0).any() and not (indices == n).any() else 1
    wrong = (indices % 1 != 0) | (indices < base) | (indices >= n + base)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise source.error(
            lines[row], f"index {indices[row, column]:g} is not one of {base} to {n - 1 + base}"
        )
    i, j = indices.astype(np.int64).T - base
    return Entries(i, j, table[:, 2], np.array(lines), base)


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
