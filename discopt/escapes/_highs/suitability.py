"""Which objectives can be stated to HiGHS, and which are worth it."""

from __future__ import annotations

import numpy as np

from discopt.constraints._presolve import Presolved
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import constrained_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective

# Past this, HiGHS gets nowhere within a slice.
_MAX_SUITED_NONZEROS = 2_000_000
# With no more products than this to a variable, f is nearly linear. With more, annealing makes
# better use of the time (suite `race`).
_FEW_PRODUCTS = 3


def require_form(objective: Objective, part: str) -> tuple[POPIObjective, Presolved]:
    """f and its constraints, or an error that says what is in the way."""
    form = _form(objective)
    if isinstance(form, str):
        raise UnsupportedObjectiveError(f"{part} needs {form}; use KickEscape")
    return form


def is_worth_highs(objective: Objective) -> bool:
    """Whether the escapes that use HiGHS accept this objective, and are likely to earn their time.

    The constraints must be linear. f must be nearly so, unless the constraints are those of a flow.
    """
    form = _form(objective)
    if isinstance(form, str):
        return False
    f, rows = form[0], form[1].rows
    if rows.monomials or not 0 < rows.matrix.nnz <= _MAX_SUITED_NONZEROS:
        return False
    return f.coupling.nnz // 2 <= _FEW_PRODUCTS * rows.n or _has_balances(rows)


def is_flow(objective: Objective) -> bool:
    """Whether the constraints are mostly those of a flow, whose LP tends to be integral."""
    constrained = constrained_form(objective)
    return constrained is not None and _has_balances(constrained.rows)


def _form(objective: Objective) -> tuple[POPIObjective, Presolved] | str:
    """f and its constraints, or else what is needed and missing."""
    constrained = constrained_form(objective)
    if constrained is None:
        return "a ConstrainedObjective"
    f = popi_form(constrained.unconstrained)
    if f is None:
        return "a linear, quadratic or POP_I objective on an IntegerBox"
    if constrained.function_rows or (np.diff(constrained.rows.factor_starts) > 2).any():
        return "constraints that are linear or quadratic expressions"
    return f, constrained.presolved


def _has_balances(rows: PolynomialRows) -> bool:
    """Whether most constraints equate inflow with outflow, so that changes run in cycles."""
    is_equation = rows.lower == rows.upper
    if 2 * is_equation.sum() <= rows.count:
        return False
    has_inflow, has_outflow = ((sign * rows.matrix > 0).sum(axis=1) > 0 for sign in (1, -1))
    return bool((is_equation & has_inflow & has_outflow).mean() > 0.5)
