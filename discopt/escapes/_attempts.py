"""How long an escape keeps proposing."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from discopt.capabilities import SupportsListing, capability
from discopt.protocols import Objective


def attempts(limit: int | None, objective: Objective) -> Iterable[int]:
    """Count up to `limit`, or for ever. A domain of one point leaves nowhere to escape to."""
    listed = capability(objective.domain, SupportsListing)
    if listed is not None and listed.size(2) == 1:
        return ()
    return itertools.count() if limit is None else range(limit)
