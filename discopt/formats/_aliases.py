"""Names that other programs can read, and the comments that keep the real ones."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Collection, Sequence

import attrs

from discopt.formats._lp_tokens import SECTION
from discopt.formats._model import Model, Row
from discopt.formats._source import Source, quote

_MAX_BYTES = 255
_ALIAS_LENGTH = 40
# Words that begin a section in some reader, and the variables that Gurobi and SCIP add themselves.
_RESERVED = frozenset(
    {"free", "int", "subject", "such", "lazy", "user", "scenario"}
    | {"constant", "objconst", "quadobjvar", "nonlinobjvar"}
)
_OPERATOR = re.compile(r"[-+*/^<>=:\[\]\\]")
# `e1` may be taken for the exponent of its coefficient, and `inflow` or `nano` for a number.
_BAD_START = re.compile(r"[\d.,;]|e\d|e$|inf|nan", re.IGNORECASE)
# Besides a space, what our own reader takes for a bad byte and for a minus.
_NOT_IN_A_WORD = re.compile(r"[\s\ufffd\u2212]")
_NOTE = re.compile(r'. discopt: ((?:row )?\w+) is (".*")')


@attrs.frozen
class Naming:
    """A format's mark for a comment, and its rule for names."""

    comment: str
    allows: Callable[[str], bool]

    def written(
        self, names: Sequence[str], prefix: str = "", reserved: Collection[str] = ()
    ) -> tuple[list[str], list[str]]:
        """A different readable word for each name, and a comment for each that is an alias.

        The comments go at the top of the file. For rows, `prefix` is "row ".
        """
        taken, used = {*names, *reserved}, set(reserved)
        words, notes = [], []
        for position, name in enumerate(names, start=1):
            word = name
            if name in used or not self.allows(name):
                word = _alias(name)
                while word in taken:
                    word += f"_{position}"
                taken.add(word)
                notes.append(f"{self.comment} discopt: {prefix}{word} is {json.dumps(name)}")
            used.add(word)
            words.append(word)
        return words, notes

    def restore(self, model: Model) -> None:
        """Put back the real names, and join each ranged row that was written as two."""
        names = self._real_names(model.source)
        if not names:
            return
        for variable in model.variables:
            variable.name = names.get(variable.name, variable.name)
        rows: list[Row] = []
        for row in model.rows:
            row.name = names.get(f"row {row.name}", row.name)
            if rows and _are_two_sides(rows[-1], row):
                rows[-1].upper = row.upper
            else:
                rows.append(row)
        model.rows = rows

    def _real_names(self, source: Source) -> dict[str, str]:
        names = {}
        for number, line in source.lines():
            if not line.startswith(self.comment):
                break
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


def _suits_every_lp_reader(name: str) -> bool:
    is_keyword = name.lower() in _RESERVED or SECTION.match(name)
    return _is_word(name) and not (is_keyword or _OPERATOR.search(name) or _BAD_START.match(name))


def _alias(name: str) -> str:
    """No keyword or number begins with an underscore."""
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "_" + "_".join(words)[:_ALIAS_LENGTH]


LP_NAMES = Naming("\\", _suits_every_lp_reader)
QPLIB_NAMES = Naming("#", lambda name: _is_word(name) and "#" not in name)
