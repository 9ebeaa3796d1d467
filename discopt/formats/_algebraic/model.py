"""An algebraic model as a file states it."""

from __future__ import annotations

import math

import attrs

from discopt.formats._algebraic.spelling import Spelling
from discopt.formats._source import Source
from discopt.result import Sense

Terms = dict[tuple[int, ...], float]
"""The coefficient of each product of variables, whose indices are sorted."""

CONSTANT = "Constant"
"""The variable, fixed at 1, that carries the objective's constant. Gurobi knows it by name."""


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

    name: str | None
    line: int | None
    terms: Terms
    lower: float
    upper: float


@attrs.define
class FileModel:
    source: Source
    sense: Sense = "min"
    objective: Terms = attrs.Factory(dict)
    variables: list[Variable] = attrs.Factory(list)
    rows: list[Row] = attrs.Factory(list)
    spelling: Spelling = attrs.Factory(Spelling)

    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]


def add_term(terms: Terms, key: tuple[int, ...], coefficient: float) -> None:
    terms[key] = terms.get(key, 0.0) + coefficient


def as_bound(row: Row) -> tuple[int, float, float] | None:
    """If the row is linear in a single variable: its index, and the bounds that the row gives."""
    if len(row.terms) - (() in row.terms) != 1:
        return None
    key = max(row.terms)
    if len(key) > 1:
        return None
    constant, weight = row.terms.get((), 0.0), row.terms[key]
    low, high = (row.lower - constant) / weight, (row.upper - constant) / weight
    return (key[0], low, high) if weight > 0 else (key[0], high, low)


def drop_zeros(row: Row) -> None:
    if 0 in row.terms.values():
        row.terms = {key: coefficient for key, coefficient in row.terms.items() if coefficient}
