"""A problem's variables as other solvers see them, when they read its file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs

Formula = dict[tuple[str, ...], float]
"""The coefficient of each product of variables, which go by name."""

# SCIP moves a nonlinear objective into a constraint, and names its level by the format.
_SCIP_LEVELS = {"lp": "quadobjvar", "pip": "nonlinobjvar", "mps": "qmatrixvar"}
_SCIP_CONSTANT = "objconst"


@attrs.define
class Spelling:
    """What a solution file needs, beyond the problem's own names.

    Attributes:
        aliases: The word in the file, for each name that is written otherwise.
        removed: Each continuous variable that reading took out, in terms of the problem's
            variables and of those that were taken out later.
        level: The name of SCIP's variable for a nonlinear objective, if there is one.
        beside_level: The part of the objective that this variable does not stand for.
        constraints: The file's words for its constraints, with those that reading dropped.
    """

    aliases: dict[str, str] = attrs.Factory(dict)
    removed: dict[str, Formula] = attrs.Factory(dict)
    level: str | None = None
    beside_level: Formula = attrs.Factory(dict)
    constraints: list[str] = attrs.Factory(list)

    def note_objective(
        self, terms: Mapping[tuple[int, ...], float], names: Sequence[str], format: str
    ) -> None:
        """Work out what SCIP adds to an objective that a file of this format states so."""
        if format == "pip" and terms.get(()):
            self.removed[_SCIP_CONSTANT] = {(): 1.0}
        if format not in _SCIP_LEVELS or max(map(len, terms), default=0) < 2:
            return
        self.level, most = _SCIP_LEVELS[format], 0 if format == "pip" else 1
        self.beside_level = as_formula({k: c for k, c in terms.items() if len(k) <= most}, names)

    def word(self, name: str) -> str:
        """No solution file can hold a space within a name."""
        return "_".join(self.aliases.get(name, name).split())

    def completed(self, values: Mapping[str, float], objective: float) -> dict[str, float]:
        """The values of the problem's variables, and then those of all the others."""
        known = dict(values)
        for name, formula in reversed(self.removed.items()):
            known.setdefault(name, _value(formula, known))
        known = {name: known[name] for name in (*values, *self.removed)}
        if self.level is not None:
            known.setdefault(self.level, objective - _value(self.beside_level, known))
        return known


def as_formula(terms: Mapping[tuple[int, ...], float], names: Sequence[str]) -> Formula:
    return {tuple(names[i] for i in key): c for key, c in terms.items() if c}


def _value(formula: Formula, values: Mapping[str, float]) -> float:
    return math.fsum(c * math.prod(values[name] for name in key) for key, c in formula.items())
