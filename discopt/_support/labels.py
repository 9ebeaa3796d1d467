"""Matching labelled inputs with each other. pandas is recognised, and never imported."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from discopt._support.lazy import is_instance

Labels: TypeAlias = Sequence[Hashable]


def as_pandas(value: Any, kind: str) -> Any:
    """`value` as a pandas "Series" or "DataFrame" if it is one, or xarray's like, else None."""
    if is_instance(value, "xarray", "DataArray") and value.ndim <= 2:
        value = value.to_pandas()
    return value if is_instance(value, "pandas", kind) else None


def is_missing(value: object) -> bool:
    """Whether this marks a gap in data: None, NaN or pandas' NA."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or value is getattr(sys.modules.get("pandas"), "NA", None)


def labels_of(values: object) -> Labels | None:
    """A Series' labels, or None for anything else."""
    series = as_pandas(values, "Series")
    return None if series is None else series.index.tolist()


def names_for(what: str, labels: Labels) -> tuple[str, ...]:
    """Each label's `str`, or its `repr` if two of those would be the same."""
    _refuse_repeats(what, labels)
    names = tuple(map(str, labels))
    return names if len(set(names)) == len(names) else tuple(map(repr, labels))


def are_positions(labels: Labels) -> bool:
    """Whether these are 0, 1, 2 and so on, as pandas labels what has no labels of its own."""
    return list(labels) == list(range(len(labels)))


def common_labels(*candidates: Labels | None) -> Labels | None:
    """The first labels that are given, unless they only stand in for later, real ones."""
    given = [labels for labels in candidates if labels is not None]
    for labels in given:
        if not any(stand_in(labels, other) for other in given):
            return labels
    return given[0] if given else None


def positions(what: str, given: Labels, wanted: Labels) -> list[int]:
    """Where each wanted label is among the given ones, which must be the same labels."""
    if list(given) == list(wanted) or stand_in(given, wanted):
        return list(range(len(given)))
    _refuse_repeats(what, given)
    if set(given) != set(wanted):
        # A CSV file gives back its column labels as text, and its row labels as numbers.
        given, wanted = names_for(what, given), names_for(what, wanted)
    for label in sorted(set(given) ^ set(wanted), key=str):
        fault = "is not among the others" if label in set(given) else "is missing"
        raise ValueError(
            f"the labels of {what} do not match: {label!r} {fault}; to go by position, pass "
            "plain arrays"
        )
    place = {label: k for k, label in enumerate(given)}
    return [place[label] for label in wanted]


def in_order(what: str, values: Any, wanted: Labels | None) -> Any:
    """A Series' values in the wanted order. Anything else is taken to be in that order."""
    labels = labels_of(values)
    if labels is None or wanted is None:
        return values
    return np.asarray(values)[positions(what, labels, wanted)]


def stand_in(labels: Labels, real: Labels) -> bool:
    """Whether `labels` are mere positions, beside as many real labels with none in common."""
    alike = len(labels) == len(real) and are_positions(labels)
    return alike and set(map(str, labels)).isdisjoint(map(str, real))


def _refuse_repeats(what: str, labels: Labels) -> None:
    if len(set(labels)) < len(labels):
        [(label, _)] = Counter(labels).most_common(1)
        raise ValueError(f"{what} has the label {label!r} more than once")
