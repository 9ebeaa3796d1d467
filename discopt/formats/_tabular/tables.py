"""A QUBO matrix as a table, as spreadsheets, NumPy, pandas and R write one."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from discopt._support.arrays import Floats
from discopt.errors import FormatError
from discopt.formats._source import MAX_TITLE_ROWS, Source, quote
from discopt.formats._tabular.cells import (
    TABLE_COMMENT,
    counts_up,
    is_digits,
    is_missing,
    is_mostly_values,
    is_number,
    is_value,
)
from discopt.formats._tabular.entries import MAX_DENSE, qubo_problem
from discopt.formats._tabular.rows import SAY_WHICH_LIST, Row, Rows, as_written, rows
from discopt.formats.problem import Problem

_BOOLEANS = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}


class _TableRow(NamedTuple):
    """A row of the table: `gap` empty cells after any label, and then the numbers."""

    number: int
    first_cell: str
    gap: int
    values: Floats


def read_csv(source: Source, *, is_stated: bool) -> Problem:
    """A square table or one triangle, under any title, with or without labels.

    `is_stated` says that the user named the format, which settles that odd labels are labels.
    """
    (heading_line, heading), remaining = _split_heading(source)
    has_corner = heading[:1] == [""]
    lines, is_labelled = _body(source, heading, remaining, has_corner)
    matrix, note = _matrix(source, lines, is_labelled)

    n = len(matrix)
    labels = [line.first_cell for line in lines] if is_labelled else []
    names = heading[-n:] if len(heading) in (n, n + is_labelled) else labels
    are_unlike = bool(labels) and labels != names
    if are_unlike and any(map(is_missing, labels)):
        raise _unlike_labels(source, lines, names)
    if has_corner and not is_stated and _may_be_values(heading[1:], labels):
        raise source.error(
            heading_line,
            "this row has a gap: write a 0 in every gap, or say --format csv if it holds labels",
        )
    are_row_numbers = counts_up(labels) and set(labels) != set(names)
    if are_unlike and not are_row_numbers:
        raise _unlike_labels(source, lines, names)
    return qubo_problem(matrix, n, "csv", names or None, note)


def _body(
    source: Source, heading: list[str], remaining: Rows, has_corner: bool
) -> tuple[list[_TableRow], bool]:
    """The rows of numbers, less any numbering, and whether each begins with a label."""
    first = list(itertools.islice(remaining, 2))
    is_labelled = has_corner or not any(is_value(cells[0]) for _, cells in first)
    lines = _read_lines(source, itertools.chain(first, remaining), is_labelled)
    if is_labelled:
        return lines, True
    if _has_numbered_rows(heading, lines):
        return [line._replace(values=line.values[1:]) for line in lines], True
    return lines[1:] if _has_numbered_columns(lines) else lines, False


def _split_heading(source: Source) -> tuple[Row, Rows]:
    """The last row above the numbers, and the rows from there on.

    A heading that has a corner cell, above the rows' labels, is given with that cell empty.
    """
    heading: Row = 1, []
    remaining = _rows_with_booleans(source)
    for number, cells in itertools.islice(remaining, MAX_TITLE_ROWS):
        if cells[0] and is_mostly_values(cells):
            below = list(itertools.islice(remaining, 2))
            if _has_named_corner(cells, below):
                return (number, ["", *cells[1:]]), itertools.chain(below, remaining)
            if _has_lost_corner(source, (number, cells), below):
                return (number, ["", *cells]), itertools.chain(below, remaining)
            return heading, itertools.chain([(number, cells)], below, remaining)
        heading = number, cells
    return heading, remaining


def _rows_with_booleans(source: Source) -> Rows:
    for number, cells in rows(source, TABLE_COMMENT):
        if not _BOOLEANS.keys().isdisjoint(cells):
            cells = [_BOOLEANS.get(cell, cell) for cell in cells]
        yield number, cells


def _has_named_corner(cells: list[str], below: list[Row]) -> bool:
    """As in `var,0,1`, when the rows below are labelled 0 and 1."""
    is_name = cells[0][0] not in "+-.(0123456789" and not is_value(cells[0])
    labels = [other[0] for _, other in below]
    # A missing label is kept for the error that names it.
    agree = (
        label == own or is_missing(label) for label, own in zip(labels, cells[1:], strict=False)
    )
    return is_name and bool(labels) and len(cells) > 1 and all(agree)


def _has_lost_corner(source: Source, row: Row, below: list[Row]) -> bool:
    """Numbers as labels, one cell short of the rows below: the empty corner was white space."""
    number, cells = row
    if not below or any(len(other) != len(cells) + 1 for _, other in below):
        return False
    is_top_of_triangle = len(cells) == 1 and len(as_written(source, number)[0]) > 1
    return not is_top_of_triangle and (counts_up(cells) or cells[0] == below[0][1][0])


def _read_lines(source: Source, remaining: Rows, is_labelled: bool) -> list[_TableRow]:
    lines: list[_TableRow] = []
    width = 0
    for number, row in remaining:
        cells = row[1:] if is_labelled else row
        width = max(width, len(cells))
        if width > MAX_DENSE or len(lines) > width:
            limit = f"a table must be square, with at most {MAX_DENSE:,} columns"
            raise source.error(number, limit + _list_advice(width))
        gap = next((k for k, cell in enumerate(cells) if cell), 0)
        if "" in cells[gap:]:
            raise source.error(number, "this row has a gap: write a 0 in every gap")
        lines.append(_TableRow(number, row[0], gap, source.numbers([number], cells[gap:])))
    return lines


def _has_numbered_rows(heading: list[str], lines: list[_TableRow]) -> bool:
    """R numbers the rows, and writes no corner cell above those numbers."""
    n = len(heading)
    fits = len(lines) == n and all(len(line.values) == n + 1 for line in lines)
    return fits and counts_up([line.first_cell for line in lines])


def _has_numbered_columns(lines: list[_TableRow]) -> bool:
    top = [f"{value:g}" for value in lines[0].values] if lines else []
    is_widest = all(len(line.values) <= len(top) for line in lines)
    return len(lines) == len(top) + 1 and is_widest and counts_up(top)


def _matrix(source: Source, lines: list[_TableRow], is_labelled: bool) -> tuple[Floats, str]:
    """The square matrix, and a note for the description if half of it was left empty."""
    n = len(lines)
    if side := _triangle(source, lines, is_labelled):
        matrix = np.zeros((n, n))
        for k, line in enumerate(lines):
            start = k if side == "upper" else 0
            matrix[k, start : start + len(line.values)] = line.values
        return matrix, f", with zeros outside the {side} triangle"
    width = lines[0].gap + len(lines[0].values) if lines else 0
    for line in lines:
        if line.gap or len(line.values) != width:
            fault = f"expected a row of {width:,} numbers, with a 0 in every gap"
            raise source.error(line.number, fault)
    if not n or n != width:
        found = f"found {n:,} rows of {width:,} numbers, which is not square: is it truncated?"
        raise source.error(lines[-1].number if lines else 1, found + _list_advice(width))
    return np.array([line.values for line in lines]), ""


def _triangle(source: Source, lines: list[_TableRow], is_labelled: bool) -> str | None:
    """Which triangle, "lower" or "upper", the numbers fill, if they fill just one."""
    n = len(lines)
    lengths, gaps = [len(line.values) for line in lines], [line.gap for line in lines]
    if n < 2 or sorted(lengths) != list(range(1, n + 1)):
        return None
    top, delimiter = as_written(source, lines[0].number)
    if lengths == sorted(lengths) and not any(gaps):
        # The empty cells of the top row show the width that a truncated triangle had.
        if (width := len(top) - is_labelled) > n:
            fault = f"this triangle has {n:,} rows but {width:,} columns: is it truncated?"
            raise source.error(lines[-1].number, fault)
        return "lower"
    expected_gaps = [0] * n if delimiter.isspace() else list(range(n))
    if lengths == sorted(lengths, reverse=True) and gaps == expected_gaps:
        return "upper"
    return None


def _may_be_values(columns: list[str], labels: list[str]) -> bool:
    """Whether labels that are numbers might be the top row of a matrix with an empty corner."""
    if not all(map(is_number, columns)) or counts_up(columns):
        return False
    rows_agree = labels == columns or (counts_up(labels) and len(labels) > 2)
    return not (rows_agree and all(map(is_digits, columns)))


def _unlike_labels(source: Source, lines: list[_TableRow], names: list[str]) -> FormatError:
    line, name = next(
        pair for pair in zip(lines, names, strict=True) if pair[0].first_cell != pair[1]
    )
    return source.error(
        line.number,
        f"this row is {quote(line.first_cell)} and its column {quote(name)}: "
        "label the rows and the columns alike, in one order",
    )


def _list_advice(width: int) -> str:
    return f" (if it is a list, {SAY_WHICH_LIST})" if width in (2, 3) else ""
