"""Which constrained problems are searched with weights, and so have f computed where one fails."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discopt._capabilities.forms import constrained_form
from discopt._capabilities.pricing import Pricing
from discopt._compiler.marks import is_compiled, is_compiled_callable
from discopt.capabilities import is_noisy
from discopt.protocols import Objective

if TYPE_CHECKING:
    from discopt.constraints.functions import FunctionRows
    from discopt.objectives.constrained import ConstrainedObjective


def weighable_model(objective: Objective) -> ConstrainedObjective | None:
    """The objective with its constraints, unless something rules out infeasible points."""
    model = constrained_form(objective)
    if model is None or model.keep_feasible or model.is_unbounded or is_noisy(objective):
        return None
    return model if model.rows.count or model.function_rows else None


def uncompiled_constraint(model: ConstrainedObjective) -> FunctionRows | None:
    """The first whose function compiled code cannot call."""
    functions = model.function_rows
    return next((each for each in functions if not is_compiled_callable(each.function)), None)


def has_compiled_class(model: ConstrainedObjective) -> bool:
    return is_compiled(Pricing(model.unconstrained).owner)


def is_weighed_in_python(model: ConstrainedObjective) -> bool:
    """Whether f and its constraints are users' classes, and not a black box with its guards."""
    if model.cache_capacity():
        return False
    if has_compiled_class(model) or hasattr(Pricing(model.unconstrained).owner, "group_value"):
        return True
    receivers = (getattr(each.function, "__self__", each.function) for each in model.function_rows)
    return any(map(is_objective, receivers))


def is_objective(function: object) -> bool:
    return hasattr(getattr(function, "domain", None), "random_point")
