"""CPLEX's LP format, and PIP, which is the same with products of any degree."""

from __future__ import annotations

import math

from discopt.errors import FormatError
from discopt.formats._algebraic.model import FileModel, FileVariable
from discopt.formats._algebraic.reduction import as_problem
from discopt.formats._lp.names import LP_NAMES
from discopt.formats._lp.plain import TERM_PARTS
from discopt.formats._lp.size import check_rough_size
from discopt.formats._lp.tokens import INFINITY, LpToken, looks_like_model, tokens
from discopt.formats._source import INFINITE, Source, quote
from discopt.formats.problem import Problem
from discopt.objectives.popi import MAX_DEGREE
from discopt.reformulations._substitution.model import (
    BoundedVariable,
    TermConstraint,
    Terms,
    add_term,
)

_PRODUCT_OUTSIDE_BRACKETS = "LP has products only inside [ ]; for a PIP file, say --format pip"
# What each section that is not read holds.
_UNSUPPORTED = {
    "general_constraints": "a general constraint",
    "semi": "a semi-continuous variable",
    "sos": "an SOS constraint",
    "cuts": "a user cut",
    "piecewise": "a piecewise-linear objective",
}


def read_lp(source: Source, format: str) -> Problem:
    """Read as "lp" or "pip"."""
    check_rough_size(source)
    model = _LpParser(source, format == "pip").model()
    LP_NAMES.restore(model)
    return as_problem(model, format)


class _LpParser:
    def __init__(self, source: Source, any_product: bool) -> None:
        self._source, self._any_product = source, any_product
        self._model = FileModel(source)
        self._keys = self._model.keys
        self._binaries: list[FileVariable] = []
        self._tokens = tokens(source)
        self._token = self._last = next(self._tokens)

    def model(self) -> FileModel:
        model = self._model
        if not self._token.is_section("min", "max"):
            raise self._unexpected("Minimize or Maximize")
        model.sense = "min" if self._take("section").text == "min" else "max"
        self._skip("label")
        model.objective = self._sum(in_objective=True)
        while (section := self._take("section", "+, - or a new section")).text != "end":
            if section.text == "eof":
                raise self._source.error(section.line, "the file has no End: is it truncated?")
            if section.text in ("min", "max"):
                raise self._source.error(section.line, "there is a second objective")
            self._read_section(section.text)
        self._skip_closing_text()
        for variable in self._binaries:
            variable.narrow_to_binary()
        return model

    def _read_section(self, kind: str) -> None:
        while self._token.kind != "section":
            is_plain = self._token.parts
            if kind == "constraints":
                self._model.constraints.append(
                    self._plain_constraint() if is_plain else self._constraint()
                )
            elif kind == "bounds" and is_plain:
                self._plain_bound()
            elif kind == "bounds":
                self._bound()
            elif kind in _UNSUPPORTED:
                raise self._unsupported(quote(self._token.text), _UNSUPPORTED[kind])
            else:
                variable = self._model.variables[self._variable()]
                variable.is_integer = True
                if kind == "binary":
                    self._binaries.append(variable)

    def _skip_closing_text(self) -> None:
        """Notes may follow End. More of the model would be lost, as after a variable `end`."""
        while closing := self._skip("closing"):
            if looks_like_model(closing.text, self._keys):
                raise self._source.past_the_end(closing.line, closing.text, "End")

    def _plain_constraint(self) -> TermConstraint:
        name, terms, comparison, limit = self._take("line").parts
        constraint = TermConstraint(name, {})
        self._add_plain_terms(constraint.terms, terms, 1, self._any_product)
        _limit(constraint, comparison, float(limit))
        return constraint

    def _plain_bound(self) -> None:
        lower, name, upper = self._take("line").parts
        (index,) = self._keys.get(name) or self._declare(name)
        variable = self._model.variables[index]
        variable.lower, variable.upper = float(lower), float(upper)

    def _constraint(self) -> TermConstraint:
        label = self._skip("label")
        constraint = TermConstraint(label.text if label else None, self._sum())
        comparison = self._take("compare", "+, -, <=, >= or =").text
        if len(constraint.terms) == 1 and () in constraint.terms:
            self._finish_reversed(constraint, comparison)
        else:
            _limit(constraint, comparison, self._limit_value())
        if self._token.line == self._last.line and self._token.kind not in ("label", "section"):
            raise self._surplus_after(constraint)
        return constraint

    def _finish_reversed(self, constraint: TermConstraint, comparison: str) -> None:
        """Read on after the `2 <=` of `2 <= x + y`, or of `2 <= x + y <= 5`."""
        _limit(constraint, _mirrored(comparison), _or_infinite(constraint.terms[()]))
        constraint.terms = self._sum()
        if second := self._skip("compare"):
            if _direction(second.text) != _direction(comparison) or not _direction(comparison):
                raise self._source.error(second.line, "a range needs <= twice, or >= twice")
            _limit(constraint, second.text, self._limit_value())

    def _surplus_after(self, constraint: TermConstraint) -> FormatError:
        label = constraint.name
        name = "this constraint" if label is None else f"constraint {quote(label)}"
        error = self._unexpected(f"the end of {name}")
        self._skip("compare")  # The arrow may be <->.
        if self._skip("-") and self._token.text == ">":
            return self._unsupported(name, "an indicator constraint")
        return error

    def _bound(self) -> None:
        limits = []
        if self._token.kind != "name" or self._token.text.lower() in INFINITY:
            value = self._limit_value()
            limits.append((_mirrored(self._take("compare", "<=, >= or =").text), value))
        variable = self._model.variables[self._variable()]
        if self._token.text.lower() == "free" and not limits:
            self._take("name")
            variable.lower, variable.upper = -math.inf, math.inf
        elif self._token.kind == "compare" or not limits:
            limits.append((self._take("compare", "<=, >=, = or free").text, self._limit_value()))
        for comparison, value in limits:
            _limit(variable, comparison, value)

    def _limit_value(self) -> float:
        sign = self._sign() or 1
        if self._token.text.lower() in INFINITY:
            self._take("name")
            return sign * math.inf
        token = self._take("number", "a number")
        return sign * self._source.limit(token.line, token.text)

    def _sum(self, *, in_objective: bool = False, bracketed: bool = False) -> Terms:
        terms: Terms = {}
        may_multiply = self._any_product or bracketed
        sign = self._sign() or self._token.kind in ("terms", "number", "name", "[")
        while sign:
            if self._token.kind == "terms":
                self._add_plain_terms(terms, self._take("terms").text, sign, may_multiply)
            elif not bracketed and self._skip("["):
                self._add_bracket(terms, sign, in_objective)
            else:
                key, coefficient = self._term(may_multiply)
                add_term(terms, key, sign * coefficient)
            sign = self._sign() or self._token.kind == "terms"
        return terms

    def _add_plain_terms(self, terms: Terms, text: str, sign: int, may_multiply: bool) -> None:
        """`sign` stood before these terms, and so belongs to the first alone."""
        keys = self._keys
        for own_sign, number, name, second_name in TERM_PARTS.findall(text):
            key: tuple[int, ...] = keys.get(name) or self._declare(name)
            if second_name:
                if not may_multiply:
                    raise self._source.error(self._last.line, _PRODUCT_OUTSIDE_BRACKETS)
                second = keys.get(second_name) or self._declare(second_name)
                key = key + second if key <= second else second + key
            terms[key] = terms.get(key, 0.0) + sign * float(own_sign + (number or "1"))
            sign = 1

    def _add_bracket(self, terms: Terms, sign: int, in_objective: bool) -> None:
        inner = self._sum(bracketed=True)
        self._take("]", "+, - or ]")
        divisor = 2 if in_objective or self._token.kind == "/" else 1
        if divisor == 2:
            self._take("/", "/ 2 after the objective's ]")
            if self._token.kind != "number" or float(self._token.text) != 2:
                raise self._unexpected("2")
            self._take("number")
        for key, coefficient in inner.items():
            add_term(terms, key, sign * coefficient / divisor)

    def _term(self, may_multiply: bool) -> tuple[tuple[int, ...], float]:
        number = self._skip("number")
        coefficient = self._source.number(number.line, number.text) if number else 1.0
        if number and not self._skip("*") and self._token.kind != "name":
            return (), coefficient
        factors: list[int] = []
        while not factors or self._skip("*") or (self._any_product and self._token.kind == "name"):
            index, power = self._variable(), 1
            if self._skip("^"):
                token = self._take("number", "a power")
                power = self._source.count(token.line, token.text, "a power", 1, MAX_DEGREE)
            factors += [index] * power
            if len(factors) > (MAX_DEGREE if may_multiply else 1):
                fault = f"a term's degree is past the limit of {MAX_DEGREE:,}"
                raise self._source.error(
                    self._last.line, fault if may_multiply else _PRODUCT_OUTSIDE_BRACKETS
                )
        return tuple(sorted(factors)), coefficient

    def _sign(self) -> int:
        """1 or -1 for a run of signs, and 0 if there is none."""
        sign = 0
        while self._token.kind in ("+", "-"):
            sign = (sign or 1) * (1 if self._take(self._token.kind).kind == "+" else -1)
        return sign

    def _variable(self) -> int:
        token = self._take("name", "a variable")
        return (self._keys.get(token.text) or self._declare(token.text))[0]

    def _declare(self, name: str) -> tuple[int]:
        return self._model.declare(name, self._last.line)

    def _skip(self, kind: str) -> LpToken | None:
        return self._take(kind) if self._token.kind == kind else None

    def _take(self, kind: str, expected: str = "") -> LpToken:
        if self._token.kind != kind:
            raise self._unexpected(expected)
        self._last, self._token = self._token, next(self._tokens)
        return self._last

    def _unsupported(self, name: str, kind: str) -> FormatError:
        return self._source.error(self._token.line, f"{name} is {kind}, which discopt cannot solve")

    def _unexpected(self, expected: str) -> FormatError:
        found = "a new section" if self._token.kind == "section" else quote(self._token.text)
        if self._token.is_section("eof"):
            found = "the end of the file: is it truncated?"
        return self._source.error(self._token.line, f"expected {expected}, found {found}")


def _or_infinite(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value


def _direction(comparison: str) -> str:
    return comparison.strip("=")


def _mirrored(comparison: str) -> str:
    return comparison.translate(str.maketrans("<>", "><"))


def _limit(bounded: TermConstraint | BoundedVariable, comparison: str, value: float) -> None:
    if "<" not in comparison:
        bounded.lower = value
    if ">" not in comparison:
        bounded.upper = value
