"""Named compositions. Each is a plain `GlobalDriver`, to print or change with `attrs.evolve`."""

from __future__ import annotations

from discopt.certificates.sc1 import SC1Certificate
from discopt.certificates.share import TimeShare
from discopt.driver import GlobalDriver
from discopt.escapes.fr import FrEscape
from discopt.escapes.kick import KickEscape
from discopt.escapes.restart import RestartEscape
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.popi import popi_form
from discopt.protocols import Objective
from discopt.run import check_objective
from discopt.searches.annealing import Annealing
from discopt.searches.nc1 import NC1Descent
from discopt.searches.steepest import SteepestDescent

__all__ = ["algorithm_3_1", "default_driver"]

_TINY_VARIABLES = 8


def algorithm_3_1() -> GlobalDriver:
    """The paper's global method for POP_I. It ends when its escape has nothing more to try."""
    return GlobalDriver(
        local_search=NC1Descent(),
        certificate=SC1Certificate(),
        escape=FrEscape(),
        escape_search=SteepestDescent(CoordinateNeighborhood()),
        patience=None,
    )


def default_driver(objective: Objective) -> GlobalDriver:
    """The composition that `minimize` and `maximize` use for this objective."""
    check_objective(objective)
    if popi_form(objective) is None:
        return GlobalDriver(SteepestDescent(), escape=KickEscape())
    if objective.domain.n <= _TINY_VARIABLES:
        return GlobalDriver(NC1Descent(), SC1Certificate(), RestartEscape())
    return GlobalDriver(Annealing(), TimeShare(SC1Certificate()), RestartEscape())
