"""Rows of numbers, as editors and spreadsheets save them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import TypeAlias

from discopt.formats._source import MAX_TITLE_ROWS, Source
from discopt.formats._tabular.cells import COMMENT, is_mostly_values, is_value, split
from discopt.formats._tabular.decimals import plain_numbers

Row: TypeAlias = tuple[int, list[str]]
"""A line's number and its cells."""
Rows: TypeAlias = Iterator[Row]

SAY_WHICH_LIST = "say --format edges (maximise a cut) or --format entries (minimise x'Qx)"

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
