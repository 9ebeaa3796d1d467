"""Steps of every scale."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._compiler.marks import compiled
from discopt._compiler.portable import bit_length
from discopt._support.arrays import Point
from discopt.moves import Move
from discopt.neighborhoods._by_variable import ByVariable
from discopt.neighborhoods._draws import below

if TYPE_CHECKING:
    from discopt.box import IntegerBox


@compiled
@attrs.frozen
class DoublingNeighborhood(ByVariable):
    """Move one variable by ±1, ±2, ±4 and so on, which crosses a wide range in few evaluations.

    Attributes:
        is_default: Give way to the neighbourhoods that the domain or the objective names, except
            on a plain box.
    """

    is_default: bool = attrs.field(default=False, kw_only=True, eq=False, repr=False)

    def moves_at(self, domain: IntegerBox, x: Point, index: int, /) -> list[Move]:
        """Return this variable's steps that stay in the box."""
        ups, downs = _step_counts(domain, x, index)
        here = int(x[index])
        return [Move((index,), (here + _step(k, ups),)) for k in range(ups + downs)]

    def _draw(
        self, domain: IntegerBox, x: Point, index: int, rng: np.random.Generator
    ) -> Move | None:
        ups, downs = _step_counts(domain, x, index)
        if not ups + downs:
            return None
        return Move((index,), (int(x[index]) + _step(below(ups + downs, rng), ups),))


def _step_counts(domain: IntegerBox, x: Point, index: int) -> tuple[int, int]:
    """How many of the steps up, and of the steps down, stay in the box."""
    here = int(x[index])
    return bit_length(int(domain.upper[index]) - here), bit_length(here - int(domain.lower[index]))


def _step(k: int, ups: int) -> int:
    return 1 << k if k < ups else -(1 << (k - ups))
