"""The constrained model behind a penalised quadratic, and the way back from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from discopt._support.arrays import Indices, Int64s
from discopt.box import IntegerBox, Point
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.popi import POPIObjective
from discopt.reformulations._penalties.remainder import Penalty, Remainder, row_matrix


class _Slack(NamedTuple):
    """Variables of one equation that cost nothing, and make up any amount from 0 to `reach`."""

    variables: Indices
    sizes: Int64s
    sign: int
    reach: int


class HiddenModel:
    """A cost under constraints. Wherever they hold, it equals the quadratic that it was read from.

    Slack is left out, which turns its equation back into a range.

    Attributes:
        objective: The model, on the variables that are not slack.
    """

    def __init__(self, remainder: Remainder) -> None:
        from scipy import sparse

        self._box, penalties = remainder.box, remainder.penalties
        rows = row_matrix(penalties, self._box.n)
        is_spare = _is_spare(remainder) & (np.bincount(rows.indices, minlength=self._box.n) == 1)
        self._levels = np.array([each.level for each in penalties])
        slacks = enumerate(_slack_of(each, is_spare, self._box) for each in penalties)
        self._slacks = {row: slack for row, slack in slacks if slack is not None}
        self._is_kept = kept = np.ones(self._box.n, bool)
        lower, upper = self._levels.copy(), self._levels.copy()
        for row, slack in self._slacks.items():
            kept[slack.variables] = False
            (lower if slack.sign > 0 else upper)[row] -= slack.sign * slack.reach
        self._rows = rows[:, kept]
        cost = POPIObjective(
            remainder.coupling[kept][:, kept] + sparse.diags_array(2 * remainder.squares[kept]),
            remainder.linear[kept],
            domain=IntegerBox(self._box.lower[kept], self._box.upper[kept]),
            constant=remainder.constant,
        )
        self.objective = ConstrainedObjective(cost, PolynomialRows(self._rows, lower, upper))

    def forward(self, x: Point, /) -> Point:
        return x[self._is_kept]

    def back(self, y: Point, /) -> Point:
        """The quadratic's point, with the slack as near to closing its constraints as it can be."""
        x = np.zeros(self._box.n, np.int64)
        x[self._is_kept] = y
        gaps = self._levels - self._rows @ y
        for row, slack in self._slacks.items():
            gap = max(0, slack.sign * int(gaps[row]))
            for variable, size in zip(slack.variables[::-1], slack.sizes[::-1], strict=True):
                x[variable] = min(gap // size, self._box.upper[variable])
                gap -= int(size * x[variable])
        return x


def _is_spare(remainder: Remainder) -> NDArray[np.bool_]:
    is_coupled = np.diff(remainder.coupling.indptr) > 0
    has_cost = is_coupled | (remainder.linear != 0) | (remainder.squares != 0)
    return np.asarray(~has_cost & (remainder.box.lower == 0) & (remainder.box.upper > 0))


def _slack_of(penalty: Penalty, is_spare: NDArray[np.bool_], box: IntegerBox) -> _Slack | None:
    """Its spare variables of one sign, smallest first, for as long as they leave no gap."""
    spare = np.flatnonzero(is_spare[penalty.variables])
    # One variable stays, so that the constraint and the model are not left empty.
    spare = spare[np.abs(penalty.coefficients[spare]).argsort()][: len(penalty.variables) - 1]
    if not len(spare):
        return None
    sign, reach, chosen = int(np.sign(penalty.coefficients[spare[0]])), 0, []
    for place in spare.tolist():
        size = sign * int(penalty.coefficients[place])
        if 0 < size <= reach + 1:
            reach += size * int(box.upper[penalty.variables[place]])
            chosen.append(place)
    sizes = np.abs(penalty.coefficients[chosen]).astype(np.int64)
    return _Slack(penalty.variables[chosen], sizes, sign, reach) if chosen else None
