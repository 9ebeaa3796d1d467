"""The paper's Algorithm 2.2."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval

from discopt.box import Move, Point
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._descent import descend, steepest
from discopt.walk import Walk

_MAX_SCREENED_WIDTH = 32
_MAX_SCREENED_VALUES = 1 << 22


@attrs.frozen
class NC1Descent(LocalSearch):
    """Steepest descent on the coordinates that violate NC1: Algorithm 2.2, for POP_I.

    It takes the same path as `SteepestDescent` on the `CoordinateNeighborhood`, with less work.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that is not POP_I."""
        self._form(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Return the local minimiser that `start` leads to."""
        form, lines = self._form(objective), CoordinateNeighborhood()
        walk = Walk(objective, start, run)

        def moves() -> Iterator[Move]:
            run.spend(0, work=1e-4 + 2e-9 * form.coupling.nnz)
            for index in _steepest_violators(form, walk.x).tolist():
                yield from lines.line_moves(form, walk.x, index)

        return descend(walk, lambda: steepest(walk, moves()))

    def _form(self, objective: Objective) -> POPIObjective:
        return require_popi(objective, type(self).__name__, "SteepestDescent")


def _steepest_violators(form: POPIObjective, x: Point) -> Point:
    """The coordinates that may violate NC1 by the most, found for all at once in float64.

    Rounding only ever lengthens the list, and wide ranges are always on it.
    """
    box, here = form.domain, x.astype(np.float64)
    widest = min(_MAX_SCREENED_WIDTH, _MAX_SCREENED_VALUES // box.n, box.widths.max())
    values = np.minimum(box.lower + np.arange(widest + 1)[:, None], box.upper).astype(np.float64)
    changes = polyval(values, form.powers, tensor=False) - polyval(here, form.powers, tensor=False)
    changes += (values - here) * (form.coupling @ here)
    best = np.where(values == here, np.inf, changes).min(axis=0)
    error = np.zeros(box.n)
    if not form._floats_are_exact:
        sizes = polyval(form._reach, np.abs(form.powers), tensor=False)
        error = (box.n + len(form.powers)) * 2.0**-49 * (sizes + form._reach * form._row_sizes)
    may_win = (best - error < 0) & (best - error <= (best + error).min())
    return np.flatnonzero(may_win | (box.widths > widest))
