"""Turning a maximisation into a minimisation, with all that the objective offers."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from discopt import capabilities as can
from discopt._support import univariate
from discopt._support.trust import trusted_method
from discopt._support.values import Infeasible, as_value
from discopt.box import Point
from discopt.protocols import Objective
from discopt.run import check_objective

_Method = Callable[..., Any]


def negate(objective: Objective) -> Objective:
    """Return the objective -f."""
    check_objective(objective)
    own = can.capability(objective, can.SupportsNegation)
    twin = None if own is None else own.negated()
    shortcuts = _shortcuts(objective, twin)
    if twin is not None and all(_has_its_own(twin, objective, name) for name in shortcuts):
        return twin
    return _class_offering(frozenset(shortcuts))(objective, twin, shortcuts)


class Negated:
    """-f. Subclasses, made on demand, have a method for each shortcut that f has."""

    negates_its_original = True

    def __init__(
        self, original: Objective, twin: Objective | None, shortcuts: dict[str, _Method]
    ) -> None:
        self.original, self.domain = original, original.domain
        self._twin, self._shortcuts = twin, shortcuts

    def __call__(self, x: Point) -> float:
        return _negative(self.original(x))

    def __getattr__(self, name: str) -> Any:
        # f's own data would describe the wrong function, but that of its `negated()` is right.
        if vars(self).get("_twin") is None:
            raise AttributeError(
                f"in a maximisation the parts get -f, which has no {name!r}: f is its `original`"
            )
        return getattr(self._twin, name)

    def __reduce__(self) -> tuple[object, ...]:
        return negate, (self.original,)


@functools.cache
def _class_offering(names: frozenset[str]) -> type[Negated]:
    def forward(name: str) -> _Method:
        return lambda self, *arguments: self._shortcuts[name](*arguments)

    return type("Negated", (Negated,), {name: forward(name) for name in names})


def _has_its_own(twin: Objective, objective: Objective, name: str) -> bool:
    """Whether `twin` has this method, and not one that the objective's class has overridden."""
    method = getattr(type(twin), name, None)
    overridden = [vars(base)[name] for base in type(objective).__mro__ if name in vars(base)][1:]
    is_current = method is getattr(type(objective), name, None)
    return method is not None and (is_current or method not in overridden)


def _shortcuts(objective: Objective, twin: Objective | None) -> dict[str, _Method]:
    """Each optional method of -f."""
    found: dict[str, _Method] = {}
    for protocol, name, convert in _CARRIED_OVER:
        if can.capability(objective, protocol) is not None:
            found[name] = _then(getattr(objective, name), convert)
    for name in ("as_popi", "as_polynomial"):
        if (form := trusted_method(objective, name, "__call__")) is not None:
            found[name] = functools.cache(_then(form, lambda f: f and f.negated()))
    # Where f can be least says nothing of where -f can be.
    if (informed := can.capability(twin, can.SupportsLineCandidates)) is not None:
        found["line_candidates"] = informed.line_candidates
    elif (lines := can.capability(objective, can.SupportsLinePolynomial)) is not None:
        found["line_candidates"] = functools.partial(_turning_points, objective, lines)
    return found


def _then(method: _Method, convert: _Method | None) -> _Method:
    return method if convert is None else lambda *arguments: convert(method(*arguments))


def _negative(returned: float) -> float:
    value = as_value(returned)
    is_nan = value == math.inf and math.isnan(returned)
    if isinstance(value, Infeasible):
        return value
    return math.inf if is_nan else -value


def _negative_batch(returned: Any) -> Any:
    values = np.asarray(returned)
    if values.dtype.kind == "f":
        return -values
    # Negating in an integer type could wrap.
    return np.array([_negative(value) for value in values.ravel().tolist()], object).reshape(
        values.shape
    )


def _turning_points(
    objective: Objective, lines: can.SupportsLinePolynomial, x: Point, index: int
) -> Sequence[int]:
    here, box = int(x[index]), objective.domain
    line = [-Fraction(coefficient) for coefficient in lines.line_polynomial(x, index)]
    reach = int(box.lower[index]) - here, int(box.upper[index]) - here
    return [here + step for step in univariate.turning_points(line, *reach)]


# Each capability's method, and what to do to its answer if that depends on the sign.
_CARRIED_OVER: list[tuple[type, str, _Method | None]] = [
    (can.SupportsRandomPoint, "random_point", None),
    (can.SupportsCaching, "cache_capacity", None),
    (can.SupportsThreads, "prefers_threads", None),
    (can.SupportsNames, "named", None),
    (can.SupportsNeighborhoods, "neighborhoods", None),
    (can.SupportsScreening, "screen", None),
    (can.SupportsBrokenRows, "broken_rows", None),
    (can.SupportsNoise, "is_noisy", None),
    (can.SupportsResolution, "resolution", None),
    (can.SupportsDelta, "delta", lambda change: -float(change)),
    (can.SupportsBatch, "batch", _negative_batch),
    (can.SupportsExactValues, "exact_values", lambda pair: (-pair[0], pair[1])),
    (can.SupportsLinePolynomial, "line_polynomial", lambda line: [-c for c in line]),
]
