"""An algebraic model as a file states it, and its reduction to a polynomial on a box."""

from __future__ import annotations

import math
from collections import Counter

import attrs

from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.box import IntegerBox
from discopt.formats._source import Source, quote
from discopt.formats.problem import Problem
from discopt.objectives.polynomial import PolynomialObjective
from discopt.result import Sense

Terms = dict[tuple[int, ...], float]
"""The coefficient of each product of variables, whose indices are sorted."""


@attrs.define
class Variable:
    name: str
    line: int | None
    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False


@attrs.define
class Row:
    """The constraint lower ≤ terms ≤ upper."""

    name: str
    line: int | None
    terms: Terms
    lower: float
    upper: float


def add_term(terms: Terms, key: tuple[int, ...], coefficient: float) -> None:
    terms[key] = terms.get(key, 0.0) + coefficient


@attrs.define
class Model:
    source: Source
    sense: Sense = "min"
    objective: Terms = attrs.Factory(dict)
    variables: list[Variable] = attrs.Factory(list)
    rows: list[Row] = attrs.Factory(list)

    def problem(self, format: str) -> Problem:
        """Take in the rows that are bounds or that define the objective, and refuse all others."""
        self.rows = [row for row in self.rows if not self._absorb_bound(row)]
        gone = self._substitute_constants()
        self.rows = [row for row in self.rows if not self._absorb_bound(row)]
        everything = self.objective, *(row.terms for row in self.rows)
        uses = Counter(i for terms in everything for key in terms for i in key) if self.rows else {}
        for row in self.rows:
            levels = (key[0] for key in row.terms if len(key) == 1 and uses[key[0]] == 2)
            level = next((i for i in levels if self._substitute_level(i, row)), None)
            if level is None:
                raise self.source.error(
                    row.line,
                    f"constraint {quote(row.name)} is more than a bound on one variable, and "
                    "discopt solves problems on a box only",
                )
            gone.add(level)
        kept = [i for i in range(len(self.variables)) if i not in gone]
        if not kept:
            raise self.source.error(None, "the problem has no integer variables")
        box = IntegerBox(*zip(*(self._range(self.variables[i]) for i in kept), strict=True))
        place, terms = {i: k for k, i in enumerate(kept)}, self.objective
        if gone:
            terms = {tuple(place[i] for i in key): c for key, c in terms.items()}
        objective = PolynomialObjective(terms, box, names=[self.variables[i].name for i in kept])
        what = f"a polynomial of {len(objective.terms):,} terms in {box.n:,} integer variables"
        return Problem(objective, self.sense, format, f"{self.sense}imise {what}")

    def _absorb_bound(self, row: Row) -> bool:
        constant = row.terms.get((), 0.0)
        keys = [key for key, c in row.terms.items() if key and c]
        if row.lower == -math.inf and row.upper == math.inf:
            return True
        if not keys:
            return row.lower <= constant <= row.upper
        if len(keys) > 1 or len(keys[0]) > 1:
            return False
        variable = self.variables[keys[0][0]]
        low, high = sorted((end - constant) / row.terms[keys[0]] for end in (row.lower, row.upper))
        variable.lower, variable.upper = max(variable.lower, low), min(variable.upper, high)
        return True

    def _substitute_constants(self) -> set[int]:
        """Writers carry a constant as a fixed continuous variable."""
        fixed = {
            i: v.lower
            for i, v in enumerate(self.variables)
            if not v.is_integer and v.lower == v.upper and math.isfinite(v.lower)
        }
        for terms in (self.objective, *(row.terms for row in self.rows)) if fixed else ():
            for key in [key for key in terms if not fixed.keys().isdisjoint(key)]:
                factor = math.prod(fixed[i] for i in key if i in fixed)
                add_term(terms, tuple(i for i in key if i not in fixed), factor * terms.pop(key))
        return set(fixed)

    def _substitute_level(self, index: int, row: Row) -> bool:
        """If the objective only pushes this free variable against the row, put the row for it."""
        variable, key = self.variables[index], (index,)
        cost, weight = self.objective.get(key, 0.0), row.terms[key]
        is_free = (variable.lower, variable.upper) == (-math.inf, math.inf)
        side = row.lower if (cost * weight > 0) == (self.sense == "min") else row.upper
        usable = cost and weight and math.isfinite(side) and row.lower <= row.upper
        if variable.is_integer or not is_free or not usable:
            return False
        del self.objective[key]
        add_term(self.objective, (), cost / weight * side)
        for other, coefficient in row.terms.items():
            if other != key:
                add_term(self.objective, other, -cost / weight * coefficient)
        return True

    def _range(self, variable: Variable) -> tuple[int, int]:
        if not variable.is_integer:
            fault = "is continuous: declare it as general or binary"
        elif max(abs(variable.lower), abs(variable.upper)) > MAX_EXACT_FLOAT:
            fault = "is unbounded: give it a lower and an upper bound within ±2**53"
        else:
            # A bound that came from a division, as in 0.1 x <= 0.3, may be off by rounding.
            low, high = math.ceil(round(variable.lower, 9)), math.floor(round(variable.upper, 9))
            if low <= high:
                return low, high
            fault = f"has no integer value from {variable.lower:g} to {variable.upper:g}"
        raise self.source.error(variable.line, f"variable {quote(variable.name)} {fault}")
