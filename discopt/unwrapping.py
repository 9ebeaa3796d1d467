"""The way from what a part is handed to the objective that the user wrote."""

from __future__ import annotations

from typing import cast

from discopt._capabilities.negated import Negated
from discopt._capabilities.wrapper import layers
from discopt.protocols import Objective

__all__ = ["unwrap"]


def unwrap(objective: Objective) -> tuple[Objective, float]:
    """The objective within the wrappers that `maximize` and constraints put on, and its sign.

    At every feasible point, `objective` is the sign times the original. So the sign is -1 in a
    maximisation, where a lower bound on the original says nothing.
    """
    nested = layers(objective)
    negations = sum(isinstance(layer, Negated) for layer in nested)
    return cast("Objective", nested[-1]), (-1.0) ** negations
