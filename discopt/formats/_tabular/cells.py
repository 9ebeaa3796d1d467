"""One line of a table or list, parted into cells."""

from __future__ import annotations

import csv
import re

_ERROR_VALUE = r"#(?:N/A|N/D|NV|DIV/0!|VALUE!|WERT!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!)(?!\w)"
_MISSING = re.compile(rf"{_ERROR_VALUE}|(?i:n/a|[-+]?nan|<NA>)")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")

_MARKED = rf"""["']?(?!{_ERROR_VALUE})([#%!]|//)|(?i:sep=)"""
COMMENT = re.compile(rf"""{_MARKED}|["']?[cC](\s|$)""")
"""The start of a comment line, which may be a `c` as in DIMACS and qbsolv files."""
TABLE_COMMENT = re.compile(rf"""{_MARKED}|["']?[cC]\s+(?![\s.,+-]*\d[-+.,\d\seE]*$)""")
"""In a table, a `c` before numbers is a row's label."""
LIST_COMMENT = re.compile(_MARKED)
"""In a list with no header, `c` may be a node."""

# A `#` begins a comment, but not in quotes, in a dict, in `#N/A` or in a name such as `C#`.
_HASH = re.compile(rf"""(?P<comment>(?<![^\W\d])(?!{_ERROR_VALUE})#)|"[^"]*"|\{{'.*\}}""")
_WITH_ATTRIBUTES = re.compile(r"(.*?)[\s,;]+(\{(?:'.*)?\})")
_ENCLOSED = re.compile(r'"[^"]*"|\([^()]*\)|\[[^][]*\]')
_WORD = re.compile(rf"(?:{_ENCLOSED.pattern}|\S)+")
_COMMA_BESIDE_TAB = re.compile(r",\s*\t|\t\s*,(?!\d)")
# Numbers with only space between them, or two labels and a weight with a decimal comma.
_SPACED = re.compile(r"\d\s+[-+]?\d|^[^\s,]+ +[^\s,]+ +[-+]?[\d.]+,\d+$")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether this is what programs write where they have no number, such as `#N/A`."""
    return _MISSING.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def is_mostly_values(cells: list[str]) -> bool:
    """A row of numbers with a slip in it is no title."""
    return sum(map(is_value, cells)) * 2 >= len(cells)


def is_digits(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, or 1, 2, 3 and so on."""
    return any(cells == [str(base + k) for k in range(len(cells))] for base in (0, 1))


def split(line: str) -> tuple[list[str], str]:
    """The cells, and what parts them: a semicolon, or else a tab, a comma or a space.

    A gap between semicolons or commas is an empty cell. NetworkX's `{'weight': 2}` is one cell.
    """
    if "#" in line:
        line = _without_comment(line)
    if line.endswith("}") and (parts := _WITH_ATTRIBUTES.fullmatch(line)):
        cells, delimiter = split(parts[1])
        return [*cells, parts[2]], delimiter
    has_enclosure = '"' in line or "(" in line or "[" in line
    delimiter = _delimiter(_ENCLOSED.sub("_", line) if has_enclosure else line)
    if delimiter == " ":
        cells = _WORD.findall(line) if has_enclosure else line.split()
    elif delimiter == "\t":
        cells = _split_at_tabs(line)
    elif '"' in line:
        cells = _split_quoted(line, delimiter)
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip('"').strip() for cell in cells], delimiter


def _without_comment(line: str) -> str:
    starts = (match.start() for match in _HASH.finditer(line) if match["comment"])
    return line[: next(starts, len(line))].rstrip()


def _delimiter(line: str) -> str:
    if ";" in line:
        return ";"
    if "\t" in line and not _COMMA_BESIDE_TAB.search(line):
        return "\t"
    if "," in line and not (" " in line and _SPACED.search(line)):
        return ","
    return " "


def _split_at_tabs(line: str) -> list[str]:
    """A label may hold spaces. Numbers part at spaces too, and a run of tabs only aligns them."""
    cells = []
    for cell in line.split("\t"):
        words = [word for word in cell.split(" ") if word]
        cells += words if len(words) < 2 or all(map(is_number, words)) else [cell]
    return cells


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A cell too long to be meant: the reader of numbers will name it.
        return [line]
