"""POP_I in fractions."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from discopt.objectives.popi import POPIObjective

Row = dict[int, Fraction]


class FractionPOPI:
    """f, or -f in a maximisation: each variable's own polynomial, and its couplings."""

    def __init__(self, form: POPIObjective, sign: int) -> None:
        self.constant = sign * Fraction(form.constant)
        self.own = [[sign * Fraction(c) for c in column] for column in form.powers.T.tolist()]
        self.ranges = list(zip(form.domain.lower.tolist(), form.domain.upper.tolist(), strict=True))
        self.free = {i: k for k, i in enumerate(np.flatnonzero(form.domain.widths).tolist())}
        self.rows: list[Row] = [{} for _ in self.own]
        entries = form.coupling.tocoo()
        for i, j, c in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
            self.rows[i][j] = sign * Fraction(c)

    def add(self, variables: tuple[int, ...], coefficient: Fraction) -> None:
        """Add a term of degree 2 at most."""
        if not variables:
            self.constant += coefficient
        elif len(set(variables)) == 1:
            self.own[variables[0]][len(variables)] += coefficient
        else:
            for i, j in (variables, variables[::-1]):
                self.rows[i][j] = self.rows[i].get(j, 0) + coefficient

    def line(self, x: list[Fraction], i: int) -> list[Fraction]:
        """f as a polynomial in x_i, up to a constant."""
        field = sum(c * x[j] for j, c in self.rows[i].items())
        return [self.own[i][0], self.own[i][1] + field, *self.own[i][2:]]

    def value(self, x: list[Fraction]) -> Fraction:
        terms = (at(self.own[i], w) + at(self.line(x, i), w) for i, w in enumerate(x))
        return self.constant + sum(terms, Fraction(0)) / 2

    def step(self) -> Fraction:
        """A number that divides the difference of any two values of f, or 0 if f is constant."""
        corner = [Fraction(low) for low, _ in self.ranges]
        changes = {c for i in self.free for j, c in self.rows[i].items() if j in self.free}
        for i, (low, high) in enumerate(self.ranges):
            line = self.line(corner, i)
            changes |= {at(line, w) - at(line, low) for w in range(low, high + 1)[: len(line)]}
        scale = math.lcm(*(change.denominator for change in changes))
        return Fraction(math.gcd(*(int(change * scale) for change in changes)), scale)

    def free_matrix(self, d: list[Fraction]) -> list[Row]:
        return [
            {k: d[i]} | {self.free[j]: c / 2 for j, c in self.rows[i].items() if j in self.free}
            for i, k in self.free.items()
        ]


def at(polynomial: list[Fraction], w: Fraction | int) -> Fraction:
    return sum((c * w**k for k, c in enumerate(polynomial) if c), Fraction(0))
