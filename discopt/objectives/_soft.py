"""A polynomial plus a price on each row that may be broken."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from discopt._support.arrays import Floats, Point
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.polynomial import PolynomialObjective
from discopt.protocols import Objective


class SoftObjective(Objective):
    """`cost(x) + sum(weights * excesses ** powers)`, where a row that holds has no excess."""

    def __init__(
        self, cost: PolynomialObjective, rows: PolynomialRows, weights: Floats, powers: Point
    ) -> None:
        self.cost, self.rows, self.weights, self.powers = cost, rows, weights, powers
        self.domain = cost.domain

    def __call__(self, x: Point, /) -> float:
        excesses = self.rows.excesses(np.asarray(x, np.int64))
        return self.cost(x) + float(self.weights @ excesses**self.powers)

    def named(self, x: Point, /) -> dict[str, int] | None:
        return self.cost.named(x)

    def negated(self) -> NoReturn:
        raise ValueError(
            "a model with soft constraints can only be minimised, as its penalties are added to "
            "the objective: negate the objective instead"
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.cost!r}, {self.rows.count} soft rows>"
