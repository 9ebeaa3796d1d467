"""Reading a start that is given by name."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from discopt._names import names_of
from discopt._support.labels import as_pandas, in_order
from discopt._support.membership import point_of
from discopt._support.validation import integer_vector
from discopt.box import IntegerBox, Point
from discopt.capabilities import SupportsNames, box_of, capability
from discopt.protocols import Objective


class _ByName(Protocol):
    def items(self) -> object: ...


Start: TypeAlias = ArrayLike | _ByName
"""A point, or each variable's value by its name, as in `Result.named`."""


def start_point(objective: Objective, x0: Any) -> Point:
    """`x0` as a point of the objective's domain."""
    domain, labelled = objective.domain, capability(objective, SupportsNames)
    if not isinstance(x0, Mapping) and as_pandas(x0, "Series") is None:
        return point_of(domain, x0, "x0")
    names = names_of(objective)
    if labelled is None or not names:
        if isinstance(x0, Mapping):
            raise ValueError("x0 is given by name, but the objective's variables have no names")
        return point_of(domain, x0, "x0")
    ordered = _by_name(x0, names) if isinstance(x0, Mapping) else in_order("x0", x0, names)
    values, box = integer_vector("x0", ordered, domain.n), box_of(domain)
    x = point_of(domain, values, "x0") if box is None else _coordinates(labelled, box, values)
    reached = labelled.named(x.copy()) or {}
    for name, value in zip(names, values.tolist(), strict=True):
        if reached[name] != value:
            raise ValueError(f"x0[{name!r}] = {value} is not one of that variable's values")
    return x


def _coordinates(labelled: SupportsNames, box: IntegerBox, values: Point) -> Point:
    """A name may show another value than the coordinate's own, as a spin's does."""
    x = values.clip(box.lower, box.upper)
    for corner in (box.lower, box.upper):
        shown = list((labelled.named(corner.copy()) or {}).values())
        x = np.where(values == shown, corner, x)
    return x


def _by_name(given: Mapping[Hashable, int], names: list[str]) -> list[int]:
    known, values = set(names), {}
    for key, value in given.items():
        spellings = repr(key), str(key), getattr(key, "name", None)
        name = next((spelling for spelling in spellings if spelling in known), None)
        if name is None:
            raise ValueError(f"x0 names {key!r}, which is not a variable")
        values[name] = value
    for name in names:
        if name not in values:
            raise ValueError(f"x0 has no value for {name!r}")
    return [values[name] for name in names]
