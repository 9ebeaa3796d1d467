"""Writing polynomials with named variables and + - * **."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import cast, overload

import numpy as np

from discopt._support.reals import REAL_TYPES, Real, plain_number
from discopt._support.validation import check_count, integer_vector
from discopt.modeling._algebraic_model import AlgebraicModel, Constraints
from discopt.modeling._axes import Pairings, joined
from discopt.modeling._big_sums import unrounded
from discopt.modeling._object_arrays import apply_ufunc
from discopt.modeling._operands import (
    BY_NAME,
    Layer,
    Scalar,
    Shaped,
    TermDict,
    table_of,
    terms_of,
)
from discopt.modeling._term_table import TermTable, value_of
from discopt.modeling._variables import Variable, new_origin
from discopt.modeling.comparison import ADVICE, Comparison, caller_wrote_the_operator
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.polynomial import PolynomialObjective
from discopt.objectives.popi import MAX_DEGREE

# From this many terms, what comes out of an array stays in a table, where arithmetic is faster.
_MIN_TABLE_TERMS = 64


class Expression(Scalar):
    """A polynomial in variables made by `integer`, `binary` and `spin`. It never changes.

    Combine expressions and numbers with + - * and **, or divide by a number. Pass the outcome to
    `minimize`, or turn it into an objective for a driver. `Expression(c)` is the constant c.
    Comparing one with <=, >= or == gives a constraint. Neither has a truth value.
    """

    # A sum only links to its larger operand, so that adding up n terms takes linear time.
    __slots__ = ("_has_table", "_parts", "_size")

    def __init__(self, constant: Real = 0) -> None:
        if not isinstance(constant, REAL_TYPES):
            raise TypeError(f"constant must be a number, got {constant!r}")
        self._parts: tuple[Layer, Expression | None] = {(): plain_number(constant)}, None
        self._has_table: bool = False
        self._size: int = 1
        self._pairings = ()

    @property
    def name(self) -> str | None:
        """The name, if this is a plain variable."""
        variable = _plain_variable(self)
        return None if variable is None else variable.name

    @overload
    def objective(
        self, variables: Iterable[Expression | Shaped] | None = None
    ) -> PolynomialObjective: ...

    @overload
    def objective(
        self, variables: Iterable[Expression | Shaped] | None = None, *, constraints: Constraints
    ) -> PolynomialObjective | ConstrainedObjective: ...

    def objective(
        self,
        variables: Iterable[Expression | Shaped] | None = None,
        *,
        constraints: Constraints = (),
    ) -> PolynomialObjective | ConstrainedObjective:
        """Build the objective, which is a `ConstrainedObjective` if there are constraints.

        Args:
            variables: The order in a point of the variables, or of whole arrays of them. None
                sorts them by name, with numbers in their natural order: x2 comes before x10.
            constraints: As for `minimize`. Their variables join those of the expression.
        """
        order = None if variables is None else list(_plain_variables(variables))
        return AlgebraicModel(self, constraints).objective(order)

    def value_at(self, named: Mapping[str, int], /) -> float:
        """The value where the variables are as `named` says. See `Result.value`."""
        if self._has_table:
            return cast("float", table_of([self]).values(named).item())
        terms = [
            (c, math.prod(value_of(variable, named) for variable in key))
            for key, c in self._terms().items()
            if c
        ]
        if all(c % 1 == 0 for c, _ in terms):
            return sum(int(c) * product for c, product in terms)
        return math.fsum(c * product for c, product in terms)

    def __add__(self, other: Expression | Real) -> Expression:
        if not isinstance(other, _OPERAND_TYPES):
            return NotImplemented
        small, large = sorted((_as_expression(other), self), key=lambda e: e._size)
        pairings = joined(large._pairings, small._pairings)
        for layer in small._layers():
            large = _make(layer, large, pairings)
        return large

    def __mul__(self, other: Expression | Real) -> Expression:
        if not isinstance(other, _OPERAND_TYPES):
            return NotImplemented
        factor = _as_expression(other)
        pairings = joined(self._pairings, factor._pairings)
        if self._has_table or factor._has_table:
            return _make(table_of([self]).times(table_of([factor])), None, pairings)
        product: TermDict = {}
        pairs = itertools.product(self._terms().items(), factor._terms().items())
        for (left, p), (right, q) in pairs:
            key = _multiply(left, right, product) if left and right else left or right
            product[key] = product.get(key, 0) + p * q
        return _make(product, None, pairings)

    def __pow__(self, power: int) -> Expression:
        check_count("a power", power, 0)
        if power > MAX_DEGREE:
            raise ValueError(f"a power must be at most {MAX_DEGREE:,}, got {power:,}")
        result = self if power else self * 0 + 1
        for _ in range(power - 1):
            result = result * self
        return result

    def __truediv__(self, divisor: Real) -> Expression:
        if not isinstance(divisor, REAL_TYPES):
            return NotImplemented
        quotient: Layer
        if self._has_table:
            quotient = table_of([self]).divided(np.array([float(divisor)]))
        else:
            quotient = {key: c / float(divisor) for key, c in self._terms().items()}
        return _make(quotient, None, self._pairings)

    def __neg__(self) -> Expression:
        return self * -1

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Expression | Real) -> Expression:
        return (
            self + -_as_expression(other) if isinstance(other, _OPERAND_TYPES) else NotImplemented
        )

    def __radd__(self, other: Real) -> Expression:
        return self.__add__(other)

    def __rsub__(self, other: Real) -> Expression:
        return (-self).__add__(other)

    def __rmul__(self, other: Real) -> Expression:
        return self.__mul__(other)

    def __bool__(self) -> bool:
        raise TypeError(f"{self!r} is neither true nor false until it is solved. {ADVICE}")

    def __eq__(self, other: object) -> Comparison:  # type: ignore[override]
        if isinstance(other, Expression) and not caller_wrote_the_operator():
            return Comparison(self, "==", other, is_lookup=True)
        return self._compare("==", other)

    def __ne__(self, other: object) -> Comparison:  # type: ignore[override]
        return self._compare("!=", other)

    def __le__(self, other: Expression | Real) -> Comparison:
        return self._compare("<=", other)

    def __ge__(self, other: Expression | Real) -> Comparison:
        return self._compare(">=", other)

    def __lt__(self, other: Expression | Real) -> Comparison:
        return self._compare("<", other)

    def __gt__(self, other: Expression | Real) -> Comparison:
        return self._compare(">", other)

    def __hash__(self) -> int:
        return id(self)

    def __reduce__(self) -> tuple[object, ...]:
        return _make, (self._terms(),)

    def __repr__(self) -> str:
        terms = [(c, key) for key, c in _first_terms(self).items() if c]
        shown = ("*".join([repr(c), *(v.name for v in key)]) for c, key in terms[:12])
        return f"<Expression {' + '.join(shown) or 0}{' + ...' * (len(terms) > 12)}>"

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> object:
        return apply_ufunc(ufunc, method, inputs, options)

    def _compare(self, operator: str, other: object) -> Comparison:
        if not isinstance(other, Expression | numbers.Number | np.bool_):
            return NotImplemented  # type: ignore[no-any-return]
        return Comparison(self, operator, other.item() if isinstance(other, np.generic) else other)

    def _layers(self) -> list[Layer]:
        return self._chain() if self._has_table else [self._terms()]

    def _chain(self) -> list[Layer]:
        """The layers as they were added, oldest first."""
        layer, rest = self._parts
        layers = [layer]
        while rest is not None:
            layer, rest = rest._parts
            layers.append(layer)
        return layers[::-1]

    def _terms(self) -> TermDict:
        first, rest = self._parts
        if rest is None and isinstance(first, dict):
            return first
        terms: TermDict = {}
        for layer in self._chain():
            for key, c in (terms_of(layer, 0) if isinstance(layer, TermTable) else layer).items():
                before = terms.get(key, 0)
                terms[key] = before + c if key else unrounded(before + c, (before, c))
        if not self._has_table:
            self._parts, self._size = (terms, None), len(terms)
        return terms


_OPERAND_TYPES = (Expression, *REAL_TYPES)


def integer(
    name: str, lower: int | Decimal | Fraction, upper: int | Decimal | Fraction
) -> Expression:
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
    return _make({(Variable(name, lower, upper, is_spin, origin=new_origin()),): 1})


def element_of(table: TermTable, position: int, pairings: Pairings = ()) -> Expression:
    """One polynomial of a table. An array's variable is the same object every time."""
    first, last = table.starts.item(position), table.starts.item(position + 1)
    if last - first >= _MIN_TABLE_TERMS:
        return _make(table.take(np.array([position])), None, pairings)
    if last - first == 1 and table.coefficients.item(first) == 1:
        factors = [number for number in table.factors[first].tolist() if number >= 0]
        if len(factors) == 1:
            return _as_element(table.catalogue.variable(factors[0]))
    return _make(terms_of(table, position), None, pairings)


def with_pairings(expression: Expression, pairings: Pairings) -> Expression:
    """The same polynomial with these pairings, even if it is a plain variable."""
    return _make(*expression._parts, pairings) if pairings else expression


def _as_element(variable: Variable) -> Expression:
    if variable.family is None:
        return _make({(variable,): 1})
    made = variable.family.expressions
    if variable.position not in made:
        made[variable.position] = _make({(variable,): 1})
    return cast("Expression", made[variable.position])


def _make(layer: Layer, rest: Expression | None = None, pairings: Pairings = ()) -> Expression:
    expression = Expression.__new__(Expression)
    expression._parts = layer, rest
    expression._pairings = pairings
    expression._has_table = isinstance(layer, TermTable) or (rest is not None and rest._has_table)
    size = len(layer.owners) if isinstance(layer, TermTable) else len(layer)
    expression._size = size + (0 if rest is None else rest._size)
    return expression


def _first_terms(expression: Expression) -> TermDict:
    """Enough terms to show, without listing a million."""
    if not expression._has_table:
        return expression._terms()
    table = table_of([expression])
    return terms_of(table.only(np.flatnonzero(table.coefficients)[:_MIN_TABLE_TERMS]), 0)


def _as_expression(value: Expression | Real) -> Expression:
    return value if isinstance(value, Expression) else Expression(value)


def _multiply(
    left: tuple[Variable, ...], right: tuple[Variable, ...], product: TermDict
) -> tuple[Variable, ...]:
    """The product of two monomials. A spin that cancels stays in `product`, with coefficient 0."""
    factors = sorted(left + right, key=BY_NAME)
    for variable in set(left).intersection(right):
        if (variable.lower, variable.upper) == (0, 1):
            factors.remove(variable)
            if variable.is_spin:
                factors.remove(variable)
                product.setdefault((variable,), 0)
    return tuple(factors)


def _plain_variable(expression: Expression) -> Variable | None:
    terms = list(expression._terms().items())
    if len(terms) != 1 or len(terms[0][0]) != 1 or terms[0][1] != 1:
        return None
    return terms[0][0][0]


def _plain_variables(given: Iterable[object]) -> Iterator[Variable]:
    for each in given:
        if isinstance(each, Shaped):
            yield from _plain_variables(np.asarray(each).flat)
        elif isinstance(each, Expression) and (variable := _plain_variable(each)) is not None:
            yield variable
        else:
            raise TypeError(f"variables must hold plain variables, got {each!r}")
