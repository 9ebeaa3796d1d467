"""Turning a maximisation into a minimisation, with all that the objective offers."""

from __future__ import annotations

from discopt._capabilities.crossings import CROSSINGS
from discopt._capabilities.negated import Negated
from discopt._capabilities.wrapper import candidates, offered
from discopt.capabilities import SupportsNegation, capability
from discopt.protocols import Objective
from discopt.run import check_objective


def negate(objective: Objective) -> Objective:
    """Return the objective -f."""
    check_objective(objective)
    own = capability(objective, SupportsNegation)
    if own is None:
        return Negated(objective, None)
    twin = own.negated()
    wrapper = Negated(objective, twin)
    names = {*CROSSINGS, *candidates("delta", objective), *candidates("update", objective)}
    passed_on = (name for name in names - {"negated"} if offered(wrapper, name) is not None)
    return twin if all(_has_its_own(twin, objective, name) for name in passed_on) else wrapper


def _has_its_own(twin: Objective, objective: Objective, name: str) -> bool:
    """Whether `twin` has this method, and not one that the objective's class has overridden."""
    method = getattr(type(twin), name, None)
    if method is None:
        return offered(twin, name) is not None
    overridden = [vars(base)[name] for base in type(objective).__mro__ if name in vars(base)][1:]
    return method is getattr(type(objective), name, None) or method not in overridden
