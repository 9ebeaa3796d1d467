"""The rules by which a variable leaves a model, with the optimum kept.

A rule edits the model in place, takes out only candidates, and returns a formula for each that it
took out, in order. A formula holds only variables that were still there, so the last is worked out
first. The arithmetic is that of the model's numbers: exact for fractions, and rounded for floats.
Saved results hash what reading makes of a file, so the order of the operations must stay.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable

from discopt.reformulations._substitution.model import TermConstraint, TermModel, Terms, add_term

Formulas = dict[int, Terms]
SubstitutionRule = Callable[[TermModel, set[int]], Formulas]


def substitute_fixed(model: TermModel, candidates: set[int]) -> Formulas:
    """A variable whose bounds meet is a constant."""
    variables = ((i, model.variables[i]) for i in sorted(candidates))
    fixed = {i: v.lower for i, v in variables if v.lower == v.upper and math.isfinite(v.lower)}
    if fixed:
        _substitute_values(model.objective, fixed)
        for constraint in model.constraints:
            _substitute_values(constraint.terms, fixed)
            constraint.drop_zeros()
    return {index: {(): value} for index, value in fixed.items()}


def substitute_slacks(model: TermModel, candidates: set[int]) -> Formulas:
    """A slack occurs in one equation and nowhere else. Without it, the equation is a range."""
    if not candidates:
        return {}
    model.objective = {key: c for key, c in model.objective.items() if c}
    uses, formulas = _uses(model, candidates), Formulas()
    for constraint in model.constraints:
        side = constraint.lower
        if side != constraint.upper or not math.isfinite(side):
            continue
        slacks = _linear_variables(constraint, uses, 1)
        index = next((i for i in slacks if _can_solve_for(model, i, constraint, side)), None)
        if index is not None and (slack := model.variables[index]).lower <= slack.upper:
            formulas[index] = _solved_for(index, constraint, side)
            _make_range(constraint, index, side, slack.lower, slack.upper)
    return formulas


def substitute_levels(model: TermModel, candidates: set[int]) -> Formulas:
    """A level occurs twice: in the objective, which pushes it against the one constraint on it."""
    if not candidates:
        return {}
    model.constraints = [each for each in model.constraints if not each.is_free]
    uses, formulas = _uses(model, candidates), Formulas()
    for constraint in model.constraints:
        for index in _linear_variables(constraint, uses, 2):
            if (formula := _substitute_level(model, index, constraint)) is not None:
                formulas[index] = formula
                if not constraint.is_free:  # Its terms are now in the objective as well.
                    uses.update(i for key in constraint.terms for i in key if i in candidates)
                break
    model.constraints = [each for each in model.constraints if not each.is_free]
    return formulas


def _substitute_values(terms: Terms, fixed: dict[int, float]) -> None:
    indices = fixed.keys()
    for key in [key for key in terms if not indices.isdisjoint(key)]:
        factor = math.prod(fixed[i] for i in key if i in fixed)
        add_term(terms, tuple(i for i in key if i not in fixed), factor * terms.pop(key))


def _substitute_level(model: TermModel, index: int, constraint: TermConstraint) -> Terms | None:
    key, is_minimising = (index,), model.sense == "min"
    cost, weight = model.objective.get(key, 0), constraint.terms[key]
    side = constraint.lower if (cost * weight > 0) == is_minimising else constraint.upper
    meets_side = cost and math.isfinite(side) and constraint.lower <= constraint.upper
    if not (meets_side and _can_solve_for(model, index, constraint, side)):
        return None
    formula = _solved_for(index, constraint, side)
    low, high = _binding_bounds(model, index, formula)
    bound_ahead = low if (cost > 0) == is_minimising else high
    if math.isfinite(bound_ahead) and constraint.lower < constraint.upper:
        return None  # The level may stop at its own bound, short of the side.
    _make_range(constraint, index, side, low, high)
    del model.objective[key]
    add_term(model.objective, (), cost / weight * side)
    for other, coefficient in constraint.terms.items():
        add_term(model.objective, other, -cost / weight * coefficient)
    return formula


def _uses(model: TermModel, variables: set[int]) -> Counter[int]:
    return Counter(i for key in model.products() for i in key if i in variables)


def _linear_variables(constraint: TermConstraint, uses: Counter[int], count: int) -> list[int]:
    """Those with a linear term here, and this many uses in all."""
    return [key[0] for key in constraint.terms if len(key) == 1 and uses.get(key[0]) == count]


def _can_solve_for(model: TermModel, index: int, constraint: TermConstraint, side: float) -> bool:
    """An integer's formula must give an integer whatever the other integers are."""
    if not model.variables[index].is_integer:
        return True
    weight = constraint.terms[index,]
    return side % weight == 0 and all(c % weight == 0 for c in constraint.terms.values())


def _solved_for(index: int, constraint: TermConstraint, side: float) -> Terms:
    """The variable in terms of the others, where the constraint is at `side`."""
    weight = constraint.terms[index,]
    terms = {key: -c / weight for key, c in constraint.terms.items() if key != (index,)}
    add_term(terms, (), side / weight)
    return terms


def _make_range(
    constraint: TermConstraint, index: int, side: float, low: float, high: float
) -> None:
    """Have the constraint say only that the variable's formula is from `low` to `high`."""
    weight = constraint.terms.pop((index,))
    constraint.lower, constraint.upper = sorted((side - weight * low, side - weight * high))


def _binding_bounds(model: TermModel, index: int, formula: Terms) -> tuple[float, float]:
    """The variable's bounds, with infinity for any that the formula cannot pass."""
    variable = model.variables[index]
    if variable.is_free:
        return -math.inf, math.inf
    ranges = [_term_range(model, key, coefficient) for key, coefficient in formula.items()]
    least, greatest = map(sum, zip(*ranges, strict=True))
    return (
        variable.lower if least < variable.lower else -math.inf,
        variable.upper if greatest > variable.upper else math.inf,
    )


def _term_range(model: TermModel, key: tuple[int, ...], coefficient: float) -> tuple[float, float]:
    low = high = coefficient
    for index, run in itertools.groupby(key):
        variable, power = model.variables[index], len(list(run))
        nearest_to_zero = min(max(0, variable.lower), variable.upper)
        factors = [each**power for each in (variable.lower, nearest_to_zero, variable.upper)]
        # Zero times an infinite bound is zero.
        ends = [end * each if end and each else 0 for end in (low, high) for each in factors]
        low, high = min(ends), max(ends)
    return low, high
