"""dimod's models as polynomials. Whoever holds one has imported dimod, so this never does."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Iterator
from typing import Any, Protocol

from discopt._support.labels import names_for
from discopt.box import IntegerBox
from discopt.objectives.polynomial import PolynomialObjective

_MODELS = "BinaryQuadraticModel", "QuadraticModel", "ConstrainedQuadraticModel", "BinaryPolynomial"


class DimodModel(Protocol):
    """One of dimod's models."""

    @property
    def variables(self) -> object: ...

    @property
    def vartype(self) -> object: ...


def is_dimod_model(value: object) -> bool:
    dimod = sys.modules.get("dimod")
    return dimod is not None and isinstance(value, tuple(getattr(dimod, k) for k in _MODELS))


def dimod_polynomial(model: Any) -> PolynomialObjective:
    """The model's objective, with its variables in its own order."""
    for label in getattr(model, "constraints", ()):
        raise ValueError(f"model has the constraint {label!r}, and discopt solves on a box only")
    unordered = isinstance(model.variables, set)
    labels = sorted(model.variables, key=repr) if unordered else list(model.variables)
    if not labels:
        raise ValueError("model has no variables")
    place = {label: i for i, label in enumerate(labels)}
    terms = {tuple(map(place.__getitem__, key)): float(bias) for key, bias in _terms(model)}
    box = IntegerBox(*zip(*(_range(model, label) for label in labels), strict=True))
    spins = [i for i, label in enumerate(labels) if _kind(model, label) == "SPIN"]
    return PolynomialObjective(terms, box, names=names_for("model", labels), spins=spins)


def _kind(model: Any, label: Hashable) -> str:
    return str((model.vartype(label) if callable(model.vartype) else model.vartype).name)


def _range(model: Any, label: Hashable) -> tuple[int, int]:
    kind = _kind(model, label)
    if kind == "REAL":
        raise ValueError(f"variable {label!r} of model is continuous")
    if kind != "INTEGER":
        return 0, 1
    low, high = model.lower_bound(label), model.upper_bound(label)
    if max(-low, high) >= 2**53 - 1:
        raise ValueError(f"variable {label!r} of model is unbounded: give it bounds")
    return math.ceil(low), math.floor(high)


def _terms(model: Any) -> Iterator[tuple[tuple[Hashable, ...], float]]:
    f = getattr(model, "objective", model)
    if not hasattr(f, "iter_quadratic"):
        yield from f.items()
        return
    yield (), f.offset
    yield from (((u,), bias) for u, bias in f.iter_linear())
    yield from (((u, v), bias) for u, v, bias in f.iter_quadratic())
