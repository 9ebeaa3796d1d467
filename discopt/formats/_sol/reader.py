"""Solution files as Gurobi, SCIP, MIPLIB, HiGHS, CBC and pseudo-Boolean solvers write them."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

import attrs

from discopt.formats._sol.cbc import CbcEntry, cbc_entry, without_constraints
from discopt.formats._source import Source, quote

_STATED_VALUE = re.compile(
    r"(?:#\s*objective value\s*=|objective value\s*:|=obj=|[a-z][a-z ()]* - objective value)"
    r"\s*(\S+)",
    re.IGNORECASE,
)
_STATED_COUNT = re.compile(r"#\s*(?:variables\s*=|columns)\s*(\d{1,12})", re.IGNORECASE)
_NO_SOLUTION = re.compile(r"no solution available|=infeas=|s\s+(?:UNSATISFIABLE|UNKNOWN)", re.I)
_SCIP_STATUS = re.compile(r"solution status\s*:", re.IGNORECASE)
_SCIP_COST = re.compile(r"\s+\(obj:[^)]*\)$")
_COMPETITION_START = re.compile(r"s\s+(?:OPTIMUM FOUND|SATISFIABLE)|v(?:\s+[-~]?[^\W\d]\S*)+")
_HIGHS_START = "model status"
_CBC_START = " - objective value"


class StatedValue(NamedTuple):
    value: float
    line: int


@attrs.define
class SolutionListing:
    """What a solution file says.

    Attributes:
        source: The file.
        last_line: Where it ends.
        entries: Each variable's value, by the word that the file has for it.
        objective: The objective's value, if the file states it.
        count: How many entries the file says that it has.
    """

    source: Source
    last_line: int
    entries: dict[str, StatedValue] = attrs.Factory(dict)
    objective: StatedValue | None = None
    count: int | None = None

    def read_pairs(self, lines: list[tuple[int, str]]) -> None:
        """A name and a value on each line."""
        for number, text in lines:
            if self._read_note(number, text):
                continue
            words = _SCIP_COST.sub("", text).split()
            if len(words) != 2:
                raise self.source.unexpected(number, "a name and a value", text)
            self._add(number, *words)

    def read_cbc(
        self, lines: list[tuple[int, str]], variables: Container[str], constraints: Container[str]
    ) -> None:
        entries: list[CbcEntry] = []
        for number, text in lines:
            if entries and _CBC_START in text.lower():
                raise self.source.error(number, "a second solution begins here: keep only one")
            if not self._read_note(number, text):
                entries.append(cbc_entry(self.source, number, text))
        for entry in without_constraints(self.source, entries, variables, constraints):
            self._add(entry.line, entry.word, entry.value)

    def read_highs(self, lines: list[tuple[int, str]]) -> None:
        """The primal values follow `# Columns`, and in the sparse style each has its index too."""
        is_within = False
        for number, text in lines:
            words = text.split()
            if is_within and words[0] == "#":
                return
            if is_within:
                if len(words) not in (2, 3):
                    raise self.source.unexpected(number, "a value", text)
                self._add(number, words[0], words[1])
            elif words[0].lower() == "objective" and len(words) == 2:
                self.objective = StatedValue(self.source.number(number, words[1]), number)
            elif size := re.match(r"#\s*columns\s+-?(\d{1,12})", text, re.IGNORECASE):
                self.count, is_within = int(size[1]), True
        if not is_within:
            raise self.source.error(self.last_line, "the file has no point: is it truncated?")

    def read_competition(self, lines: list[tuple[int, str]]) -> None:
        """Lines such as `v x1 -x2`. The last `o` line has the objective's value."""
        for number, text in lines:
            kind, *words = text.split()
            if kind == "o" and len(words) == 1:
                self.objective = StatedValue(self.source.number(number, words[0]), number)
            for literal in words if kind == "v" else ():
                is_false = literal[0] in "-~"
                self._add(number, literal[is_false:], "0" if is_false else "1")

    def _read_note(self, number: int, text: str) -> bool:
        """Take in a line that is not a variable's, and return whether it was one."""
        if stated := _STATED_VALUE.fullmatch(text):
            self.objective = StatedValue(self.source.number(number, stated[1]), number)
        elif count := _STATED_COUNT.fullmatch(text):
            self.count = int(count[1])
        return bool(stated or text[0] == "#" or _SCIP_STATUS.match(text))

    def _add(self, line: int, word: str, value: str) -> None:
        entries = self.entries
        if word in entries:
            raise self.source.error(line, f"{quote(word)} is already on line {entries[word].line}")
        entries[word] = StatedValue(self.source.number(line, value), line)


def read_listing(
    source: Source, variables: Container[str], constraints: Container[str]
) -> SolutionListing:
    """The problem's words for its variables and constraints tell them apart, in a file of both."""
    lines = list(source.lines())
    for number, text in lines:
        if _NO_SOLUTION.fullmatch(text):
            raise source.error(number, f"the file says {quote(text)}, and has no point")
    listing = SolutionListing(source, last_line=lines[-1][0] if lines else 1)
    first_line, first = source.first_line()
    if first.startswith("<"):
        raise source.error(first_line, "this is XML: write a name and its value on each line")
    if first.lower() == _HIGHS_START:
        listing.read_highs(lines)
    elif _CBC_START in first.lower():
        listing.read_cbc(lines, variables, constraints)
    elif any(_COMPETITION_START.fullmatch(text) for _, text in lines):
        listing.read_competition(lines)
    else:
        listing.read_pairs(lines)
    if listing.count is not None and len(listing.entries) < listing.count:
        fault = f"it has {len(listing.entries):,} of the {listing.count:,} values that it announces"
        raise source.error(listing.last_line, f"{fault}: is the file truncated?")
    if not listing.entries and listing.objective is None:
        raise source.error(listing.last_line, "the file has no values: is it truncated?")
    return listing
