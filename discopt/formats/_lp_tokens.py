"""The words of LP and PIP files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from discopt.formats._source import Source, quote

_SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "other": r"general\s+constraints|semi-continuous|semis?|sos|user\s+cuts|pwlobj",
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
NAME = rf"(?![\d.,/]){_LETTER}(?:{_LETTER}|\[(?:{_LETTER}|-)*\])*+"
INFINITY = ("inf", "infinity")
_TOKEN = re.compile(
    rf"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\d.,]))"
    rf"|(?P<label>(?:{_LETTER}|\[(?:{_LETTER}|-)*\])++)\s*:"
    rf"|(?P<name>{NAME})"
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
    for number, line in source.lines():
        line = line.partition("\\")[0]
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
