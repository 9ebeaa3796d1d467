"""Problems with constraints. Every value is recomputed from the point, outside the solver."""

import math

import lp_models
import numpy as np
import row_families
import row_instances
from report import heading, row
from row_instances import Entry, entries
from scipy.optimize import LinearConstraint

import discopt as do

SECONDS = 10
_QUICK_FILES = 3
# Gurobi proves the same optimum as we do, -23.998559, and no point is given for the listed value.
_LISTED_PAST_THE_OPTIMUM = {"QPLIB_10061"}
_COLUMNS = "Instance", "Listed", "Value", "Gap", "Seconds", "Stopped by"


def structured_rows(library, quick):
    """Models stated from matrices, and files that are awkward to search."""
    for subfolder, title, parse, seconds in (
        ("qkp", "Quadratic knapsacks", row_instances.quadratic_knapsack, 1),
        ("maxdiv", "Maximum diversity", row_instances.diversity, SECONDS),
        ("mknap", "Multidimensional knapsacks", row_instances.multiple_knapsack, SECONDS),
    ):
        heading(f"{title}, {seconds} s", *_COLUMNS)
        for entry in some(library, subfolder, quick):
            _solve_selection(entry, parse(entry.path), seconds)
    heading(f"Wide, large and infeasible models, {SECONDS} s", *_COLUMNS)
    for entry in some(library, "awkward", quick):
        _solve_file(entry)
    heading("Models with equations, 1 s", *_COLUMNS)
    for name, best in list(row_families.BEST_VALUES.items())[: _QUICK_FILES if quick else None]:
        _solve_equations(Entry(name, None, "min", best), row_families.make(name))


def pseudo_boolean(library, quick):
    heading(f"OPB files, {SECONDS} s", *_COLUMNS)
    for entry in some(library, "opb", quick):
        goal = {"prove": True} if entry.listed is None else {"target": entry.target}
        result = do.read(entry.path).solve(time_limit=SECONDS, seed=0, **goal)
        _report(entry, result, row_instances.opb_value(entry.path, result.named))


def some(library, subfolder, quick):
    return entries(library.models, subfolder)[: _QUICK_FILES if quick else None]


def _solve_file(entry):
    result = do.read(entry.path).solve(time_limit=SECONDS, target=entry.target, seed=0)
    _report(entry, result, lp_models.read(entry.path).value(dict(result.named)))


def _solve_selection(entry, model, seconds):
    rows = LinearConstraint(model.A, model.lower, model.upper)
    result = do.maximize(
        do.qubo(model.Q), constraints=[rows], time_limit=seconds, target=entry.target, seed=0
    )
    _report(entry, result, model.value(result.x))


def _solve_equations(entry, model):
    box = do.IntegerBox(np.zeros_like(model.upper), model.upper)
    f = do.POPIObjective(2 * model.Q, model.c, domain=box)
    rows = LinearConstraint(model.A, model.b, model.b)
    result = do.minimize(f, constraints=[rows], time_limit=1, target=entry.target, seed=0)
    x = result.x
    is_feasible = (model.A @ x == model.b).all() and ((x >= 0) & (x <= model.upper)).all()
    _report(entry, result, float(x @ model.Q @ x + model.c @ x) if is_feasible else None)


def _report(entry, result, value):
    """Print the line of a result whose point has this value, and mark any false claim in it."""
    gap = "" if entry.listed is None else f"{entry.gap(value):.3%}"
    ending = str(result.stop_reason)
    if (fault := false_claim(entry, result, value)) is not None:
        ending += f", WRONG: {fault}"
    row(entry.name, shown(entry.listed), shown(value), gap, f"{result.elapsed:.2f}", ending)


def false_claim(entry, result, value):
    if result.feasible != (value is not None):
        return f"feasible is {result.feasible}"
    if value is not None and not math.isclose(result.fun, value, rel_tol=1e-9, abs_tol=1e-6):
        return f"fun is {result.fun}"
    if entry.listed is not None and result.stop_reason == "infeasible":
        return "a feasible point is listed"
    claim = value if result.proven else result.bound
    is_held = entry.listed is not None and entry.name not in _LISTED_PAST_THE_OPTIMUM
    if is_held and claim is not None and not entry.is_reached(claim):
        return "a better point is listed"
    return None


def shown(value):
    return "none" if value is None else f"{value:.10g}"
