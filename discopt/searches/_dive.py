"""Rounding a rough optimum of the LP, many variables at a time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from discopt._solvers.first_order import FirstOrderLP
from discopt._support.arrays import Floats, Indices, Point
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Suite `large` would show a change in any of these.
# More of either gave worse covers and packings: an LP that is not quite solved
# leans towards the values that many good points share.
_ITERATIONS_IN_A_ROUND, _SHARE_IN_A_ROUND = (20, 60), 0.2
# Past this part of its time, a dive takes longer strides.
_LATE, _LATE_ITERATIONS, _LATE_SHARE = 0.3, (10, 10), 0.6
# A packing is left to annealing once rounding has lost this share of its value.
_POOR_LOSS = 0.04
_MAX_ROUNDS, _MAX_IDLE_ROUNDS = 80, 8
_INTEGRALITY, _SLACK = 1e-3, 1e-9
# A variable stays at its bound if its reduced cost is over this share of the mean, and this many
# others are more doubtful.
_CORE_SHARE, _LEAST_CORE = 0.3, 2000
# The LP is cut down once no more than this share of its columns is free.
_WORTH_CUTTING = 0.8


class Dive:
    """Each round raises the variables that are nearest to the integer above, and solves again."""

    def __init__(self, root: FirstOrderLP, run: Run) -> None:
        self._run, self._began, self._x = run, run.effort, root.program.lower.copy()
        self._columns = np.arange(len(self._x))
        self._costs, self._root_value = root.program.costs, float(root.program.costs @ root.values)
        self._cut_down(root, *_core(root))

    def point(self, seconds: float) -> Point:
        """Dive, in larger strides if it would take longer than this. The end may be infeasible."""
        progress, idle_rounds = 0.0, 0
        for number in range(_MAX_ROUNDS):
            before, progress = progress, (self._run.effort - self._began) / seconds
            # Another round like the last would overrun.
            if progress + (progress - before) >= 1 or self._is_a_poor_packing():
                break
            is_late = progress > _LATE or 2 * number > _MAX_ROUNDS
            if self._raise_some(_LATE_SHARE if is_late else _SHARE_IN_A_ROUND):
                self._tighten()
            elif self._is_feasible() or (idle_rounds := idle_rounds + 1) > _MAX_IDLE_ROUNDS:
                break
            least, most = _LATE_ITERATIONS if is_late else _ITERATIONS_IN_A_ROUND
            done = self._lp.iterations
            self._lp.solve_roughly(done + least, done + most, self._run)
        self._x[self._columns] = self._rounded()
        return self._x.astype(np.int64)

    def _is_a_poor_packing(self) -> bool:
        self._x[self._columns] = self._lp.values
        loss = float(self._costs @ self._x) - self._root_value
        return not self._falling.nnz and loss > _POOR_LOSS * abs(self._root_value)

    def _rounded(self) -> Floats:
        """The nearest integers if they will do, and otherwise all the steps up that fit."""
        values, lower = self._lp.values, self._lp.program.lower
        if self._is_feasible():
            return np.rint(values)
        wanted = np.flatnonzero(values > lower + _INTEGRALITY)
        return self._raised(wanted[np.argsort(lower[wanted] - values[wanted])])

    def _raised(self, chosen: Indices) -> Floats:
        """The lower bounds, with each of these variables in turn rounded up, if that fits."""
        program = self._lp.program
        steps = np.ceil(self._lp.values[chosen] - _INTEGRALITY) - program.lower[chosen]
        slacks = self._slacks(program.lower, program.upper)
        lower = program.lower.copy()
        lower[chosen] += steps * _fit_in_turn(self._rising[:, chosen], steps, slacks)
        return lower

    def _cut_down(self, lp: FirstOrderLP, lower: Floats, upper: Floats) -> None:
        """Go on with the columns that these bounds leave free, and the rows that still matter."""
        from scipy import sparse

        self._x[self._columns] = lower
        program, columns, rows, _ = lp.program._replace(lower=lower, upper=upper).without_fixed()
        self._columns, self._lp = self._columns[columns], lp.part(program, columns, rows)
        # Each side of a row, as an upper limit.
        capped, floored = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
        sides = sparse.vstack([program.matrix[capped], -program.matrix[floored]], format="csr")
        self._limits = np.append(program.row_upper[capped], -program.row_lower[floored]) + _SLACK
        self._rising, self._falling = sides.maximum(0), (-sides).maximum(0)

    def _slacks(self, lower: Floats, upper: Floats) -> Floats:
        """The room that each side has with all its variables at their most helpful."""
        return np.asarray(self._limits - self._rising @ lower + self._falling @ upper)

    def _raise_some(self, share: float) -> bool:
        """Round up about this share of the fractional values, and return whether there are any."""
        values, program = self._lp.values, self._lp.program
        fractions = values - np.floor(values)
        unsettled = np.flatnonzero((fractions > _INTEGRALITY) & (fractions < 1 - _INTEGRALITY))
        if not len(unsettled):
            return False
        count = math.ceil(share * fractions[unsettled].sum())
        chosen = unsettled[np.argsort(-fractions[unsettled])[:count]]
        lower, upper, first = self._raised(chosen), program.upper.copy(), chosen[0]
        if lower[first] < values[first]:
            upper[first] = np.floor(values[first])
        self._lp.within(lower, upper)
        return True

    def _tighten(self) -> None:
        """Take from each variable the values that no longer fit."""
        program = self._lp.program
        slacks = self._slacks(program.lower, program.upper)
        upper = np.minimum(program.upper, program.lower + _most_steps(self._rising, slacks))
        slacks = self._slacks(program.lower, upper)
        lower = np.maximum(program.lower, upper - _most_steps(self._falling, slacks))
        self._lp.within(lower, upper)
        if np.mean(lower < upper) <= _WORTH_CUTTING:
            self._cut_down(self._lp, lower, upper)

    def _is_feasible(self) -> bool:
        rounded = np.rint(self._lp.values)
        return bool((self._slacks(rounded, rounded) >= 0).all())


def _core(lp: FirstOrderLP) -> tuple[Floats, Floats]:
    """Bounds that fix the variables of which the LP is sure."""
    program = lp.program
    sureness = np.abs(lp.reduced_costs()) * (lp.values == program.lower)
    if len(sureness) <= _LEAST_CORE:
        return program.lower, program.upper
    least = max(_CORE_SHARE * sureness.mean(), np.partition(sureness, _LEAST_CORE)[_LEAST_CORE])
    return program.lower, np.where(sureness > least, program.lower, program.upper)


def _fit_in_turn(loads: csr_array, steps: Floats, slacks: Floats) -> NDArray[np.bool_]:
    """Whether each column's step fits in all its rows, after those of the columns before it."""
    loads.sort_indices()
    owners = np.repeat(np.arange(len(slacks)), np.diff(loads.indptr))
    totals = np.append(0.0, np.cumsum(loads.data * steps[loads.indices]))
    is_over = totals[1:] - totals[loads.indptr[owners]] > slacks[owners]
    return np.asarray(np.bincount(loads.indices, is_over & (slacks[owners] >= 0), len(steps)) == 0)


def _most_steps(loads: csr_array, slacks: Floats) -> Floats:
    """How many steps of each column fit in the rows that can still hold."""
    rooms = np.repeat(np.where(slacks >= 0, slacks, np.inf), np.diff(loads.indptr))
    most = np.full(loads.shape[1], np.inf)
    np.minimum.at(most, loads.indices, np.floor(rooms / loads.data))
    return most
