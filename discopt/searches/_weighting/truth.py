"""The values of f and of each constraint by their own Python, to hold a walker's against."""

from __future__ import annotations

import math

import numpy as np

from discopt._capabilities.weighing import is_objective
from discopt._support.arrays import Floats, Point
from discopt.constraints.functions import FunctionRows
from discopt.errors import ContractError
from discopt.objectives.constrained import ConstrainedObjective
from discopt.protocols import Neighborhood
from discopt.run import Run
from discopt.searches._walking.audit import COMPILED_DIFFERS, Audit, is_near

_POINTS_SAMPLED = 3


class Truth:
    """The constraints are numbered from the linear and polynomial ones on, value by value.

    Attributes:
        of_cost: Checks f.
        places: Which numbers each function's values have.
    """

    def __init__(
        self,
        model: ConstrainedObjective,
        neighborhood: Neighborhood | None,
        start: Point,
        run: Run,
        *,
        is_compiled: bool,
    ) -> None:
        self._model, self._is_compiled = model, is_compiled
        self.of_cost = Audit(model.unconstrained, neighborhood, run)
        self.of_cost.is_compiled = is_compiled
        self.places: list[range] = []
        self._audits: dict[int, Audit] = {}
        row = model.rows.count
        for each in model.function_rows:
            self.places.append(range(row, row + len(each.values(start))))
            if has_own_shortcuts(each) and len(self.places[-1]) == 1:
                self._audits[row] = Audit(each.function, neighborhood, run, model.domain)  # type: ignore[arg-type]
                self._audits[row].is_compiled = is_compiled
            row = self.places[-1].stop

    def limits(self) -> tuple[Floats, Floats, Floats]:
        """Each constraint's lower and upper bound, and what a violation of it is divided by."""
        cheap, pairs = (
            self._model.rows,
            list(zip(self._model.function_rows, self.places, strict=True)),
        )
        lower = [np.broadcast_to(each.lower, len(place)) for each, place in pairs]
        upper = [np.broadcast_to(each.upper, len(place)) for each, place in pairs]
        scales = [np.ones(len(place)) for place in self.places]
        return (
            np.concatenate([cheap.lower, *lower]),
            np.concatenate([cheap.upper, *upper]),
            np.concatenate([cheap.scales, *scales]),
        )

    def values(self, x: Point) -> Floats:
        cheap = self._model.rows
        functions = [each.values(x) for each in self._model.function_rows]
        values = np.concatenate([cheap.matrix @ cheap.columns_at(x), *functions])
        return np.where(np.isnan(values), math.inf, values)

    def verified_values(self, x: Point, believed: Floats, sizes: Floats) -> Floats:
        """`values`, which must be near the believed ones."""
        values, believed = self.values(x), np.where(np.isnan(believed), math.inf, believed)
        for each, place in zip(self._model.function_rows, self.places, strict=True):
            for row in (place.start + np.flatnonzero(values[place] != believed[place])).tolist():
                if is_near(values[row], believed[row], sizes[row]):
                    continue
                if row in self._audits and self._audits[row].takes_shortcuts:
                    self._audits[row].true_value(x, believed[row], sizes[row])
                elif self._is_compiled:
                    raise ContractError(
                        f"the search took {each.name} to be {believed[row]} at {x}, but it is "
                        f"{values[row]}: {COMPILED_DIFFERS}"
                    )
        return values

    def rehearse(self, x: Point) -> None:
        """Try a few moves on f and on each constraint that has deltas."""
        for audit in (self.of_cost, *self._audits.values()):
            audit.rehearse(x, audit.confirm(x))

    def typical_change(self, start: Point) -> float:
        """Roughly what a move changes f by, to give the first weights the scale of f."""
        rng, domain = np.random.default_rng(0), self._model.domain
        points = [start, *(domain.random_point(rng) for _ in range(_POINTS_SAMPLED))]
        costs = [cost for cost in map(self.of_cost.confirm, points) if math.isfinite(cost)] or [0.0]
        spread = (max(costs) - min(costs)) / math.sqrt(domain.n)
        return float(spread or abs(costs[0]) / domain.n or 1.0)


def has_own_shortcuts(constraint: FunctionRows) -> bool:
    """Whether its function is an `Objective`, which may bring deltas and a state."""
    return is_objective(constraint.function) and constraint.dtype is np.int64
