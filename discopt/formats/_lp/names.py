"""The names that every reader of LP and PIP files takes for names."""

from __future__ import annotations

import re

from discopt.formats._algebraic.aliases import Naming, is_word
from discopt.formats._lp.tokens import SECTION

# Words that begin a section in some reader, and the variables that Gurobi and SCIP add themselves.
_RESERVED = frozenset(
    {"free", "int", "subject", "such", "lazy", "user", "scenario"}
    | {"constant", "objconst", "quadobjvar", "nonlinobjvar"}
)
_OPERATOR = re.compile(r"[-+*/^<>=:\[\]\\]")
# `inflow` or `nano` may be taken for a number, and `e1` for the exponent of its coefficient.
_BAD_START = re.compile(r"[\d.,;]|inf|nan", re.IGNORECASE)
_EXPONENT = re.compile(r"e\d|e$", re.IGNORECASE)


def _is_label(name: str) -> bool:
    is_keyword = name.lower() in _RESERVED or SECTION.match(name)
    return is_word(name) and not (is_keyword or _OPERATOR.search(name) or _BAD_START.match(name))


def _is_variable(name: str) -> bool:
    return _is_label(name) and not _EXPONENT.match(name)


LP_NAMES = Naming("\\", _is_variable, _is_label)
