"""What the lines of an MPS file's BOUNDS section add up to."""

from __future__ import annotations

import math

from discopt.formats._algebraic.model import Variable
from discopt.formats._source import Source, quote

TYPES_WITH_A_VALUE = frozenset({"LO", "UP", "FX", "LI", "UI"})
TYPES_WITH_NO_VALUE = frozenset({"FR", "MI", "PL", "BV"})
INTEGER_TYPES = frozenset({"BV", "LI", "UI"})

_LOWER_TYPES = {"LO": None, "LI": None, "FX": None, "FR": -math.inf, "MI": -math.inf}
_UPPER_TYPES = {"UP": None, "UI": None, "FX": None, "FR": math.inf, "PL": math.inf}


class StatedBounds:
    """Collects them first, as what a missing bound means depends on the others."""

    def __init__(self, source: Source, variables: list[Variable]) -> None:
        self._source, self._variables = source, variables
        self._lower: dict[int, float] = {}
        self._upper: dict[int, float] = {}
        self._binaries: set[int] = set()

    def add(self, line: int, kind: str, index: int, value: float) -> None:
        """Enter one line. A type that takes no value ignores it."""
        self._variables[index].is_integer |= kind in INTEGER_TYPES
        if kind == "BV":
            self._binaries.add(index)
        for types, side in ((_LOWER_TYPES, self._lower), (_UPPER_TYPES, self._upper)):
            if kind in types:
                bound = types[kind] or value
                if side.setdefault(index, bound) != bound:
                    name = quote(self._variables[index].name)
                    fault = f"already has the bound {side[index]:.15g} on that side"
                    raise self._source.error(line, f"variable {name} {fault}")

    def apply(self) -> None:
        """Set every variable's range."""
        for index, variable in enumerate(self._variables):
            lower, upper = self._lower.get(index), self._upper.get(index)
            is_marked_only = variable.is_integer and lower is None and upper is None
            if upper is None:
                upper = math.inf
            if lower is None:
                lower = -math.inf if upper < 0 else 0.0
            if is_marked_only or index in self._binaries:
                lower, upper = max(lower, 0.0), min(upper, 1.0)
            variable.lower, variable.upper = lower, upper
