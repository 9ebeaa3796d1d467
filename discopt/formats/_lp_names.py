"""Names that Gurobi, SCIP and HiGHS all read, and the comments that keep the real ones."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence

from discopt.formats._lp_tokens import SECTION
from discopt.formats._source import Source, quote

CONSTANT = "Constant"
"""The variable, fixed at 1, that carries the constant of an LP file. Gurobi knows it by name."""

_MAX_BYTES = 255
_ALIAS_LENGTH = 40
# Words that begin a section in some reader, and the variables that Gurobi and SCIP add themselves.
_RESERVED = frozenset(
    {"free", "int", "subject", "such", "lazy", "user", "scenario"}
    | {CONSTANT.lower(), "objconst", "quadobjvar", "nonlinobjvar"}
)
_OPERATOR = re.compile(r"[-+*/^<>=:\[\]\\\s\ufffd]")
# `e1` may be taken for the exponent of its coefficient, and `inflow` or `nano` for a number.
_BAD_START = re.compile(r"[\d.,;]|e\d|e$|inf|nan", re.IGNORECASE)
_NOTE = re.compile(r'\\ discopt: (\w+) is (".*")')


def portable_names(names: Sequence[str]) -> list[str]:
    """Each name as it is, or an alias like it where some reader would stumble."""
    taken = set(names)
    written = []
    for position, name in enumerate(names, start=1):
        if not _is_portable(name):
            name = _alias(name)
            while name in taken:
                name += f"_{position}"
            taken.add(name)
        written.append(name)
    return written


def alias_notes(names: Sequence[str], written: Sequence[str]) -> Iterator[str]:
    """A comment for each alias, to put at the top of the file."""
    for name, alias in zip(names, written, strict=True):
        if alias != name:
            yield f"\\ discopt: {alias} is {json.dumps(name)}"


def real_names(source: Source) -> dict[str, str]:
    """The name behind each alias, from the comments at the top of a file."""
    names = {}
    for number, line in source.lines():
        if not line.startswith("\\"):
            break
        if note := _NOTE.fullmatch(line):
            try:
                names[note[1]] = json.loads(note[2])
            except ValueError:
                raise source.error(number, f"{quote(note[2])} is not a JSON string") from None
    return names


def _is_portable(name: str) -> bool:
    if not name.isprintable() or not 0 < len(name.encode()) <= _MAX_BYTES:
        return False
    is_keyword = name.lower() in _RESERVED or SECTION.match(name)
    # Our own reader takes a typographic minus for a sign.
    has_operator = _OPERATOR.search(name) or "\u2212" in name
    return not (is_keyword or has_operator or _BAD_START.match(name))


def _alias(name: str) -> str:
    """No keyword or number begins with an underscore."""
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "_" + "_".join(words)[:_ALIAS_LENGTH]
