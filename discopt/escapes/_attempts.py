"""How long an escape keeps proposing."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from discopt.protocols import Objective


def attempts(limit: int | None, objective: Objective) -> Iterable[int]:
    """Count up to `limit`, or for ever. A box of one point leaves nowhere to escape to."""
    if not objective.domain.widths.any():
        return ()
    return itertools.count() if limit is None else range(limit)
