"""Writing polynomials with named variables and + - * **."""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from discopt._support.validation import check_count, integer_vector
from discopt.box import IntegerBox
from discopt.objectives.comparison import ADVICE, Comparison, caller_wrote_the_operator
from discopt.objectives.polynomial import PolynomialObjective
from discopt.objectives.popi import MAX_DEGREE


class _Variable(NamedTuple):
    name: str
    lower: int
    upper: int
    is_spin: bool


_Terms: TypeAlias = dict[tuple[_Variable, ...], float]


class Expression:
    """A polynomial in variables made by `integer`, `binary` and `spin`. It never changes.

    Combine expressions and numbers with + - * and **, or divide by a number. Pass the outcome to
    `minimize`, or turn it into an objective for a driver. `Expression(c)` is the constant c.
    An expression has no truth value, and comparing one gives a `Comparison`, which has none either.
    """

    # A sum only links to its larger operand, so that adding up n terms takes linear time.
    __slots__ = ("_parts", "_size")

    def __init__(self, constant: float = 0) -> None:
        if not isinstance(constant, numbers.Real):
            raise TypeError(f"constant must be a number, got {constant!r}")
        number = int(constant) if isinstance(constant, numbers.Integral) else float(constant)
        self._parts: tuple[_Terms, Expression | None] = {(): number}, None
        self._size: int = 1

    @property
    def name(self) -> str | None:
        """The name, if this is a plain variable."""
        variable = _plain_variable(self)
        return None if variable is None else variable.name

    def objective(self, variables: Iterable[Expression] | None = None) -> PolynomialObjective:
        """Build the objective.

        Args:
            variables: The order of the variables in a point. None sorts them by name, with
                numbers in their natural order: x2 comes before x10.
        """
        terms = self._terms()
        used = set(itertools.chain.from_iterable(terms))
        if variables is None:
            order = sorted(used, key=lambda v: (_natural(v.name), v))
        else:
            order = [_single_variable(variable) for variable in variables]
            if missing := used - set(order):
                raise ValueError(f"variables leaves out {min(missing).name!r}")
        if not order:
            raise ValueError("the expression has no variables")
        seen: set[str] = set()
        for variable in order:
            if variable.name in seen:
                raise ValueError(f"two variables are named {variable.name!r}")
            seen.add(variable.name)
        place = {variable: i for i, variable in enumerate(order)}
        return PolynomialObjective(
            {tuple(map(place.__getitem__, key)): c for key, c in terms.items()},
            IntegerBox([v.lower for v in order], [v.upper for v in order]),
            names=[v.name for v in order],
            spins=[i for i, v in enumerate(order) if v.is_spin],
        )

    def __add__(self, other: Expression | float) -> Expression:
        if not isinstance(other, Expression | numbers.Real):
            return NotImplemented
        small, large = sorted((_as_expression(other), self), key=lambda e: e._size)
        return _make(small._terms(), large)

    def __mul__(self, other: Expression | float) -> Expression:
        if not isinstance(other, Expression | numbers.Real):
            return NotImplemented
        product: _Terms = {}
        pairs = itertools.product(self._terms().items(), _as_expression(other)._terms().items())
        for (left, p), (right, q) in pairs:
            key = _multiply(left, right, product) if left and right else left or right
            product[key] = product.get(key, 0) + p * q
        return _make(product)

    def __pow__(self, power: int) -> Expression:
        check_count("a power", power, 0)
        if power > MAX_DEGREE:
            raise ValueError(f"a power must be at most {MAX_DEGREE:,}, got {power:,}")
        result = self if power else self * 0 + 1
        for _ in range(power - 1):
            result = result * self
        return result

    def __truediv__(self, divisor: float) -> Expression:
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        return _make({key: c / float(divisor) for key, c in self._terms().items()})

    def __neg__(self) -> Expression:
        return self * -1

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Expression | float) -> Expression:
        return (
            self + -_as_expression(other)
            if isinstance(other, Expression | numbers.Real)
            else NotImplemented
        )

    def __radd__(self, other: float) -> Expression:
        return self.__add__(other)

    def __rsub__(self, other: float) -> Expression:
        return (-self).__add__(other)

    def __rmul__(self, other: float) -> Expression:
        return self.__mul__(other)

    def __bool__(self) -> bool:
        raise TypeError(f"{self!r} is neither true nor false until it is solved. {ADVICE}")

    def __eq__(self, other: object) -> Comparison:  # type: ignore[override]
        if isinstance(other, Expression) and not caller_wrote_the_operator():
            return Comparison(self, "==", other, is_lookup=True)
        return self._compare("==", other)

    def __ne__(self, other: object) -> Comparison:  # type: ignore[override]
        return self._compare("!=", other)

    def __le__(self, other: Expression | float) -> Comparison:
        return self._compare("<=", other)

    def __ge__(self, other: Expression | float) -> Comparison:
        return self._compare(">=", other)

    def __lt__(self, other: Expression | float) -> Comparison:
        return self._compare("<", other)

    def __gt__(self, other: Expression | float) -> Comparison:
        return self._compare(">", other)

    def __hash__(self) -> int:
        return id(self)

    def __reduce__(self) -> tuple[object, ...]:
        return _make, (self._terms(),)

    def __repr__(self) -> str:
        terms = [(c, key) for key, c in self._terms().items() if c]
        shown = ("*".join([repr(c), *(v.name for v in key)]) for c, key in terms[:12])
        return f"<Expression {' + '.join(shown) or 0}{' + ...' * (len(terms) > 12)}>"

    def _compare(self, operator: str, other: object) -> Comparison:
        if not isinstance(other, Expression | numbers.Number | np.bool_):
            return NotImplemented  # type: ignore[no-any-return]
        return Comparison(self, operator, other)

    def _terms(self) -> _Terms:
        terms, rest = self._parts
        if rest is not None:
            layers = [terms]
            while rest is not None:
                terms, rest = rest._parts
                layers.append(terms)
            terms = {}
            for layer in reversed(layers):
                for key, c in layer.items():
                    terms[key] = terms.get(key, 0) + c
            self._parts, self._size = (terms, None), len(terms)
        return terms


def integer(name: str, lower: int, upper: int) -> Expression:
    """A variable from `lower` to `upper` inclusive."""
    low, high = integer_vector(f"the bounds of {name!r}", [lower, upper]).tolist()
    if low > high:
        raise ValueError(f"{name!r} has no values: lower = {low} > upper = {high}")
    return _variable(name, low, high, False)


def binary(name: str) -> Expression:
    """A variable that is 0 or 1."""
    return _variable(name, 0, 1, False)


def spin(name: str) -> Expression:
    """A variable that is -1 or 1. `Result.named` shows it so, and `Result.x` as 0 or 1."""
    return _variable(name, 0, 1, True)


def _variable(name: str, lower: int, upper: int, is_spin: bool) -> Expression:
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, got {name!r}")
    return _make({(_Variable(name, lower, upper, is_spin),): 1})


def _make(terms: _Terms, rest: Expression | None = None) -> Expression:
    expression = Expression.__new__(Expression)
    expression._parts = terms, rest
    expression._size = len(terms) + (0 if rest is None else rest._size)
    return expression


def _as_expression(value: Expression | float) -> Expression:
    return value if isinstance(value, Expression) else Expression(value)


def _multiply(
    left: tuple[_Variable, ...], right: tuple[_Variable, ...], product: _Terms
) -> tuple[_Variable, ...]:
    """The product of two monomials. A spin that cancels stays in `product`, with coefficient 0."""
    factors = sorted(left + right)
    for variable in set(left).intersection(right):
        if (variable.lower, variable.upper) == (0, 1):
            factors.remove(variable)
            if variable.is_spin:
                factors.remove(variable)
                product.setdefault((variable,), 0)
    return tuple(factors)


def _plain_variable(expression: Expression) -> _Variable | None:
    terms = list(expression._terms().items())
    if len(terms) != 1 or len(terms[0][0]) != 1 or terms[0][1] != 1:
        return None
    return terms[0][0][0]


def _single_variable(expression: Expression) -> _Variable:
    variable = _plain_variable(expression) if isinstance(expression, Expression) else None
    if variable is None:
        raise TypeError(f"variables must hold plain variables, got {expression!r}")
    return variable


def _natural(name: str) -> list[str | int]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d{1,18})", name))]
