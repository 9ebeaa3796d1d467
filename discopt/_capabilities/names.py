"""The names of an objective's variables, which it shows only along with a point."""

from __future__ import annotations

import numpy as np

from discopt.capabilities import SupportsNames, capability
from discopt.protocols import Objective


def names_of(objective: Objective) -> list[str]:
    """In the order of `named`, or none if it gives none."""
    labelled = capability(objective, SupportsNames)
    if labelled is None:
        return []
    return list(labelled.named(objective.domain.random_point(np.random.default_rng(0))) or ())
