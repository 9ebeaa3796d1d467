"""Names that other programs can read, and the comments that keep the real ones."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Collection, Sequence

import attrs

from discopt.formats._algebraic.model import FileModel, Row
from discopt.formats._lp.tokens import SECTION
from discopt.formats._source import Source, quote

_MAX_BYTES = 255
_ALIAS_LENGTH = 40
# Words that begin a section in some reader, and the variables that Gurobi and SCIP add themselves.
_RESERVED = frozenset(
    {"free", "int", "subject", "such", "lazy", "user", "scenario"}
    | {"constant", "objconst", "quadobjvar", "nonlinobjvar"}
)
_OPERATOR = re.compile(r"[-+*/^<>=:\[\]\\]")
# `inflow` or `nano` may be taken for a number, and `e1` for the exponent of its coefficient.
_BAD_START = re.compile(r"[\d.,;]|inf|nan", re.IGNORECASE)
_EXPONENT = re.compile(r"e\d|e$", re.IGNORECASE)
# Besides a space, what our own reader takes for a bad byte and for a minus.
_NOT_IN_A_WORD = re.compile(r"[\s\ufffd\u2212]")
_NOTE = re.compile(r'. discopt: ((?:row )?\w+) is (".*")')


@attrs.frozen
class Naming:
    """A format's mark for a comment, and its rules for names."""

    comment: str
    allows_variable: Callable[[str], bool]
    allows_row: Callable[[str], bool]

    def variables(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """A different word for each name, and a comment on each alias for the top of the file."""
        return self._written(names, self.allows_variable, "", ())

    def rows(
        self, names: Sequence[str], reserved: Collection[str] = ()
    ) -> tuple[list[str], list[str]]:
        """The same for rows, whose names may repeat."""
        return self._written(names, self.allows_row, "row ", reserved)

    def _written(
        self,
        names: Sequence[str],
        allows: Callable[[str], bool],
        prefix: str,
        reserved: Collection[str],
    ) -> tuple[list[str], list[str]]:
        taken, used = {*names, *reserved}, set(reserved)
        words, notes = [], []
        for position, name in enumerate(names, start=1):
            word = name
            if name in used or not allows(name):
                word = _alias(name)
                while word in taken:
                    word += f"_{position}"
                taken.add(word)
                notes.append(f"{self.comment} discopt: {prefix}{word} is {json.dumps(name)}")
            used.add(word)
            words.append(word)
        return words, notes

    def restore(self, model: FileModel) -> None:
        """Put back the real names, and join each ranged row that was written as two."""
        names = self._real_names(model.source)
        if not names:
            return
        for variable in model.variables:
            if (real := names.get(variable.name)) is not None:
                model.spelling.aliases[real], variable.name = variable.name, real
        rows: list[Row] = []
        for row in model.rows:
            if row.name and (real := names.get(f"row {row.name}")) is not None:
                model.spelling.rows.append(row.name)
                row.name = real
            if rows and _are_two_sides(rows[-1], row):
                rows[-1].upper = row.upper
            else:
                rows.append(row)
        model.rows = rows

    def _real_names(self, source: Source) -> dict[str, str]:
        names = {}
        for number, line in source.opening_comments(self.comment):
            if note := _NOTE.fullmatch(line):
                try:
                    names[note[1]] = json.loads(note[2])
                except ValueError:
                    raise source.error(number, f"{quote(note[2])} is not a JSON string") from None
        return names


def _are_two_sides(first: Row, second: Row) -> bool:
    is_same_row = first.name is not None and (first.name, first.terms) == (
        second.name,
        second.terms,
    )
    return is_same_row and first.upper == math.inf and second.lower == -math.inf


def _is_word(name: str) -> bool:
    if not name.isprintable() or _NOT_IN_A_WORD.search(name):
        return False
    return 0 < len(name.encode()) <= _MAX_BYTES


def _is_lp_label(name: str) -> bool:
    is_keyword = name.lower() in _RESERVED or SECTION.match(name)
    return _is_word(name) and not (is_keyword or _OPERATOR.search(name) or _BAD_START.match(name))


def _is_lp_variable(name: str) -> bool:
    return _is_lp_label(name) and not _EXPONENT.match(name)


def _is_qplib_name(name: str) -> bool:
    return _is_word(name) and "#" not in name


def _alias(name: str) -> str:
    """No keyword or number begins with an underscore."""
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "_" + "_".join(words)[:_ALIAS_LENGTH]


LP_NAMES = Naming("\\", _is_lp_variable, _is_lp_label)
QPLIB_NAMES = Naming("#", _is_qplib_name, _is_qplib_name)
