"""The words of LP and PIP files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from discopt.formats._source import Source, quote

_SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "general_constraints": r"general\s+constraints",
    "semi": r"semi-continuous|semi-integers?|semis?",
    "sos": r"sos",
    "cuts": r"user\s+cuts",
    "piecewise": r"pwlobj",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "end": r"end",
}
SECTION = re.compile(
    "(?:{})(?=\\s|$)(?!\\s*[:<>=*^])".format(
        "|".join(f"(?P<{k}>{v})" for k, v in _SECTIONS.items())
    ),
    re.IGNORECASE,
)
_LETTER = r"[^-+*^<>=:\[\]\\\s\ufffd]"
_NAME = rf"(?![\d.,/]){_LETTER}(?:{_LETTER}|\[(?:{_LETTER}|-)*\])*+"
INFINITY = ("inf", "infinity")
_PROBLEM_NAME = re.compile(r"prob(lem)?(\s+name)?(\s*:|\s|$)", re.IGNORECASE)
_TOKEN = re.compile(
    rf"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\d.,]))"
    rf"|(?P<label>(?:{_LETTER}|\[(?:{_LETTER}|-)*\])++)\s*:"
    rf"|(?P<name>{_NAME})"
    r"|(?P<compare><=?|>=?|=[<>=]?)"
    r"|(?P<symbol>[-+*^\[\]/])"
    r"|(?P<stray>\S+)"
)


class Token(NamedTuple):
    """`kind` is number, label, name, compare, section, or the symbol itself."""

    kind: str
    text: str
    line: int


def tokens(source: Source) -> Iterator[Token]:
    """Yield the tokens, and then the section "eof" for ever."""
    number = 1
    for number, line in statements(source):
        heading = SECTION.match(line)
        if heading is not None:
            yield Token("section", str(heading.lastgroup), number)
        for match in _TOKEN.finditer(line, heading.end() if heading else 0):
            kind = str(match.lastgroup)
            if kind == "stray":
                hint = " (write decimals with a point)" * ("," in match[0])
                hint += " (save the file as UTF-8)" * ("\ufffd" in match[0])
                raise source.error(number, f"cannot make sense of {quote(match[0])}{hint}")
            yield Token(match[0] if kind == "symbol" else kind, match[kind], number)
    while True:
        yield Token("section", "eof", number)


def statements(source: Source) -> Iterator[tuple[int, str]]:
    """The lines less their comments, and less a first section that only names the problem."""
    lines = ((number, line) for number, line in _uncommented(source) if line)
    first = list(itertools.islice(lines, 1))
    if first and (heading := _PROBLEM_NAME.match(first[0][1])):
        name_follows = heading.end() == len(first[0][1])
        first = list(itertools.islice(lines, 1))
        if name_follows and first and not SECTION.match(first[0][1]):
            first = []
    return itertools.chain(first, lines)


def _uncommented(source: Source) -> Iterator[tuple[int, str]]:
    r"""A comment runs from a backslash to the end of the line, or from `\*` to a later `*\`.

    Most readers know only the first kind, so a `\*` that is never closed ends with its line.
    """
    since_opening: list[tuple[int, str]] | None = None
    for number, line in source.lines():
        code, backslash, comment = line.partition("\\")
        if since_opening is not None and backslash and code.endswith("*"):
            since_opening = None
            code, _, comment = comment.partition("\\")
        if comment.startswith("*"):
            yield from since_opening or []
            yield number, code.strip()
            since_opening = None if "*\\" in comment else []
        elif since_opening is not None:
            since_opening.append((number, code.strip()))
        else:
            yield number, code.strip()
    yield from since_opening or []
