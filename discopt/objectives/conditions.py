"""The paper's α and its necessary condition NC1."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from discopt._support import univariate
from discopt.box import Floats, Point
from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import Objective

_MAX_SCREENED_WIDTH = 32
_MAX_SCREENED_VALUES = 1 << 22


def alpha(objective: Objective, x: ArrayLike) -> Floats:
    """The paper's α at `x`, for a POP_I objective. A fixed variable gets +inf."""
    form = require_popi(objective, "alpha", "a POPIObjective")
    margins = nc1_margins(form, form.domain.point(x))
    return np.array(
        [
            math.inf
            if margin is None
            else float(margin * form.in_python_integers.unit - Fraction(square))
            for margin, square in zip(margins, form.powers[2].tolist(), strict=True)
        ]
    )


def nc1_violations(objective: Objective, x: ArrayLike) -> Point:
    """The coordinates with ½·a_ii + α_i < 0. There are none exactly at the local minimisers."""
    form = require_popi(objective, "nc1_violations", "a POPIObjective")
    margins = nc1_margins(form, form.domain.point(x))
    return np.flatnonzero([margin is not None and margin < 0 for margin in margins])


def nc1_margins(form: POPIObjective, x: Point) -> list[Fraction | None]:
    """½·a_ii + α_i in the problem's exact units, or None for a fixed variable.

    That is the least of (f(x + δ·e_i) - f(x)) / δ² over the allowed δ ≠ 0.
    """
    margins: list[Fraction | None] = []
    below, above = (form.domain.lower - x).tolist(), (form.domain.upper - x).tolist()
    for line, low, high in zip(
        form.in_python_integers.lines(x).T.tolist(), below, above, strict=True
    ):
        steps = [
            step
            for first, last in ((low, -1), (1, high))
            for step in univariate.turning_points(line, first, last, denominator=(0, 0, 1))
        ]
        ratios = (Fraction(univariate.value(line, step), step * step) for step in steps)
        margins.append(min(ratios, default=None))
    return margins


def line_changes(form: POPIObjective, x: Point) -> tuple[Floats, Floats, Floats]:
    """Steps to each variable's first few values, f's change for each, and its rounding error."""
    box, here = form.domain, x.astype(np.float64)
    widest = min(_MAX_SCREENED_WIDTH, _MAX_SCREENED_VALUES // box.n, box.widths.max())
    values = np.minimum(box.lower + np.arange(widest + 1)[:, None], box.upper).astype(np.float64)
    changes = polyval(values, form.powers, tensor=False) - polyval(here, form.powers, tensor=False)
    changes += (values - here) * (form.coupling @ here)
    return values - here, changes, form.change_errors
