"""The place that reading has reached in an MPS file, and the names that it has met."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from discopt.errors import FormatError
from discopt.formats._algebraic.model import FileModel
from discopt.formats._mps.lines import Line
from discopt.formats._source import Source, quote
from discopt.reformulations._substitution.model import Terms


class MpsRow(NamedTuple):
    """An entry of ROWS: a constraint or, if its kind is N, an objective."""

    kind: str
    line: int
    terms: Terms


class MpsCursor:
    """Goes through the sections.

    Attributes:
        line: The number of the line that was read last.
        heading: That of the current section.
        title: The fields after it on its line.
        next_heading: The line that ended the section's data. None at the end of the file.
    """

    def __init__(self, source: Source, lines: Iterator[Line]) -> None:
        self.source, self.lines, self.model = source, lines, FileModel(source)
        self.line, self.heading, self.title = 1, "", list[str]()
        self.next_heading: Line | None = None
        self.rows: dict[str, MpsRow] = {}
        self.columns = self.model.keys

    def begin_section(self) -> str:
        if self.next_heading is None:
            raise self.error("ENDATA is missing")
        (self.line, heading, self.title), self.next_heading = self.next_heading, None
        self.heading = heading or ""
        return self.heading

    def data(self) -> Iterator[list[str]]:
        """The fields of each line up to the next heading."""
        if self.next_heading is not None:
            return
        for line in self.lines:
            self.line, heading, fields = line
            if heading is not None:
                self.next_heading = line
                return
            yield self.without_remark(fields) if "$" in "".join(fields) else fields

    def without_remark(self, fields: list[str]) -> list[str]:
        """From the third field on, a `$` begins a remark, unless it begins a name."""
        for place, field in enumerate(fields[2:], start=2):
            if field[0] == "$" and field not in self.rows and field not in self.columns:
                return fields[:place]
        return fields

    def row(self, name: str) -> MpsRow:
        if name not in self.rows:
            raise self.error(f"{quote(name)} is not among the ROWS")
        return self.rows[name]

    def column(self, name: str) -> int:
        if name not in self.columns:
            raise self.error(f"{quote(name)} is not among the COLUMNS")
        return self.columns[name][0]

    def unexpected(self, expected: str, fields: list[str]) -> FormatError:
        return self.source.unexpected(self.line, expected, *fields)

    def error(self, message: str) -> FormatError:
        return self.source.error(self.line, message)
