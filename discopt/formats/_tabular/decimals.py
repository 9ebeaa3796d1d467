"""Which of the point and the comma marks a file's decimals. The other may group thousands."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from discopt.errors import FormatError
from discopt.formats._source import MAX_TITLE_ROWS, DecimalMark, Source, quote
from discopt.formats._tabular.cells import LIST_COMMENT, TABLE_COMMENT, is_digits, is_value, split

_GROUPING = " '\u2019\u00a0\u202f"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUPING),
    ",": str.maketrans(",", ".", "." + _GROUPING),
}
_NOT_PLAIN = {".": re.compile(f"[,{_GROUPING}]"), ",": re.compile(f"[.,{_GROUPING}]")}
_OTHER_DELIMITER = re.compile(r'[;"\s]')


def find_decimal_mark(source: Source, format: str | None) -> DecimalMark:
    """The first number that can be read only one way settles it for the file, as 1,5 does.

    Raises:
        FormatError: There is no such number, and some number such as 1.200 has two readings.
    """
    is_from_spreadsheet = source.holds(";") or source.holds("\t")
    if not source.holds(",") and not (source.holds(".") and is_from_spreadsheet):
        return DecimalMark(".")
    unclear: dict[tuple[str, str], tuple[int, str]] = {}
    for line, cell, delimiter in _marked_cells(source):
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(marks) == 1:
            return DecimalMark(marks[0], line)
        if marks:
            unclear.setdefault(("." if "." in cell else ",", delimiter), (line, cell))
    # Semicolons part the cells where commas mark decimals: there 1,200 is clear and 1.200 is not.
    for (mark, delimiter), (line, cell) in unclear.items():
        is_usual = (mark == ",") == (delimiter == ";")
        if not is_usual or (delimiter == "\t" and _pads_only_some(source)):
            raise _two_readings(source, line, cell, format)
    if (",", ";") in unclear:
        return DecimalMark(",", unclear[",", ";"][0])
    return DecimalMark(".")


def plain_numbers(source: Source, line: int, cells: list[str]) -> list[str]:
    """The cells, with each number spelled as Python reads it."""
    mark = source.decimal_mark.mark
    if not _NOT_PLAIN[mark].search("".join(cells)):
        return cells
    return [cell if cell.isdigit() else _plain(source, line, cell) for cell in cells]


def _plain(source: Source, line: int, cell: str) -> str:
    mark, shown_on = source.decimal_mark
    if _SPELLINGS[mark].fullmatch(cell):
        return cell.translate(_TO_PLAIN[mark])
    # Above the line that shows the mark, such a number can only be in a title.
    is_in_title = shown_on is None or line < shown_on
    if not is_in_title and _SPELLINGS["," if mark == "." else "."].fullmatch(cell):
        witness = f"line {shown_on}" if shown_on else "--format"
        raise source.error(
            line,
            f"{quote(cell)} cannot be a number if {mark!r} marks the decimals, as {witness} says: "
            "numbers have both points and commas, so write plain decimals",
        )
    return cell


def _marked_cells(source: Source) -> Iterator[tuple[int, str, str]]:
    """The line, text and delimiter of each cell below the title that has a point or a comma."""
    titles = _title_lines(source)
    for number, line in source.lines():
        if "." not in line and not ("," in line and _OTHER_DELIMITER.search(line)):
            continue
        if number not in titles and not LIST_COMMENT.match(line):
            cells, delimiter = split(line)
            if TABLE_COMMENT.match(line) and len(cells) != 3:
                continue  # A comment, since an edge from the node `c` has three cells.
            yield from ((number, cell, delimiter) for cell in cells if "." in cell or "," in cell)


def _title_lines(source: Source) -> set[int]:
    """The first lines that begin with a word, and are not laid out like the lines below them."""
    lines = ((number, line) for number, line in source.lines() if not LIST_COMMENT.match(line))
    head = [(number, *split(line)) for number, line in itertools.islice(lines, MAX_TITLE_ROWS + 1)]
    titles = set()
    for number, cells, delimiter in head:
        _, last_cells, last_delimiter = head[-1]
        is_sentence = delimiter == " " and len(cells) != len(last_cells)
        if cells and not is_value(cells[0]) and (is_sentence or delimiter != last_delimiter):
            titles.add(number)
    return titles


def _pads_only_some(source: Source) -> bool:
    """Whether a column has both 1.200 and 3, though a writer of decimals pads all or none."""
    padded, bare = set(), set()
    lines = (line for _, line in source.lines() if not LIST_COMMENT.match(line))
    for position, line in enumerate(lines):
        for column, cell in enumerate(split(line)[0]):
            if "." in cell and cell.endswith("0"):
                padded.add(column)
            elif position and is_digits(cell.lstrip("-")):  # The first line may hold labels.
                bare.add(column)
    return bool(padded & bare)


def _two_readings(source: Source, line: int, cell: str, format: str | None) -> FormatError:
    option = f"--format {format}-decimal" if format else "--format decimal"
    with_comma, with_point = (float(cell.translate(_TO_PLAIN[mark])) for mark in ",.")
    return source.error(
        line,
        f"{quote(cell)} may hold a thousands separator: say {option}-comma if it is "
        f"{with_comma:g}, or {option}-point if it is {with_point:g}",
    )
