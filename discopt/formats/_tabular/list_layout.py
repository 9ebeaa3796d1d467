"""Where a list with no size line begins, and which columns hold its two ends and its weight."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from discopt.formats._source import MAX_TITLE_ROWS, Source
from discopt.formats._tabular.cells import LIST_COMMENT, counts_up, is_missing, is_number, is_value
from discopt.formats._tabular.rows import Row, as_written, rows

_SAMPLE_ROWS = MAX_TITLE_ROWS + 14
# The headings of the two ends, and whose they usually are.
_END_HEADINGS = {
    ("source", "target"): "graph",
    ("source", "destination"): "graph",
    ("src", "dst"): "graph",
    ("from", "to"): "graph",
    ("node1", "node2"): "graph",
    ("tail", "head"): "graph",
    ("u", "v"): "graph",
    ("row", "col"): "matrix",
    ("row", "column"): "matrix",
    ("var1", "var2"): "matrix",
    ("i", "j"): "either",
}
_WEIGHT_HEADING = re.compile(
    r"w|wij|weights?|q|qij|val|value|data|coef|coeff|coefficient|bias|cost"
)


class ListLayout(NamedTuple):
    """What the first rows of a list show.

    Attributes:
        sample: The first rows that are entries.
        width: The cells in a full row.
        ends: The columns of the two ends.
        weights: The columns that may hold the weight: one, none, or several if it is unclear.
        heading: The columns' names, if there are any.
        kind: "graph", "matrix" or "either", if the heading is a usual one for a list.
    """

    sample: list[Row]
    width: int
    ends: tuple[int, int]
    weights: list[int]
    heading: list[str]
    kind: str | None = None

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The ends of each row in the sample that has both."""
        i, j = self.ends
        return [(cells[i], cells[j]) for _, cells in self.sample if len(cells) > max(i, j)]

    @property
    def has_attributes(self) -> bool:
        """Whether NetworkX wrote it, with a dict for each edge."""
        return is_attributes(self.sample[0][1][-1])

    @property
    def names_its_weight(self) -> bool:
        return any(_WEIGHT_HEADING.fullmatch(_word(cell)) for cell in self.heading)


def is_attributes(cell: str) -> bool:
    return cell.startswith("{")


def find_layout(source: Source) -> ListLayout | None:
    """The layout, or None if the file has neither a list's heading nor two or three columns."""
    head = list(itertools.islice(rows(source, LIST_COMMENT), _SAMPLE_ROWS))
    start = 0
    while start < min(MAX_TITLE_ROWS, len(head) - 1):
        cells, below = head[start][1], head[start + 1 :]
        if layout := _under_usual_heading(source, head[start], below):
            return layout
        if not _is_title(cells, below):
            break
        start += 1
    if not head:
        return None
    sample = head[start:]
    width = _usual_width(sample)
    heading = head[start - 1][1] if start else []
    # pandas and R number the rows, under an empty corner.
    first = int(heading[:1] == [""])
    if width - first not in (2, 3):
        return None
    weights = list(range(first + 2, width))
    names = heading if len(heading) == width else []
    return ListLayout(sample, width, (first, first + 1), weights, names)


def _under_usual_heading(source: Source, row: Row, below: list[Row]) -> ListLayout | None:
    number, heading = row
    if is_number(heading[-1]) or is_attributes(heading[-1]) or _recurs(heading[-2:], below):
        return None  # An edge, such as one from the node u to the node v.
    has_row_numbers = counts_up([cells[0] for _, cells in below])
    is_one_short = _usual_width(below) == len(heading) + 1
    if has_row_numbers and is_one_short and as_written(source, number)[1] != ",":
        heading = ["", *heading]
    words = [_word(cell) for cell in heading]
    for (first, second), kind in _END_HEADINGS.items():
        if first in words and second in words:
            ends = words.index(first), words.index(second)
            others = [k for k, word in enumerate(words) if word and k not in ends]
            named = [k for k in others if _WEIGHT_HEADING.fullmatch(words[k])]
            return ListLayout(below, len(heading), ends, named or others, heading, kind)
    return None


def _is_title(cells: list[str], below: list[Row]) -> bool:
    """A title or heading has words where entries have numbers. A faulty entry is no title."""
    if not cells[0]:
        # An empty corner stands above the rows' own labels, which all differ.
        return len({row[0] for _, row in below}) == len(below)
    if is_value(cells[0]) or _recurs(cells[:2], below) or is_attributes(cells[-1]):
        return False
    if len(cells) == 3 and is_missing(cells[2]):
        return False
    if len(cells) != _usual_width(below):
        return True
    if len(cells) > 2:
        return not is_number(cells[-1])
    ends_are_numbers = all(is_number(cell) for _, row in below for cell in row)
    return ends_are_numbers and not any(map(is_value, cells))


def _recurs(cells: list[str], below: list[Row]) -> bool:
    """Whether a word among the cells is a node of the entries below."""
    width = _usual_width(below)
    entries = (row for _, row in below if len(row) == 2 == width or _ends_in_weight(row))
    nodes = {cell for row in entries for cell in row[:2]}
    return any(cell in nodes and not is_number(cell) for cell in cells)


def _ends_in_weight(cells: list[str]) -> bool:
    return len(cells) > 2 and (is_value(cells[-1]) or is_attributes(cells[-1]))


def _usual_width(sample: list[Row]) -> int:
    """The commonest width, and of those the last, since titles come first."""
    widths = [len(cells) for _, cells in reversed(sample)]
    return max(widths, key=widths.count)


def _word(heading: str) -> str:
    return re.sub(r"[\s_]", "", heading.lower())
