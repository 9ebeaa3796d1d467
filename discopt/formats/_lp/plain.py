"""The plain forms that make up nearly all of a large LP or PIP file, and are read in one step.

The patterns are narrow on purpose. Whatever needs a check is left to be read word by word, and
whatever they match means the same when it is read so.
"""

from __future__ import annotations

import re

# Short enough that float64 does not spoil it.
_NUMBER = r"[0-9]{1,15}+(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]{1,2})?+"
# Also too small to stand for infinity.
_LIMIT = r"[-+]?+[0-9]{1,15}+(?:\.[0-9]*+)?+"
_NAME = r"(?![iI][nN][fF])[A-Za-z_][\w.,#()]*+(?:\[[\w,]*+\])?+"
_UNSIGNED_TERM = rf"(?:{_NUMBER}\s++)?+{_NAME}(?:\s*+\*\s*+{_NAME})?+\s*+"

TERM = rf"[-+]\s*+{_UNSIGNED_TERM}"
"""As in `+ 2.5 x` or `- x * y`."""

CONSTRAINT = re.compile(
    rf"({_NAME})\s*+:\s*+([-+]?+\s*+{_UNSIGNED_TERM}(?:{TERM})*+)([<>]?=)\s*+({_LIMIT})"
)
"""A whole line, as in `cap: x + 2 y <= 5`: the label, the terms, the comparison and the limit."""

BOUND = re.compile(rf"({_LIMIT})\s*+<=\s*+({_NAME})\s*+<=\s*+({_LIMIT})")
"""A whole line, as in `0 <= x <= 5`."""

TERM_PARTS = re.compile(
    rf"([-+]?+)\s*+({_NUMBER})?+\s*+([^-+*\s]++)\s*+(?:\*\s*+([^-+\s]++)\s*+)?+"
)
"""Finds the sign, the number, the name and any second name of each term that the others matched."""
