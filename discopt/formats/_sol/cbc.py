"""CBC's solution files, which may list the constraints before the variables with no heading."""

from __future__ import annotations

import itertools
import re
from collections.abc import Container
from typing import NamedTuple

from discopt.formats._source import Source, quote

_ENTRY = re.compile(r"(?:\*\*\s*)?(\d{1,12})\s+(\S+)\s+(\S+)\s+\S+")
_UNNAMED_CONSTRAINT = re.compile(r"cons\d+|R\d{7}")


class CbcEntry(NamedTuple):
    line: int
    position: int
    word: str
    value: str


def cbc_entry(source: Source, line: int, text: str) -> CbcEntry:
    """Read a position, a name, a value and a reduced cost."""
    parts = _ENTRY.fullmatch(text)
    if parts is None:
        raise source.unexpected(line, "a name and a value", text)
    return CbcEntry(line, int(parts[1]), parts[2], parts[3])


def without_constraints(
    source: Source, entries: list[CbcEntry], variables: Container[str], constraints: Container[str]
) -> list[CbcEntry]:
    """The entries of the variables."""
    if _has_only_variables_once(entries, variables):
        return entries
    count = _constraints_by_position(entries) or _constraints_by_name(entries, constraints)
    columns = entries[count:]
    listed = {entry.word for entry in columns}
    for entry in entries[:count]:
        if entry.word in variables and entry.word not in listed:
            raise source.error(
                entry.line,
                f"cannot tell whether {quote(entry.word)} is the variable or a constraint: "
                "have CBC write the file with `printingOptions normal`",
            )
    return columns


def _has_only_variables_once(entries: list[CbcEntry], variables: Container[str]) -> bool:
    """Then their order does not matter, so a file that was sorted by name is read too."""
    return len({entry.word for entry in entries if entry.word in variables}) == len(entries)


def _constraints_by_position(entries: list[CbcEntry]) -> int:
    """The numbering starts again at the variables."""
    for count, (before, entry) in enumerate(itertools.pairwise(entries), start=1):
        if entry.position <= before.position:
            return count
    return 0


def _constraints_by_name(entries: list[CbcEntry], constraints: Container[str]) -> int:
    """With zeros left out, the first variable's position may be past the last constraint's."""
    for count, entry in enumerate(entries):
        if entry.word not in constraints and not _UNNAMED_CONSTRAINT.fullmatch(entry.word):
            return count
    return len(entries)
