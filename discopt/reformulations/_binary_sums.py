"""The kind of model that the searches for counts and for one-hot constraints start from."""

from __future__ import annotations

from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import constrained_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective


def form_and_sums(objective: Objective) -> tuple[POPIObjective, PolynomialRows] | None:
    """f and its constraints, if it is a quadratic of 0/1 variables under plain sums of them."""
    model = constrained_form(objective)
    form = None if model is None else popi_form(model.unconstrained)
    if model is None or form is None or model.function_rows:
        return None
    rows, box = model.rows, model.domain
    is_binary = not box.lower.any() and (box.upper == 1).all()
    are_sums = rows.count and not rows.monomials and (rows.matrix.data == 1).all()
    return (form, rows) if is_binary and are_sums else None
