"""Refusing an MPS file that is past the limits, without the minutes of parsing it."""

from __future__ import annotations

import re

import numpy as np

from discopt.constraints import rows as limits
from discopt.formats import _source
from discopt.formats._source import Source

_NO_DATA = re.compile(r"\n(?:\*.*|.*'MARKER'.*|[^\S\n]*(?=\n))")
_SECTION = r"\n{}[^\S\n]*(?=\n)"
_NEXT_SECTION = re.compile(r"\n[A-Za-z]+[^\S\n]*(?=\n)")
_FREE_ROW = re.compile(r"\n\s*[Nn]\s+(\S+)")
_LINES_OF_A_COLUMN = re.compile(r"\n[^\S\n]*+(\S++).*+(?:\n[^\S\n]*+\1\s.*+)*+")


def check_rough_size(source: Source) -> None:
    """Count rows by lines, and entries by words. What this misses is counted later."""
    lines = source.occurrences("\n") or source.occurrences("\r")
    if lines <= min(limits.MAX_ROWS, limits.MAX_NONZEROS // 2, _source.MAX_VARIABLES):
        return
    text = "\n" + source.text().replace("\r", "\n")
    rows, columns = _section(text, "ROWS"), _section(text, "COLUMNS")
    free_rows = _FREE_ROW.findall(rows)
    limits.check_size(rows.count("\n") - len(free_rows), 0)
    entries = (_word_count(columns) - columns.count("\n")) // 2
    if len(free_rows) <= 1:
        costs = sum(columns.count(f"{name}{space}") for name in free_rows for space in " \t")
        limits.check_size(0, entries - costs)
    if columns.count("\n") > _source.MAX_VARIABLES:
        source.check_variables(None, _LINES_OF_A_COLUMN.subn("", columns)[1])


def _section(text: str, heading: str) -> str:
    """Its lines of data, each with a line break before it."""
    start = re.compile(_SECTION.format(heading), re.IGNORECASE).search(text)
    if start is None:
        return ""
    end = _NEXT_SECTION.search(text, start.end())
    body = text[start.end() : end.start() if end else None]
    return (_NO_DATA.sub("", body + "\n") if _needs_sifting(body) else body).rstrip()


def _needs_sifting(body: str) -> bool:
    return any(sign in body for sign in ("\n*", "'MARKER'", "\n\n", " \n", "\t\n"))


def _word_count(text: str) -> int:
    is_space = np.frombuffer(text.encode(), np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_space[:-1] > is_space[1:]))
