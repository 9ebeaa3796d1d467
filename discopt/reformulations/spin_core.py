"""A sparse binary quadratic without the variables whose best value follows from the others."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Floats
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives._exact import unit_exponent
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.reformulations._spins.graphs import Core, energy, point_of_spins, spin_graph, spins_of
from discopt.run import Run

__all__ = ["SpinCore"]

# With more neighbours than this, few variables go, and two good points differ in one patch that
# has no clusters. The limit on couplings keeps Python's work to seconds. See suite `clusters`.
_MAX_MEAN_DEGREE, _MAX_COUPLINGS = 12, 4_000_000
# Sums of up to this many units are neither rounded, nor taken for rounding by `spin_graph`.
_MOST_EXACT_UNITS = 2.0**36


@attrs.frozen
class SpinCore(Reformulation):
    """Eliminate each variable with up to three neighbours or one dominant coupling, repeatedly.

    Its neighbours get couplings that stand for it, so what is left is a binary quadratic with the
    same minimum. It is exact, and bounds cross it where float64 has rounded no coupling.
    """

    kind = "exact"

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a sparse quadratic of variables with two values."""
        sparse_form(objective)

    def apply(self, objective: Objective, run: Run, /) -> Restatement:
        """The way back gives each eliminated variable its best value."""
        form = sparse_form(objective)
        return run.shared_state(SpinCore, objective, lambda: _core_of(form, run))


def sparse_form(objective: Objective) -> POPIObjective:
    """The objective as a sparse binary quadratic, or an error."""
    form = popi_form(objective)
    most_couplings = min(_MAX_MEAN_DEGREE * objective.domain.n, _MAX_COUPLINGS)
    if form is None or form.domain.widths.max() != 1 or form.coupling.nnz > most_couplings:
        raise UnsupportedObjectiveError(
            f"SpinCore or ClusterSearch needs a binary quadratic with up to {_MAX_MEAN_DEGREE} "
            "neighbours for each variable, on average; use Annealing"
        )
    return form


def _core_of(form: POPIObjective, run: Run) -> Restatement:
    box, graph = form.domain, spin_graph(form)
    run.spend(0, work=costs.reducing_graph(form.coupling.nnz + box.n))
    at_lower = form(box.lower)
    core = Core(graph, at_lower - energy(graph, spins_of(box.lower, box)))
    weights = np.array([at_lower, *core.elimination.weights])
    is_exact = form.floats_are_exact and _add_exactly(
        form.powers, form.coupling.data, graph.data, weights
    )
    return Restatement(
        core.form,
        lambda x: core.point_at(spins_of(x, box)),
        lambda y: point_of_spins(core.spins_at(y), box),
        is_approximate=not is_exact,
    )


def _add_exactly(*arrays: Floats) -> bool:
    total = sum(float(np.abs(array).sum()) for array in arrays)
    return total < math.ldexp(_MOST_EXACT_UNITS, unit_exponent(*arrays))
