"""Named compositions. Each is a plain `GlobalDriver`, to print or change with `attrs.evolve`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from discopt._defaults.certificates import CERTIFICATES
from discopt._defaults.escapes import ESCAPES
from discopt._defaults.rules import Rule, Traits
from discopt._defaults.searches import SEARCHES
from discopt.capabilities import is_noisy
from discopt.certificates.sc1 import SC1Certificate
from discopt.driver import GlobalDriver
from discopt.errors import UnsupportedObjectiveError
from discopt.escapes.fr import FrEscape
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.neighborhoods.repair import RepairNeighborhood
from discopt.protocols import Objective
from discopt.run import check_objective
from discopt.searches.nc1 import NC1Descent
from discopt.searches.steepest import SteepestDescent

__all__ = ["algorithm_3_1", "default_driver", "explain"]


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
    """The composition that `minimize` and `maximize` use for this objective: see `explain`.

    With `prove`, the certificate gets most of the effort, and the driver never gives up.
    """
    traits = _traits_of(objective, prove)
    has_repairs = traits.nonzeros > 0 and not traits.has_own_moves
    return GlobalDriver(
        traits.pick(SEARCHES),
        traits.pick(CERTIFICATES),
        traits.pick(ESCAPES),
        patience=None if prove else 30,
        variations=RepairNeighborhood() if has_repairs else None,
    )


def explain(objective: Objective, *, prove: bool = False) -> str:
    """Say which rules chose the parts of `default_driver` for this objective, and why."""
    lines = []
    tables: dict[str, Sequence[Rule[object]]] = {
        "local_search": SEARCHES,
        "certificate": CERTIFICATES,
        "escape": ESCAPES,
    }
    for role, table in tables.items():
        traits = _traits_of(objective, prove)
        names = dict.fromkeys(_names_within(traits.pick(table)))
        lines.append(f"{role}: {', '.join(names) or 'none'}")
        lines += [f"  {rule.when}: {rule.why}" for rule in traits.applied]
    return "\n".join(lines)


def _traits_of(objective: Objective, prove: bool) -> Traits:
    check_objective(objective)
    if prove and is_noisy(objective):
        raise UnsupportedObjectiveError(
            "nothing can be proven of a noisy function: drop prove and gap"
        )
    return Traits(objective, prove)


def _names_within(part: Any) -> Iterator[str]:
    """A search, certificate or escape, and all those that it is composed of."""
    is_part = any(hasattr(part, method) for method in ("search", "check", "proposals"))
    if is_part:
        yield type(part).__name__
    members = attrs.astuple(part, recurse=False) if is_part else part
    for member in members if isinstance(members, tuple) else ():
        yield from _names_within(member)
