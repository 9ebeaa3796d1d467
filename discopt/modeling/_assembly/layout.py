"""Which coordinate of a point each named variable is."""

from __future__ import annotations

import numpy as np

from discopt._support.arrays import Indices
from discopt.capabilities import SupportsNames, box_of, capability
from discopt.modeling._polynomials.variables import VariableList
from discopt.protocols import Objective

_USE_SCIPY = "or state the constraints by position, with SciPy's LinearConstraint"


def check_layout(
    layout: VariableList, stated: VariableList, places: Indices, *, may_be_fixed: bool
) -> None:
    """Refuse an empty layout, and two different variables of one name.

    With `may_be_fixed`, the layout may hold a variable at one of its stated values.
    """
    if not layout.names:
        raise ValueError("the expression has no variables")
    lower, upper = layout.lower[places], layout.upper[places]
    is_alike = (lower == stated.lower) & (upper == stated.upper)
    if may_be_fixed:
        is_alike |= (lower == upper) & (stated.lower <= lower) & (upper <= stated.upper)
    is_alike &= layout.is_spin[places] == stated.is_spin
    for index in np.flatnonzero(~is_alike & (places >= 0))[:1].tolist():
        both = f"one is {stated.describe(index)} and the other {layout.describe(places[index])}"
        raise ValueError(f"two variables are named {stated.names[index]!r}: {both}")


def layout_of(objective: Objective) -> VariableList:
    """The variables of an objective that is not an expression, as its `named` shows them."""
    box, labelled = box_of(objective.domain), capability(objective, SupportsNames)
    sample = objective.domain.random_point(np.random.default_rng(0))
    names = [] if labelled is None else list(labelled.named(sample.copy()) or ())
    if labelled is None or not names:
        raise ValueError(
            "comparisons of expressions go by name, and this objective's variables have no names: "
            f"give it labels or `bounds={{name: (lower, upper)}}`, {_USE_SCIPY}"
        )
    if box is None:
        raise ValueError(
            f"comparisons of expressions need a box as the domain: use one, {_USE_SCIPY}"
        )
    points = np.array([box.lower, box.upper, sample])
    shown = np.array([list((labelled.named(x.copy()) or {}).values()) for x in points])
    if shown.shape == points.shape:
        is_spin = (shown == 2 * points - 1).all(axis=0) & (box.lower == 0) & (box.upper <= 1)
        if (is_spin | (shown == points).all(axis=0)).all():
            return VariableList(names, box.lower, box.upper, is_spin)
    raise ValueError(
        "comparisons of expressions need an objective whose names stand for its coordinates, in "
        f"order: change its `named`, {_USE_SCIPY}"
    )
