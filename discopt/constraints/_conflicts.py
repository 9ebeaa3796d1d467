"""Finding a few rows that explain why propagation leaves no point."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from discopt._support.arrays import Floats
from discopt.constraints._propagation import narrow
from discopt.constraints.rows import PolynomialRows

MAX_NAMED = 20
_MAX_ENTRIES_TRIED = 3_000_000


def conflicting_rows(
    rows: PolynomialRows, lower: Floats, upper: Floats, stop: Callable[[], bool]
) -> list[int]:
    """Rows that no point within the bounds meets, or none if no few are found in good time.

    Ever smaller runs of rows are left out, wherever the rest still conflict.
    """
    entries_left = _MAX_ENTRIES_TRIED

    def conflicts(chosen: list[int]) -> bool:
        nonlocal entries_left
        some = rows.subset(np.array(chosen, np.int64))
        entries_left -= some.matrix.nnz + rows.n + 2000
        return narrow(some, lower, upper).conflict is not None

    kept, run = list(range(rows.count)), rows.count
    if not conflicts(kept):
        return []
    while run > 1 and len(kept) <= 2 * MAX_NAMED * run:
        run, first = (run + 1) // 2, 0
        while first < len(kept) and entries_left > 0 and not stop():
            rest = kept[:first] + kept[first + run :]
            kept, first = (rest, first) if rest and conflicts(rest) else (kept, first + run)
    return kept if len(kept) <= MAX_NAMED else []
