"""Named compositions. Each is a plain `GlobalDriver`, to print or change with `attrs.evolve`."""

from __future__ import annotations

from discopt._defaults.certificates import default_certificate
from discopt._defaults.searches import search_and_escape
from discopt.capabilities import is_noisy
from discopt.certificates.sc1 import SC1Certificate
from discopt.driver import GlobalDriver
from discopt.errors import UnsupportedObjectiveError
from discopt.escapes.fr import FrEscape
from discopt.neighborhoods._choice import names_its_moves
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.neighborhoods.repair import RepairNeighborhood
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Objective
from discopt.run import check_objective
from discopt.searches.nc1 import NC1Descent
from discopt.searches.steepest import SteepestDescent

__all__ = ["algorithm_3_1", "default_driver"]


def algorithm_3_1() -> GlobalDriver:
    """The paper's global method for POP_I. It ends when its escape has nothing more to try."""
    return GlobalDriver(
        local_search=NC1Descent(),
        certificate=SC1Certificate(),
        escape=FrEscape(),
        escape_search=SteepestDescent(CoordinateNeighborhood()),
        patience=None,
    )


def default_driver(objective: Objective, *, prove: bool = False) -> GlobalDriver:
    """The composition that `minimize` and `maximize` use for this objective.

    With `prove`, the certificate gets most of the effort, and the driver never gives up.
    """
    check_objective(objective)
    if prove and is_noisy(objective):
        raise UnsupportedObjectiveError(
            "nothing can be proven of a noisy function: drop prove and gap"
        )
    search, escape = search_and_escape(objective)
    certificate = None if is_noisy(objective) else default_certificate(objective, prove)
    model, patience = constrained_form(objective), None if prove else 30
    has_repairs = model is not None and model.rows.count and not names_its_moves(objective)
    variations = RepairNeighborhood() if has_repairs else None
    return GlobalDriver(search, certificate, escape, patience=patience, variations=variations)
