"""Matrices whose variables have labels: data frames, dicts of pairs and NetworkX graphs."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from discopt._support.labels import Labels, as_pandas, common_labels, names_for, positions
from discopt._support.lazy import is_instance
from discopt._support.reals import Real
from discopt._support.validation import finite_floats
from discopt.objectives._matrices import Matrix

Label = TypeVar("Label", bound=Hashable)


class NetworkXGraph(Protocol):
    """Any of NetworkX's graphs."""

    def is_multigraph(self) -> bool: ...


Pairs: TypeAlias = Mapping[tuple[Label, Label], Real] | NetworkXGraph
Labelled: TypeAlias = "tuple[Matrix, Labels | None]"
"""A square matrix, and its variables' labels if it has any."""


def labelled_square(
    name: str, given: Any, before: Labels | None = None, after: Iterable[Labels | None] = ()
) -> Labelled:
    """Bring rows and columns into one order: that of `before`, the rows, or any of `after`."""
    if lists_pairs(given):
        return _from_pairs(name, given, before)
    frame = as_pandas(given, "DataFrame")
    if frame is None:
        return given, common_labels(before, *after)
    if frame.shape[0] != frame.shape[1]:
        raise ValueError(f"{name} must be square, got shape {frame.shape}")
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    labels = common_labels(before, rows, columns, *after) or rows
    row_order = positions(f"{name}'s rows", rows, labels)
    column_order = positions(f"{name}'s columns", columns, labels)
    return frame.to_numpy()[np.ix_(row_order, column_order)], labels


def lists_pairs(given: object) -> bool:
    """Whether this is a dict or a graph. One of SciPy's sparse formats is a dict too."""
    return _is_graph(given) or (isinstance(given, Mapping) and not hasattr(given, "tocoo"))


def pair_labels(name: str, given: Any, others: Iterable[Hashable] = ()) -> Labels:
    """A graph's nodes or a dict's labels, then `others`, as they come. Integers are sorted."""
    if _is_graph(given):
        return list(dict.fromkeys([*given.nodes, *others]))
    ends = [label for u, v, _ in _triples(name, given) for label in (u, v)]
    labels: list[Any] = list(dict.fromkeys([*ends, *others]))
    return sorted(labels) if all(isinstance(v, numbers.Integral) for v in labels) else labels


def chosen_names(names: Sequence[str] | None, labels: Labels | None) -> Sequence[str] | None:
    """The names that the user gave, or else those of the labels."""
    return names if names is not None or labels is None else names_for("the problem", labels)


def order_asked_for(names: Sequence[str] | None, given: object) -> Labels | None:
    """`names`, if they are the input's own labels. They then set the order, and rename nothing."""
    if names is None:
        return None
    _, own = labelled_square("the matrix", given)
    return list(names) if own is not None and set(map(str, own)) == set(names) else None


def _is_graph(given: object) -> bool:
    return is_instance(given, "networkx", "Graph")


def _triples(name: str, given: Any) -> list[tuple[Hashable, Hashable, float]]:
    if _is_graph(given):
        if given.is_directed():
            raise ValueError(f"{name} is a directed graph: pass {name}.to_undirected()")
        return list(given.edges(data="weight", default=1))
    for key in given:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ValueError(f"each key of {name} must be a pair, as in (u, v), got {key!r}")
    return [(u, v, weight) for (u, v), weight in given.items()]


def _from_pairs(name: str, given: Any, wanted: Labels | None) -> Labelled:
    from scipy import sparse

    own = pair_labels(name, given)
    labels = own if wanted is None else wanted
    if not labels:
        raise ValueError(f"{name} is empty: a problem needs at least one variable")
    place = _places(name, own, labels)
    triples = _triples(name, given)
    rows = np.array([place[u] for u, _, _ in triples], np.int64)
    columns = np.array([place[v] for _, v, _ in triples], np.int64)
    weights = finite_floats(name, [weight for _, _, weight in triples])
    return sparse.coo_array((weights, (rows, columns)), (len(labels),) * 2), labels


def _places(name: str, own: Labels, labels: Labels) -> dict[Hashable, int]:
    """Where each of the `own` labels is among `labels`, which may be more."""
    place = {label: k for k, label in enumerate(labels)}
    for label in own:
        if label not in place and str(label) not in place:
            raise ValueError(f"the labels of {name} do not match: {label!r} is not a variable")
    return {label: place[label if label in place else str(label)] for label in own}
