"""Whether rows of two or three cells are a small matrix, or a list of edges or entries."""

from __future__ import annotations

import re
import string

from discopt.formats._source import Source
from discopt.formats._tabular.cells import counts_up, is_digits, is_number, is_value
from discopt.formats._tabular.list_layout import ListLayout
from discopt.formats._tabular.rows import SAY_WHICH_LIST
from discopt.formats._tabular.tables import read_csv

TABLE_SUFFIXES = (".csv", ".tsv")

_INDEX = re.compile(r"\d+(\.\d*)?([eE]\+?\d+)?")


def is_list(source: Source, layout: ListLayout) -> bool:
    """Whether the file is a list and not a table. Raises `FormatError` if it may well be either."""
    if layout.has_attributes:
        return True
    if _labels_rows_like_columns(layout):
        return False
    if _has_list_heading(layout):
        return True
    ends = [end for pair in layout.pairs for end in pair]
    if not ends or not all(map(_may_be_label, ends)):
        return False
    if layout.kind is None and _is_series(layout.heading):
        return False
    if not reads_as_table(source):
        return not _may_be_cut_short(layout)
    if _may_be_either(source, layout, ends):
        raise source.error(
            layout.sample[0][0],
            "these rows may be a matrix or a list: for a matrix, say --format csv; "
            f"for a list, {SAY_WHICH_LIST}",
        )
    return False


def reads_as_table(source: Source) -> bool:
    """This is quick for a long list, which is soon past being square."""
    try:
        read_csv(source, is_stated=False)
    except ValueError:
        return False
    return True


def _labels_rows_like_columns(layout: ListLayout) -> bool:
    return [cells[0] for _, cells in layout.sample] == layout.heading[1:]


def _has_list_heading(layout: ListLayout) -> bool:
    """Whether the heading cannot be variables' names, as `u,v,w` and `i,j,k` can."""
    if layout.kind is None:
        return False
    if len(layout.heading[layout.ends[0]]) > 1:
        return True
    may_name_variables = layout.kind == "graph" and sum(map(bool, layout.heading)) > 3
    return layout.names_its_weight and not (may_name_variables or _is_series(layout.heading))


def _may_be_label(cell: str) -> bool:
    """Whether it is a word, or an integer from 0 in any spelling."""
    if not is_number(cell):
        return bool(cell) and cell.lower() not in ("true", "false")
    return _INDEX.fullmatch(cell) is not None and float(cell).is_integer()


def _is_series(heading: list[str]) -> bool:
    """Whether the names run like variables', as in `a,b,c` or `x1,x2,x3`."""
    names = [name for name in heading if name]
    if not names:
        return False
    stems = {name.rstrip("0123456789") for name in names}
    are_letters = all(len(name) == 1 for name in names)
    return len(stems) == 1 or (are_letters and "".join(names).lower() in string.ascii_lowercase)


def _may_be_cut_short(layout: ListLayout) -> bool:
    """Whether it could be the top of a matrix: numbers, in no more rows than columns."""
    columns = sum(map(bool, layout.heading)) or layout.width
    if layout.kind is not None and columns <= 3:
        return False
    return len(layout.sample) <= columns and any(is_value(second) for _, second in layout.pairs)


def _may_be_either(source: Source, layout: ListLayout, ends: list[str]) -> bool:
    """Whether a file that reads as a matrix is as likely to be a short list."""
    if sum(map(bool, layout.heading)) > 3:
        return False
    if layout.kind is not None and layout.names_its_weight:
        return True
    if any(is_number(end) and not is_digits(end) for end in ends):
        # NumPy writes matrices so, but puts no row of column numbers above them.
        return len(layout.sample) > layout.width
    if layout.heading:
        return _is_typical_list(layout)
    if source.suffix in TABLE_SUFFIXES:
        return len(layout.sample) > 2 and _is_typical_list(layout)
    return True


def _is_typical_list(layout: ListLayout) -> bool:
    """Whether it numbers a few nodes in sequence, and has no row that a list would leave out."""
    ends = [end for pair in layout.pairs for end in pair]
    if not all(map(is_digits, ends)) or any(len(row) != layout.width for _, row in layout.sample):
        return False
    pairs = [(int(i), int(j)) for i, j in layout.pairs]
    nodes = sorted(set(ends), key=int)
    is_compact = counts_up(nodes) and len(nodes) <= len(pairs) + 1
    if layout.weights:
        has_idle_row = any(_is_zero(cells[-1]) for _, cells in layout.sample)
    else:
        has_idle_row = any((j, i) in pairs for i, j in pairs)
    if not is_compact or has_idle_row or len(set(pairs)) < len(pairs):
        return False
    return pairs == sorted(pairs) or not _is_symmetric_or_triangular(layout)


def _is_symmetric_or_triangular(layout: ListLayout) -> bool:
    table = [cells[layout.ends[0] :] for _, cells in layout.sample]
    square = table[-len(table[0]) :]
    below = [(i, j) for i in range(len(square)) for j in range(i)]
    is_symmetric = all(square[i][j] == square[j][i] for i, j in below)
    return is_symmetric or all(_is_zero(square[i][j]) for i, j in below)


def _is_zero(cell: str) -> bool:
    return not cell.strip("+-.0")
