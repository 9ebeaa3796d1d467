"""Named compositions. Each is a plain `GlobalDriver`, to print or change with `attrs.evolve`."""

from __future__ import annotations

import attrs

from discopt.certificates.branch_and_bound import BranchAndBound
from discopt.certificates.chain import CertificateChain
from discopt.certificates.dual import DualBound
from discopt.certificates.enumeration import Enumeration
from discopt.certificates.sc1 import SC1Certificate
from discopt.certificates.share import TimeShare
from discopt.driver import GlobalDriver
from discopt.escapes.fr import FrEscape
from discopt.escapes.kick import KickEscape
from discopt.escapes.restart import RestartEscape
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.popi import popi_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import check_objective
from discopt.searches.annealing import Annealing
from discopt.searches.nc1 import NC1Descent
from discopt.searches.steepest import SteepestDescent

__all__ = ["algorithm_3_1", "default_driver"]

_TINY_VARIABLES = 8
_TINY_GRACE = 0.2
_BOUNDING_SHARE = 0.1
_PROVING_SHARE = 0.9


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
    certificate: OptimalityCertificate | None
    if popi_form(objective) is None:
        certificate = TimeShare(Enumeration(), _PROVING_SHARE) if prove else None
        driver = GlobalDriver(SteepestDescent(), certificate, KickEscape())
    else:
        tiny = objective.domain.n <= _TINY_VARIABLES
        chain = CertificateChain(SC1Certificate(), DualBound(), BranchAndBound())
        share = _PROVING_SHARE if prove else _BOUNDING_SHARE
        certificate = TimeShare(chain, share, grace=_TINY_GRACE if tiny else 0.0)
        driver = GlobalDriver(NC1Descent() if tiny else Annealing(), certificate, RestartEscape())
    return attrs.evolve(driver, patience=None) if prove else driver
