"""Turning the constraints that users pass into rows."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias

from discopt.constraints.functions import FunctionRows
from discopt.constraints.rows import PolynomialRows, checked_sides

# A dict compares with 0, which gives a relative tolerance nothing to go by.
_DICT_TOLERANCE = 1e-9


class _ScipyConstraint(Protocol):
    @property
    def lb(self) -> object: ...

    @property
    def ub(self) -> object: ...


NumericConstraint: TypeAlias = (
    PolynomialRows | FunctionRows | _ScipyConstraint | Mapping[str, object]
)
"""One of SciPy's constraints, as an object or a dict, or rows that are ready."""


def as_rows(
    constraints: NumericConstraint | Iterable[NumericConstraint], n: int, dtype: type
) -> tuple[PolynomialRows, list[FunctionRows]]:
    """The cheap rows as one block, and those of functions, which get points of this type."""
    blocks, functions = [], []
    for number, constraint in enumerate(flattened(constraints)):
        name = f"constraints[{number}]"
        if _is_scipy(constraint, "LinearConstraint"):
            constraint = PolynomialRows(constraint.A, constraint.lb, constraint.ub)
        elif _is_scipy(constraint, "Bounds"):
            constraint = _bound_rows(constraint, n)
        elif is_scipy_dict(constraint):
            constraint = _function_rows(constraint, name, dtype)
        elif _is_scipy(constraint, "NonlinearConstraint"):
            constraint = FunctionRows(constraint.fun, constraint.lb, constraint.ub, name, dtype)
        if isinstance(constraint, FunctionRows):
            functions.append(constraint)
        elif not isinstance(constraint, PolynomialRows):
            raise TypeError(f"{name} is not a constraint: {_advice(constraint)}")
        elif constraint.n != n:
            raise ValueError(f"{name} has {constraint.n} columns, and the problem {n} variables")
        else:
            blocks.append(constraint)
    return PolynomialRows.stacked(n, blocks), functions


def flattened(constraints: Any) -> Iterator[Any]:
    """The items of nested lists, tuples and generators, or else the one thing itself."""
    if isinstance(constraints, list | tuple | Iterator):
        for each in constraints:
            yield from flattened(each)
    else:
        yield constraints


def is_scipy_dict(constraint: object) -> bool:
    """Whether this is meant as a constraint such as `{"type": "ineq", "fun": g}`."""
    return isinstance(constraint, Mapping) and ("type" in constraint or "fun" in constraint)


def _function_rows(constraint: Mapping[str, Any], name: str, dtype: type) -> FunctionRows:
    kind, function = constraint.get("type"), constraint.get("fun")
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', got {kind!r}")
    if not callable(function):
        raise TypeError(f"{name}['fun'] must be a function, got {function!r}")
    bound = functools.partial(_called_with, function, tuple(constraint.get("args", ())))
    upper = 0.0 if kind.lower() == "eq" else math.inf
    return FunctionRows(bound, 0.0, upper, name, dtype, room=_DICT_TOLERANCE)


def _called_with(function: Callable[..., Any], args: tuple[object, ...], x: object) -> Any:
    return function(x, *args)


def _bound_rows(bounds: Any, n: int) -> PolynomialRows:
    from scipy import sparse

    return PolynomialRows(sparse.eye_array(n), *checked_sides(bounds.lb, bounds.ub, n))


def _is_scipy(constraint: Any, kind: str) -> bool:
    optimize = sys.modules.get("scipy.optimize")
    return optimize is not None and isinstance(constraint, getattr(optimize, kind))


def _advice(given: object) -> str:
    if isinstance(given, bool):
        return f"it is {given}, so the comparison had no variable in it"
    kinds = "a comparison of expressions, a LinearConstraint or a NonlinearConstraint"
    return f"pass {kinds}, not {given!r:.60}"
