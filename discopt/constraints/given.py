"""Turning the constraints that users pass into rows."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import Any, Protocol, TypeAlias

from discopt.constraints.functions import FunctionRows
from discopt.constraints.rows import PolynomialRows


class _ScipyConstraint(Protocol):
    @property
    def lb(self) -> object: ...

    @property
    def ub(self) -> object: ...


NumericConstraint: TypeAlias = PolynomialRows | FunctionRows | _ScipyConstraint
"""A SciPy `LinearConstraint` or `NonlinearConstraint`, or rows that are ready."""


def as_rows(
    constraints: NumericConstraint | Iterable[NumericConstraint], n: int, dtype: type
) -> tuple[PolynomialRows, list[FunctionRows]]:
    """The cheap rows as one block, and those of functions, which get points of this type."""
    blocks, functions = [], []
    for number, constraint in enumerate(flattened(constraints)):
        name = f"constraints[{number}]"
        if _is_scipy(constraint, "LinearConstraint"):
            constraint = PolynomialRows(constraint.A, constraint.lb, constraint.ub)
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


def _is_scipy(constraint: Any, kind: str) -> bool:
    optimize = sys.modules.get("scipy.optimize")
    return optimize is not None and isinstance(constraint, getattr(optimize, kind))


def _advice(given: object) -> str:
    if isinstance(given, bool):
        return f"it is {given}, so the comparison had no variable in it"
    kinds = "a comparison of expressions, a LinearConstraint or a NonlinearConstraint"
    return f"pass {kinds}, not {given!r:.60}"
