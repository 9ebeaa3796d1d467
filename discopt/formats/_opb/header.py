"""What the comments at the top of an OPB file say."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from discopt.constraints import rows as limits
from discopt.formats import _source
from discopt.formats._source import Source

# The competitions' spelling, and then SCIP's. SCIP's count of constraints is not that of its lines.
_VARIABLES = re.compile(r"#variable\s*=\s*(\S+)", re.IGNORECASE)
_CONSTRAINTS = re.compile(r"#constraint\s*=\s*(\S+)", re.IGNORECASE)
_SCALE = re.compile(r"^\*\s*Obj\.\s*scale\s*:\s*(\S+)", re.IGNORECASE)
_OFFSET = re.compile(r"^\*\s*Obj\.\s*offset\s*:\s*(\S+)", re.IGNORECASE)


class OpbHeader(NamedTuple):
    """The model's objective is `scale * (the written one + offset)`.

    A negative scale is how SCIP writes a maximisation.
    """

    variables: int | None
    constraints: int | None
    scale: Fraction
    offset: Fraction


def read_header(source: Source) -> OpbHeader:
    comments = list(source.opening_comments("*"))

    def stated(pattern: re.Pattern[str]) -> tuple[int, str] | None:
        matches = ((line, pattern.search(text)) for line, text in comments)
        return next(((line, found[1]) for line, found in matches if found), None)

    def count(pattern: re.Pattern[str], what: str, most: int) -> int | None:
        entry = stated(pattern)
        return entry and source.count(*entry, f"the number of {what}", most=most)

    def number(pattern: re.Pattern[str], default: int) -> Fraction:
        entry = stated(pattern)
        return Fraction(default if entry is None else repr(source.number(*entry)))

    variables = count(_VARIABLES, "variables", _source.MAX_VARIABLES)
    constraints = count(_CONSTRAINTS, "constraints", limits.MAX_ROWS)
    return OpbHeader(variables, constraints, number(_SCALE, 1), number(_OFFSET, 0))
