"""Telling a file's format from its name and contents, where they leave no doubt."""

from __future__ import annotations

import itertools

from discopt.formats._lp.tokens import SECTION, statements
from discopt.formats._mps.lines import ROW_TYPES, free_lines
from discopt.formats._opb.reader import looks_like_opb
from discopt.formats._qplib.reader import PROBLEM_TYPE, uncommented
from discopt.formats._source import MAX_TITLE_ROWS, Source
from discopt.formats._tabular.cells import is_digits, is_mostly_values
from discopt.formats._tabular.list_layout import ListLayout, find_layout
from discopt.formats._tabular.rows import numeric_rows, rows
from discopt.formats._tabular.table_or_list import TABLE_SUFFIXES, is_list, reads_as_table

# Three families, whose readers tell the members apart.
SIZED = "rudy or biqmac"
LIST = "edges or entries"
TABLE = "table"

_MPS_LINES_BEFORE_ROWS = 8


def declared_format(source: Source) -> str | None:
    """The format that the name's ending or the file's own keywords give."""
    if source.suffix[1:] in ("lp", "pip", "qplib", "qubo", "mtx", "mps", "opb"):
        return source.suffix[1:]
    if source.first_line()[1].lower().startswith("%%matrixmarket"):
        return "mtx"
    lines = (text.split() for _, text in uncommented(source))
    words = (own for own in lines if own[0] != "c" and own[0][0] != "\\")
    first, second, third = itertools.islice(itertools.chain(words, itertools.repeat([""])), 3)
    if [word.lower() for word in first[:2]] == ["p", "qubo"]:
        return "qubo"
    if PROBLEM_TYPE.fullmatch(second[0]) and third[0].lower().startswith(("min", "max")):
        return "qplib"
    if _is_mps(source):
        return "mps"
    if looks_like_opb(source):
        return "opb"
    return "pip" if _is_algebraic(source) else None


def _is_mps(source: Source) -> bool:
    """Whether it begins with a section, and ROWS and the type of a row soon follow."""
    top = list(itertools.islice(free_lines(source), _MPS_LINES_BEFORE_ROWS))
    after_rows = [
        fields for (_, before, _), (_, _, fields) in itertools.pairwise(top) if before == "ROWS"
    ]
    has_a_row = any(fields[:1] and fields[0].upper() in ROW_TYPES for fields in after_rows)
    return has_a_row and top[0][1] is not None


def _is_algebraic(source: Source) -> bool:
    """A title or a node may begin with `Max` too, but then no other section follows."""
    headings = (SECTION.match(line) for _, line in statements(source))
    first = next(headings, None)
    if first is None or first.lastgroup not in ("min", "max"):
        return False
    return any(heading and heading.end() == len(heading.string) for heading in headings)


def format_by_shape(source: Source) -> str:
    """The format or family of a file that is only rows of cells."""
    head = [cells for _, cells in itertools.islice(numeric_rows(source), 4)]
    if _is_bundle(source, head):
        return "orlib"
    layout = find_layout(source)
    if layout is not None and _is_one_pair(source, layout):
        raise source.error(
            layout.sample[0][0],
            "the file ends after this line: is it truncated? For one edge, say --format edges",
        )
    if _has_size_line(source, head):
        return SIZED
    if layout is not None and is_list(source, layout):
        return LIST
    top = itertools.islice(rows(source), MAX_TITLE_ROWS + 1)
    has_numbers = any(is_mostly_values(cells) for _, cells in top)
    return TABLE if has_numbers or source.suffix in TABLE_SUFFIXES else SIZED


def _is_bundle(source: Source, head: list[list[str]]) -> bool:
    """OR-Library's rows of one, two and three cells also begin a lower triangle."""
    lengths = list(map(len, head))
    if lengths[:3] != [1, 2, 3] or lengths[3:] == [4]:
        return False
    if lengths[3:]:
        return True
    (count,), (n, m), (i, j, _) = head
    if not all(map(is_digits, (count, n, m, i, j))):
        return False
    return max(int(i), int(j)) <= int(n) or source.suffix not in TABLE_SUFFIXES


def _is_one_pair(source: Source, layout: ListLayout) -> bool:
    """Whether all it has is `u v`, but for `n 0`, which is a whole graph with no edges."""
    if len(layout.sample) > 1 or layout.width != 2 or layout.heading:
        return False
    return layout.sample[0][1][-1] != "0" and not reads_as_table(source)


def _has_size_line(source: Source, head: list[list[str]]) -> bool:
    """Whether it begins `n m` and `i j w`, or as such a file does that was cut short."""
    lengths = list(map(len, head))
    if lengths[:2] == [2, 3]:
        # A table of two numbered columns may begin so too, as may a triangle with numbered rows.
        announces_two = lengths == [2, 3, 3] and head[0][1] == "2" and head[0][0] != "1"
        return announces_two or not reads_as_table(source)
    if lengths in ([1], [2], [1, 2], [2, 1]) and source.suffix not in TABLE_SUFFIXES:
        return all(map(is_digits, head[0])) and head[0][0] != "0"
    return False
