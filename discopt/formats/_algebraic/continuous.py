"""Removing the continuous variables that writers add to an integer model."""

from __future__ import annotations

import math
import re
from collections import Counter

from discopt.formats._algebraic.model import FileModel, Row, Terms, add_term, as_bound, drop_zeros
from discopt.formats._algebraic.spelling import as_formula
from discopt.formats._source import quote

# Named after its row, unless some name has a space: then Gurobi numbers them all, as C2 or C2(1).
_GUROBI_SLACK = re.compile(r"(?:MPS_)?Rg.+|C\d+(?:\(\w+\))?")


def remove_continuous(model: FileModel) -> None:
    """Take out those that are fixed, or stand for a range or the objective. Refuse any other."""
    continuous = {i for i, variable in enumerate(model.variables) if not variable.is_integer}
    if not continuous:
        return
    model.rows = [row for row in model.rows if not _absorb_bound(model, row)]
    left = continuous - _substitute_constants(model)
    if left:
        left -= _restore_ranges(model, left)
    if left:
        left -= _substitute_levels(model, left)
    if left:
        variable = model.variables[min(left)]
        raise model.source.error(
            variable.line,
            f"variable {quote(variable.name)} is continuous, and discopt solves integer problems "
            "only: if it is a whole number, declare it as general or binary",
        )
    _renumber(model)


def _absorb_bound(model: FileModel, row: Row) -> bool:
    """If the row only bounds a continuous variable, and leaves it a value, move it there."""
    if (bound := as_bound(row)) is None:
        return False
    variable = model.variables[bound[0]]
    low, high = max(variable.lower, bound[1]), min(variable.upper, bound[2])
    if variable.is_integer or low > high:
        return False
    variable.lower, variable.upper = low, high
    return True


def _substitute_constants(model: FileModel) -> set[int]:
    """Writers carry a constant as a fixed continuous variable."""
    fixed = {
        i: v.lower
        for i, v in enumerate(model.variables)
        if not v.is_integer and v.lower == v.upper and math.isfinite(v.lower)
    }
    for index, value in fixed.items():
        model.spelling.removed[model.variables[index].name] = {(): value}
    if fixed:
        _substitute_values(model.objective, fixed)
        for row in model.rows:
            _substitute_values(row.terms, fixed)
            drop_zeros(row)
    return set(fixed)


def _substitute_values(terms: Terms, fixed: dict[int, float]) -> None:
    indices = fixed.keys()
    for key in [key for key in terms if not indices.isdisjoint(key)]:
        factor = math.prod(fixed[i] for i in key if i in fixed)
        add_term(terms, tuple(i for i in key if i not in fixed), factor * terms.pop(key))


def _uses(model: FileModel, variables: set[int]) -> Counter[int]:
    everything = model.objective, *(row.terms for row in model.rows)
    return Counter(i for terms in everything for key in terms for i in key if i in variables)


def _restore_ranges(model: FileModel, candidates: set[int]) -> set[int]:
    """Gurobi writes a ranged row as an equation, with a slack that occurs nowhere else."""
    names = model.names()
    slacks = {index for index in candidates if _GUROBI_SLACK.fullmatch(names[index])}
    if not slacks:
        return set()
    model.objective = {key: c for key, c in model.objective.items() if c}
    uses, restored = _uses(model, slacks), set()
    for row in model.rows:
        own_slacks = (key[0] for key in row.terms if len(key) == 1 and uses.get(key[0]) == 1)
        if (index := next(own_slacks, None)) is None:
            continue
        slack = model.variables[index]
        if row.lower == row.upper and math.isfinite(row.lower) and slack.lower <= slack.upper:
            model.spelling.removed[slack.name] = as_formula(
                _solved_for(index, row, row.lower), names
            )
            weight = row.terms.pop((index,))
            ends = row.lower - weight * slack.lower, row.lower - weight * slack.upper
            row.lower, row.upper = sorted(ends)
            restored.add(index)
    return restored


def _solved_for(index: int, row: Row, side: float) -> Terms:
    """The variable in terms of the others, where the row equals `side`."""
    weight = row.terms[index,]
    terms = {key: -c / weight for key, c in row.terms.items() if key != (index,)}
    add_term(terms, (), side / weight)
    return terms


def _substitute_levels(model: FileModel, candidates: set[int]) -> set[int]:
    """A level occurs twice: in the objective, and in the one row that defines it."""
    model.rows = [row for row in model.rows if (row.lower, row.upper) != (-math.inf, math.inf)]
    uses = _uses(model, candidates)
    substituted, other_rows, names = set(), [], model.names()
    for row in model.rows:
        levels = (key[0] for key in row.terms if len(key) == 1 and uses.get(key[0]) == 2)
        level = next((i for i in levels if _substitute_level(model, i, row, names)), None)
        if level is None:
            other_rows.append(row)
        else:
            substituted.add(level)
    model.rows = other_rows
    return substituted


def _substitute_level(model: FileModel, index: int, row: Row, names: list[str]) -> bool:
    """If the objective only pushes this free variable against the row, put the row for it."""
    variable, key = model.variables[index], (index,)
    cost, weight = model.objective.get(key, 0.0), row.terms[key]
    is_free = (variable.lower, variable.upper) == (-math.inf, math.inf)
    side = row.lower if (cost * weight > 0) == (model.sense == "min") else row.upper
    if not (is_free and cost and math.isfinite(side) and row.lower <= row.upper):
        return False
    del model.objective[key]
    add_term(model.objective, (), cost / weight * side)
    for other, coefficient in row.terms.items():
        if other != key:
            add_term(model.objective, other, -cost / weight * coefficient)
    model.spelling.removed[variable.name] = as_formula(_solved_for(index, row, side), names)
    return True


def _renumber(model: FileModel) -> None:
    kept = [i for i, variable in enumerate(model.variables) if variable.is_integer]
    model.variables = [model.variables[i] for i in kept]
    if kept == list(range(len(kept))):
        return
    place_of = {i: place for place, i in enumerate(kept)}.__getitem__

    def renumbered(terms: Terms) -> Terms:
        return {tuple(map(place_of, key)): coefficient for key, coefficient in terms.items()}

    model.objective = renumbered(model.objective)
    for row in model.rows:
        row.terms = renumbered(row.terms)
