"""A problem as the variables, terms and rows that a file can hold."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from discopt.box import IntegerBox
from discopt.capabilities import box_of
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.formats._algebraic.model import Row, Terms, Variable, add_term
from discopt.formats.problem import Problem
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.polynomial import PolynomialObjective, polynomial_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.result import Sense

_MAX_SPINS_IN_A_TERM = 16


class Export(NamedTuple):
    """Every variable is an integer, and every row has a finite side and no constant."""

    sense: Sense
    objective: Terms
    variables: list[Variable]
    rows: list[Row]

    def labelled_rows(self) -> Iterator[tuple[str, Row]]:
        """Each row with its name or, if it has none, with c1, c2 and so on."""
        return ((row.name or f"c{k}", row) for k, row in enumerate(self.rows, start=1))

    def degree(self) -> int:
        everything = self.objective, *(row.terms for row in self.rows)
        return max((len(key) for terms in everything for key in terms), default=0)


def export(problem: Problem) -> Export:
    """Spell the problem out, or refuse it if no file can say the same."""
    model = constrained_form(problem.objective)
    objective = problem.objective if model is None else model.unconstrained
    if box_of(objective.domain) is None:
        raise UnsupportedObjectiveError(
            "only a polynomial on a box can be written, and this problem's domain is "
            f"{type(objective.domain).__name__}"
        )
    if model is not None and model.function_rows:
        raise UnsupportedObjectiveError(
            f"{model.function_rows[0].name} is a function: only linear and polynomial constraints "
            "can be written"
        )
    polynomial, popi = polynomial_form(objective), popi_form(objective)
    form = polynomial or popi
    if form is None:
        raise UnsupportedObjectiveError("only a polynomial or POP_I objective can be written")
    terms = _popi_terms(popi) if popi is not None else _polynomial_terms(polynomial)
    names = form.names or [f"x{i + 1}" for i in range(form.domain.n)]
    ranges = zip(names, *_bounds(form.domain, model), strict=True)
    variables = [Variable(name, None, low, high, is_integer=True) for name, low, high in ranges]
    return Export(problem.sense, terms, variables, [] if model is None else list(_rows(model.rows)))


def is_binary(variable: Variable) -> bool:
    return (variable.lower, variable.upper) == (0, 1)


def spelled(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(number + 0).removesuffix(".0")


def _bounds(box: IntegerBox, model: ConstrainedObjective | None) -> tuple[list[float], list[float]]:
    if model is not None and model.stated_bounds is not None:
        return model.stated_bounds[0].tolist(), model.stated_bounds[1].tolist()
    if model is not None and model.is_unbounded:
        raise UnsupportedObjectiveError(
            "this model goes on beyond its box, and needs stated_bounds to be written"
        )
    return box.lower.tolist(), box.upper.tolist()


def _rows(rows: PolynomialRows) -> Iterator[Row]:
    key_of_column = [*((i,) for i in range(rows.n)), *rows.monomials]
    columns, coefficients = rows.matrix.indices.tolist(), rows.matrix.data.tolist()
    spans = itertools.pairwise(rows.matrix.indptr.tolist())
    sides = zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)
    for number, ((first, last), (low, high)) in enumerate(zip(spans, sides, strict=True)):
        if low == -math.inf and high == math.inf:
            continue
        terms = Terms()
        for entry in range(first, last):
            add_term(terms, key_of_column[columns[entry]], coefficients[entry])
        yield Row(rows.names[number] if rows.names else None, None, terms, low, high)


def _popi_terms(form: POPIObjective) -> Terms:
    entries = form.coupling.tocoo()
    triples = zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True)
    own = {
        (i,) * k: c for k, row in enumerate(form.powers.tolist()) for i, c in enumerate(row) if c
    }
    return own | {(i, j): c for i, j, c in triples if i < j} | {(): form.constant}


def _polynomial_terms(form: PolynomialObjective | None) -> Terms:
    """The terms in x, with each spin multiplied out as 2x - 1."""
    assert form is not None
    spins, terms = set(form.spins), Terms()
    for key, coefficient in form.terms.items():
        own, rest = [i for i in key if i in spins], [i for i in key if i not in spins]
        if len(own) > _MAX_SPINS_IN_A_TERM:
            raise ValueError(f"a term has {len(own)} spins, too many to write out in binaries")
        for size in range(len(own) + 1):
            for chosen in itertools.combinations(own, size):
                share = coefficient * 2**size * (-1) ** (len(own) - size)
                add_term(terms, tuple(sorted([*rest, *chosen])), share)
    return terms
