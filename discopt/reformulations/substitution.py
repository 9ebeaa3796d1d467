"""Taking out the variables that the others determine."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import cast

import attrs
import numpy as np

from discopt._support.arrays import Point
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.box import IntegerBox
from discopt.capabilities import box_of
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import ConstrainedObjective, as_model
from discopt.objectives.polynomial import PolynomialObjective, polynomial_form
from discopt.objectives.popi import popi_form
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.reformulations._substitution import rules
from discopt.reformulations._substitution.model import (
    BoundedVariable,
    TermConstraint,
    TermModel,
    Terms,
    add_term,
    packed,
    terms_of,
    unpacked,
)
from discopt.run import Run

__all__ = ["Substitution"]

# In the order in which they are tried.
_RULES: tuple[rules.SubstitutionRule, ...] = (
    rules.substitute_fixed,
    rules.substitute_slacks,
    rules.substitute_levels,
)


@attrs.frozen
class Substitution(Reformulation):
    """Take fixed variables, slacks and levels out of a polynomial model on integers.

    A slack occurs in one equation alone, which becomes a range. A level occurs in the objective
    and in one constraint, which then defines it, as z does in: minimise z, with z ≥ x·y.

    A variable stays if its coefficient does not divide its constraint, if it is in a constraint
    with fractions, whose tolerance would change, or if the model lets it go beyond the box.
    """

    kind = "exact"

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a polynomial on a box, under linear and polynomial constraints."""
        model = as_model(objective)
        form = popi_form(model.unconstrained) or polynomial_form(model.unconstrained)
        if form is None or box_of(model.domain) is None or model.function_rows:
            raise UnsupportedObjectiveError(
                "Substitution needs a polynomial on a box, with no function among its constraints; "
                "search this problem as it is, as with FirstImprovement"
            )

    def apply(self, objective: Objective, run: Run, /) -> Restatement | None:
        """Return the model in the variables that stay, or None if none can go."""
        self.validate(objective)
        try:
            return _substituted(as_model(objective))
        except (OverflowError, ValueError):  # The result is past the limits of a polynomial model.
            return None


def _substituted(original: ConstrainedObjective) -> Restatement | None:
    box, model = original.domain, _exact_model(original)
    candidates, formulas = _candidates(original), rules.Formulas()
    for rule in _RULES:
        formulas |= rule(model, candidates - formulas.keys())
    # A box needs a variable, even one that nothing depends on.
    kept = [i for i in range(box.n) if i not in formulas] or [0]
    if len(kept) == box.n:
        return None
    model.keep_variables(kept)

    def back(y: Point) -> Point:
        x = dict(zip(kept, y.tolist(), strict=True))
        for i, formula in reversed(formulas.items()):
            value = sum(int(c) * math.prod(x[j] for j in key) for key, c in formula.items())
            # It is beyond the box only where y is infeasible.
            x[i] = min(max(value, int(box.lower[i])), int(box.upper[i]))
        return np.array([x[i] for i in range(box.n)], np.int64)

    restated, is_rounded = _as_objective(model, original, kept)
    return Restatement(restated, lambda x: x[kept], back, is_rounded)


def _candidates(original: ConstrainedObjective) -> set[int]:
    """The variables that the box holds in full, less those of constraints with a tolerance."""
    box, (lower, upper), rows = original.domain, original.own_bounds, original.rows
    held = np.flatnonzero((lower == box.lower) & (upper == box.upper))
    tolerant = unpacked(rows.subset(np.flatnonzero(~rows.is_whole)))
    return set(held.tolist()) - {i for each in tolerant for key in each.terms for i in key}


def _exact(number: float) -> float:
    """A fraction, with which the rules round nothing. They need no more of it than of a float."""
    return cast(float, Fraction(number)) if math.isfinite(number) else number


def _exact_model(original: ConstrainedObjective) -> TermModel:
    """Constraints with a tolerance stay in floats, as no rule will change them."""
    lower, upper = original.own_bounds
    variables = [
        BoundedVariable(lower=_exact(low), upper=_exact(high), is_integer=True)
        for low, high in zip(lower.tolist(), upper.tolist(), strict=True)
    ]
    constraints = list(unpacked(original.rows))
    for constraint in itertools.compress(constraints, original.rows.is_whole):
        constraint.terms = {key: _exact(c) for key, c in constraint.terms.items()}
        constraint.lower, constraint.upper = _exact(constraint.lower), _exact(constraint.upper)
    objective = terms_of(original.unconstrained, _exact)
    return TermModel(objective=objective, variables=variables, constraints=constraints)


def _as_objective(
    model: TermModel, original: ConstrainedObjective, kept: list[int]
) -> tuple[Objective, bool]:
    """The model in floats, and whether that has rounded it."""
    box = IntegerBox(original.domain.lower[kept], original.domain.upper[kept])
    terms = _simplified_objective(model)
    polynomial = PolynomialObjective({key: float(c) for key, c in terms.items()}, box)
    is_rounded = {key: c for key, c in terms_of(polynomial).items() if c} != terms
    if not (model.constraints or original.is_unbounded):
        return polynomial, is_rounded
    for constraint in model.constraints:
        is_rounded |= _round_to_floats(constraint)
    lower, upper = original.own_bounds
    restated = ConstrainedObjective(
        polynomial,
        packed(len(kept), model.constraints),
        is_unbounded=original.is_unbounded,
        stated_bounds=(lower[kept], upper[kept]) if original.is_unbounded else None,
    )
    return restated, is_rounded


def _simplified_objective(model: TermModel) -> Terms:
    """With no zeros, and x for each power of a binary x. A polynomial would add those in floats."""
    bits = {i for i, each in enumerate(model.variables) if each.lower >= 0 and each.upper <= 1}
    terms = Terms()
    for key, coefficient in model.objective.items():
        factors = [*bits.intersection(key), *(i for i in key if i not in bits)]
        add_term(terms, tuple(sorted(factors)), coefficient)
    return {key: c for key, c in terms.items() if c}


def _round_to_floats(constraint: TermConstraint) -> bool:
    """Return whether it has integers too large to stay exact, and so gains a tolerance."""
    constant = constraint.terms.pop((), 0)
    sides = constraint.lower - constant, constraint.upper - constant
    integers = [each for each in (*sides, *constraint.terms.values()) if isinstance(each, Fraction)]
    constraint.terms = {key: float(c) for key, c in constraint.terms.items()}
    constraint.lower, constraint.upper = map(float, sides)
    return any(abs(each) >= MAX_EXACT_FLOAT for each in integers)
