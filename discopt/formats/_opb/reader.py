"""OPB, the format of the pseudo-Boolean competitions: sums of products of literals."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.constraints import rows as limits
from discopt.errors import FormatError
from discopt.formats._algebraic.model import CONSTANT, FileModel, FileVariable
from discopt.formats._algebraic.reduction import as_problem
from discopt.formats._opb.header import OpbHeader, read_header
from discopt.formats._source import Source
from discopt.formats.problem import Problem
from discopt.reformulations._substitution.model import TermConstraint, Terms

MAX_NEGATIONS = 16
"""In one product. Each doubles the number of terms that it stands for."""

_NAME = r"[^\W\d][\w\[\]{}^.,#()]*+"
_NUMBER = r"[0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]{1,3}(?!\w))?+"
# A sign, a number, and literals. The last group takes whatever is not a term, to the end.
_TERM = re.compile(rf"\s*+([-+]?+)\s*+({_NUMBER})?+((?:\s*+\*?+\s*+~?+{_NAME})++)|(?s:(.+))")
_LITERAL = re.compile(rf"~?{_NAME}")
_OBJECTIVE = re.compile(r"\s*(min|max)\s*:", re.IGNORECASE)
_LABEL = re.compile(r"\s*@(\S+)")
_COMPARISON = re.compile(rf"\s*+(>=|<=|=|≥|≤)\s*+([-+]?+)\s*+({_NUMBER})\s*+")
_SOFT = re.compile(r"\s*(soft\s*:|\[)", re.IGNORECASE)
_NUMBERED = re.compile(r"x(0|[1-9][0-9]{0,8})")
_COMMENT = re.compile(r"^\s*\*.*", re.MULTILINE)

_Exact = int | Fraction
_Sum = list[tuple[_Exact, tuple[str, ...]]]
"""Each term's coefficient and literals, as written."""


class _OpbConstraint(NamedTuple):
    label: str | None
    line: int
    terms: _Sum
    operator: str
    side: _Exact


def read_opb(source: Source) -> Problem:
    header = read_header(source)
    _check_rough_size(source)
    return as_problem(_OpbParser(source, header).model(), "opb")


def looks_like_opb(source: Source) -> bool:
    """Whether it has the header, or begins with a statement in variables called x1, x2, …"""
    if read_header(source).variables is not None:
        return True
    first = next((text for _, text in source.lines() if text[0] != "*"), "")
    start = re.match(r"(?:min\s*:)?\s*[-+]?\s*\d+\s+~?x\d+\s", first, re.IGNORECASE)
    return start is not None and first.endswith(";")


def _check_rough_size(source: Source) -> None:
    """Count constraints by semicolons, and terms by signs. What this misses is counted later."""
    may_have_too_many = source.occurrences(";") > limits.MAX_ROWS
    if may_have_too_many or source.occurrences("+-") > limits.MAX_NONZEROS:
        text = _COMMENT.sub("", source.text().replace("\r", "\n"))
        constraints = text.partition(";")[2] if _OBJECTIVE.match(text) else text
        count = constraints.count(";")
        limits.check_size(count, constraints.count("+") + constraints.count("-") - count)


def _statements(source: Source) -> Iterator[tuple[int, str]]:
    """The text up to each semicolon, with the line where it begins."""
    begun_at, begun = 0, list[str]()
    for number, text in source.lines():
        if text[0] == "*":
            continue
        *finished, rest = text.split(";")
        for part in finished:
            yield begun_at if begun else number, "\n".join([*begun, part])
            begun = []
        if rest.strip() and not (finished and rest.lstrip()[0] == "*"):
            begun_at = begun_at if begun else number
            begun.append(rest)
    if begun:
        raise source.error(begun_at, "this statement has no `;`: is the file truncated?")


class _OpbParser:
    """Reads all the statements before it multiplies any out, so that too many are refused soon."""

    def __init__(self, source: Source, header: OpbHeader) -> None:
        self._source, self._header, self._model = source, header, FileModel(source)
        self._line, self._extra_terms = 1, 0
        self._first_lines: dict[str, int] = {}
        self._numbers: dict[str, _Exact] = {}
        self._objective: _Sum | None = None
        self._objective_line = 1
        self._comparisons: list[_OpbConstraint] = []

    def model(self) -> FileModel:
        for line, text in _statements(self._source):
            self._line = line
            if (objective := _OBJECTIVE.match(text)) is not None:
                self._read_objective(objective[1].lower(), text[objective.end() :])
            elif text.strip():
                self._read_comparison(text)
        self._check_is_complete()
        model, names = self._model, self._names()
        places = {name: place for place, name in enumerate(names)}
        model.objective = self._scaled_objective(places)
        model.constraints = [self._constraint(each, places) for each in self._comparisons]
        model.variables = [self._variable(name, places[name]) for name in names]
        return model

    def _read_objective(self, sense: str, text: str) -> None:
        if self._objective is not None:
            raise self._error("there is a second objective")
        self._objective_line, (self._objective, rest) = self._line, self._sum(text)
        if rest.strip():
            raise self._unexpected("a term such as +2 x1, or `;`", text, rest)
        self._model.sense = "min" if (sense == "min") == (self._header.scale > 0) else "max"

    def _read_comparison(self, text: str) -> None:
        if _SOFT.match(text):
            raise self._error("this is a soft constraint of the WBO format, which is not read")
        label = _LABEL.match(text)
        terms, rest = self._sum(text[label.end() :] if label else text)
        if (comparison := _COMPARISON.match(rest)) is None:
            raise self._unexpected("a term such as +2 x1, or >= or = and a number", text, rest)
        if surplus := rest[comparison.end() :]:
            raise self._unexpected("`;`", text, surplus)
        operator, sign, digits = comparison.groups()
        side = self._number(sign + digits)
        self._comparisons.append(
            _OpbConstraint(label and label[1], self._line, terms, operator, side)
        )

    def _sum(self, text: str) -> tuple[_Sum, str]:
        """The terms that the text begins with, and the text that is left."""
        terms: _Sum = []
        for sign, digits, product, rest in _TERM.findall(text):
            if rest:
                return terms, rest
            literals = tuple(_LITERAL.findall(product))
            for literal in literals:
                self._first_lines.setdefault(literal.lstrip("~"), self._line)
            if "~" in product:
                self._count_negations(product.count("~"))
            terms.append((self._number(sign + (digits or "1")), literals))
        return terms, ""

    def _count_negations(self, count: int) -> None:
        if count > MAX_NEGATIONS:
            raise self._error(f"a product is past the limit of {MAX_NEGATIONS} negated literals")
        self._extra_terms += 2**count - 1
        if self._extra_terms > limits.MAX_NONZEROS:
            limit = f"the limit of {limits.MAX_NONZEROS:,} terms"
            raise self._error(f"multiplied out, the negated literals are past {limit}")

    def _number(self, text: str) -> _Exact:
        if text not in self._numbers:
            value = self._source.number(self._line, text)
            self._numbers[text] = int(value) if value.is_integer() else Fraction(repr(value))
        return self._numbers[text]

    def _check_is_complete(self) -> None:
        announced, found = self._header.constraints, len(self._comparisons)
        if announced is not None and found < announced:
            fault = f"the header announces {announced:,} constraints, and the file ends after"
            raise self._error(f"{fault} {found:,}: is it truncated?")
        self._source.check_variables(None, len(self._first_lines))

    def _names(self) -> list[str]:
        """x1 to xn in that order, with any that only the header counts. Others stay as met."""
        met = [name for name in self._first_lines if name != CONSTANT]
        constant = [CONSTANT] if CONSTANT in self._first_lines else []
        if not all(map(_NUMBERED.fullmatch, met)):
            return met + constant
        numbers, count = {int(name[1:]) for name in met}, self._header.variables or 0
        if 0 not in numbers and max(numbers, default=0) <= count:
            numbers = set(range(1, count + 1))
        return [f"x{number}" for number in sorted(numbers)] + constant

    def _variable(self, name: str, place: int) -> FileVariable:
        line, constraints = self._first_lines.get(name), self._model.constraints
        if name == CONSTANT and not any(place in key for each in constraints for key in each.terms):
            return FileVariable(name, line, lower=1.0, upper=1.0)
        return FileVariable(name, line, upper=1.0, is_integer=True)

    def _scaled_objective(self, places: dict[str, int]) -> Terms:
        terms = _multiplied_out([*(self._objective or []), (self._header.offset, ())], places)
        if (scale := self._header.scale) != 1:
            terms = {key: scale * coefficient for key, coefficient in terms.items()}
        return {key: self._as_float(each, self._objective_line) for key, each in terms.items()}

    def _constraint(self, comparison: _OpbConstraint, places: dict[str, int]) -> TermConstraint:
        exact, line = _multiplied_out(comparison.terms, places), comparison.line
        side = self._as_float(comparison.side - exact.pop((), 0), line)
        terms = {key: self._as_float(coefficient, line) for key, coefficient in exact.items()}
        lower = -math.inf if comparison.operator in ("<=", "≤") else side
        upper = math.inf if comparison.operator in (">=", "≥") else side
        return TermConstraint(comparison.label, terms, lower, upper)

    def _as_float(self, number: _Exact, line: int | None) -> float:
        if not -MAX_EXACT_FLOAT < number < MAX_EXACT_FLOAT:
            fault = "a coefficient or a bound comes to 2**53 or more, which float64 would round"
            raise self._source.error(line, fault)
        return float(number)

    def _unexpected(self, expected: str, statement: str, rest: str) -> FormatError:
        """`rest` is the end of the statement, from where it makes no sense."""
        found = rest.lstrip()
        self._line += statement.count("\n") - found.count("\n")
        return self._source.unexpected(self._line, expected, found or ";")

    def _error(self, message: str) -> FormatError:
        return self._source.error(self._line, message)


def _multiplied_out(terms: _Sum, places: dict[str, int]) -> dict[tuple[int, ...], _Exact]:
    """With ~x as 1 - x, and x·x as x."""
    total: dict[tuple[int, ...], _Exact] = {}
    for coefficient, literals in terms:
        if len(literals) == 1 and literals[0] in places:  # Most terms of a large file.
            lone = (places[literals[0]],)
            total[lone] = total.get(lone, 0) + coefficient
            continue
        parts = [({places[literal] for literal in literals if literal[0] != "~"}, coefficient)]
        for literal in literals:
            if literal[0] == "~":
                parts += [(factors | {places[literal[1:]]}, -share) for factors, share in parts]
        for factors, share in parts:
            key = tuple(sorted(factors))
            total[key] = total.get(key, 0) + share
    return total
