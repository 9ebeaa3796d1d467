"""The LP relaxation of a linear model. A worker solves it once, whichever parts ask for it."""

from __future__ import annotations

import numpy as np

from discopt._solvers.highs import SimplexLP
from discopt._support.arrays import Floats
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.run import Run


def root_lp(model: ConstrainedObjective, run: Run) -> SimplexLP:
    """The worker's one solver of this linear model's LP, as presolved. No part may change it."""

    def state() -> SimplexLP:
        lower, upper = model.presolved.within(model.domain)
        return SimplexLP(slopes_of(model), lower, upper, model.presolved.rows, run)

    return run.state(SimplexLP, model, state)


def linear_form(model: ConstrainedObjective) -> POPIObjective | None:
    """f, if it is linear. A binary variable's square counts as the variable."""
    form = popi_form(model.unconstrained)
    if form is None or form.coupling.nnz or form.powers[3:].any():
        return None
    is_binary = (form.domain.lower >= 0) & (form.domain.upper <= 1)
    return None if form.powers[2, ~is_binary].any() else form


def slopes_of(model: ConstrainedObjective) -> Floats:
    """Those of f if it is linear, and otherwise zeros."""
    form = linear_form(model)
    return np.zeros(model.domain.n) if form is None else form.powers[1] + form.powers[2]
