"""The text of a QPLIB file."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from discopt.formats._algebraic.aliases import QPLIB_NAMES
from discopt.formats._algebraic.export import Export, is_binary, spelled
from discopt.formats._algebraic.model import Terms

_INFINITY = "1.0E+20"


def qplib_lines(model: Export) -> Iterator[str]:
    """The lines of a model of degree 2 at most."""
    variables, rows, objective = model.variables, model.rows, model.objective
    names, notes = QPLIB_NAMES.variables([variable.name for variable in variables])
    labels, row_notes = QPLIB_NAMES.rows([name for name, _ in model.labelled_rows()])
    products = _products(objective)
    row_products = [
        f"{k} {entry}" for k, row in enumerate(rows, 1) for entry in _products(row.terms)
    ]
    row_linear = [f"{k} {entry}" for k, row in enumerate(rows, 1) for entry in _linear(row.terms)]
    all_binary = all(map(is_binary, variables))

    yield from notes + row_notes
    yield "problem"
    yield _problem_type(model, bool(products), all_binary, bool(row_products))
    yield f"{model.sense}imize"
    yield f"{len(variables)} # variables"
    if rows:
        yield f"{len(rows)} # constraints"
    if products:
        yield from _counted(products, "quadratic terms of the objective")
    linear = [objective.get((i,), 0.0) for i in range(len(variables))]
    yield from _vector(linear, "linear terms of the objective")
    yield f"{spelled(float(objective.get((), 0.0)))} # constant of the objective"
    if row_products:
        yield from _counted(row_products, "quadratic terms of the constraints")
    if rows:
        yield from _counted(row_linear, "linear terms of the constraints")
    yield f"{_INFINITY} # infinity"
    if rows:
        yield from _vector([row.lower for row in rows], "left-hand sides")
        yield from _vector([row.upper for row in rows], "right-hand sides")
    if not all_binary:
        yield from _vector([variable.lower for variable in variables], "lower bounds")
        yield from _vector([variable.upper for variable in variables], "upper bounds")
    yield from _vector([0.0], "starting values")
    if rows:
        yield from _vector([0.0], "constraint duals")
    yield from _vector([0.0], "bound duals")
    yield from _counted(_own_names(names, "x"), "variable names")
    yield from _counted(_own_names(labels, "c"), "constraint names")


def _problem_type(model: Export, has_products: bool, all_binary: bool, rows_multiply: bool) -> str:
    """A letter each for the objective, the variables and the constraints."""
    objective = "Q" if has_products else "L"
    variables = "B" if all_binary else "I"
    if not model.rows:
        return objective + variables + ("N" if all_binary else "B")
    return objective + variables + ("Q" if rows_multiply else "L")


def _products(terms: Terms) -> list[str]:
    """The lower triangle. An entry v stands for ½·v·x_i·x_j."""
    pairs = ((key, c) for key, c in terms.items() if len(key) == 2)
    return [f"{j + 1} {i + 1} {spelled(2 * c)}" for (i, j), c in pairs]


def _linear(terms: Terms) -> list[str]:
    return [f"{key[0] + 1} {spelled(c)}" for key, c in terms.items() if len(key) == 1]


def _own_names(names: list[str], prefix: str) -> list[str]:
    """Those that a reader would not give by default."""
    return [f"{k} {name}" for k, name in enumerate(names, 1) if name != f"{prefix}{k}"]


def _vector(values: Sequence[float], what: str) -> list[str]:
    """The commonest value, and then the others."""
    default = Counter(values).most_common(1)[0][0]
    others = [f"{k} {_number(value)}" for k, value in enumerate(values, 1) if value != default]
    return [f"{_number(default)} # default for {what}", *_counted(others, f"other {what}")]


def _counted(entries: list[str], what: str) -> list[str]:
    return [f"{len(entries)} # {what}", *entries]


def _number(value: float) -> str:
    return "-" * (value < 0) + _INFINITY if math.isinf(value) else spelled(value)
