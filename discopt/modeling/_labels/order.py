"""Warning of pandas operands that are matched by position, with their labels in other orders."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from discopt._support.arrays import Indices
from discopt._support.notices import warn
from discopt.errors import ModelWarning
from discopt.modeling._labels.axes import Axis, LabelledAxis, Pairings, SelectedAxis, pairs_in

_Suspects: TypeAlias = tuple[LabelledAxis, LabelledAxis]


def warn_of_label_order(pairings: Pairings) -> None:
    """Warn of the first two axes that stand for the same things, and list them differently."""
    pairs = list(pairs_in(pairings))
    axes = _with_sources(axis for pair in pairs for axis in pair)
    if len({id(axis.index) for axis in axes if isinstance(axis, LabelledAxis)}) < 2:
        return
    for first, second in _AxisGroups(axes, pairs).suspects():
        if (swapped := _swapped_labels(first, second)) is not None:
            warn(
                "pandas operands are matched by position, not by label, and two in this model "
                f"have their labels in different orders: {swapped[0]!r} comes before "
                f"{swapped[1]!r} in {first.description}, and after it in {second.description}. "
                "Give them one order, as with `b.reindex(a.index)` or `b.reindex_like(a)`. If "
                "position is meant, pass `.to_numpy()`",
                ModelWarning,
            )
            return


def _with_sources(paired: Iterable[Axis]) -> list[Axis]:
    """These axes, and those of the arrays that they were selected from."""
    axes = list(dict.fromkeys(paired))
    seen = set(axes)
    for axis in axes:  # The list grows.
        for source in axis.source_axes if isinstance(axis, SelectedAxis) else ():
            if source is not None and source not in seen:
                seen.add(source)
                axes.append(source)
    return axes


class _AxisGroups:
    """Axes in groups that share their positions, and so should share their labels.

    Different parts of an array are different groups, as they hold different variables.
    """

    def __init__(self, axes: list[Axis], pairs: list[tuple[Axis, Axis]]) -> None:
        self._leaders = {axis: axis for axis in axes}
        self._parents: dict[Axis, tuple[Axis, Indices]] = {}
        for first, second in pairs:
            self._unite(first, second)
        self._place_selections([axis for axis in axes if isinstance(axis, SelectedAxis)])
        self._labels: dict[Axis, list[LabelledAxis]] = defaultdict(list)
        for axis in axes:
            if isinstance(axis, LabelledAxis):
                known = self._labels[self._leader(axis)]
                if not known or not axis.index.equals(known[0].index):
                    known.append(axis)

    def suspects(self) -> Iterator[_Suspects]:
        """Labelled axes that should agree, and are not plainly alike."""
        for labelled in self._labels.values():
            yield from _with_the_same_labels(labelled)
        yield from self._wholes_and_parts()

    def _place_selections(self, selections: list[SelectedAxis]) -> None:
        alike: dict[Hashable, Axis] = {}
        for axis in selections:
            taken = axis.source_axes, axis.positions.shape, axis.positions.tobytes(), axis.number
            self._unite(axis, alike.setdefault(taken, axis))
            if (parent := axis.parent()) is None:
                continue
            source, indices = parent
            takes_all = axis.positions.size == math.prod(axis.source_shape)
            length = axis.source_shape[axis.source_axes.index(source)]
            if takes_all and np.array_equal(indices, np.arange(length)):
                self._unite(axis, source)
            self._parents[axis] = parent

    def _wholes_and_parts(self) -> Iterator[_Suspects]:
        """One selection that explains a part's labels is enough, as in `t[j] >= t[i] + d[i]`."""
        is_explained: dict[_Suspects, bool] = defaultdict(bool)
        for axis in self._parents:
            for part in self._labels.get(self._leader(axis), ())[:1]:
                for whole, indices in self._labelled_ancestors(axis):
                    is_explained[whole, part] |= whole.index.take(indices).equals(part.index)
        return (suspects for suspects, explained in is_explained.items() if not explained)

    def _labelled_ancestors(self, axis: Axis) -> Iterator[tuple[LabelledAxis, Indices]]:
        """The labels of each axis that this one is a part of, and which of them it takes."""
        taken = None
        while axis in self._parents:
            axis, indices = self._parents[axis]
            taken = indices if taken is None else indices[taken]
            for whole in self._labels.get(self._leader(axis), ())[:1]:
                yield whole, taken

    def _unite(self, first: Axis, second: Axis) -> None:
        self._leaders[self._leader(second)] = self._leader(first)

    def _leader(self, axis: Axis) -> Axis:
        while (above := self._leaders[axis]) is not axis:
            self._leaders[axis] = self._leaders[above]  # Shortens the path for next time.
            axis = above
        return axis


def _with_the_same_labels(labelled: list[LabelledAxis]) -> Iterator[_Suspects]:
    if len(labelled) < 2:
        return
    firsts: dict[tuple[str, ...], LabelledAxis] = {}
    for axis in labelled:
        first = firsts.setdefault(tuple(sorted(_texts(axis))), axis)
        if first is not axis:
            yield first, axis


def _swapped_labels(whole: LabelledAxis, part: LabelledAxis) -> tuple[str, str] | None:
    """Two labels in the order of `whole`, if `part` has only its labels, but in another order.

    Other labels, or the same order with a shift, may well be matched by position on purpose.
    """
    all_labels, some = _texts(whole), _texts(part)
    remaining = iter(all_labels)
    if not Counter(some) <= Counter(all_labels) or all(label in remaining for label in some):
        return None
    shared = set(some)
    expected = [label for label in all_labels if label in shared]
    return next((a, b) for a, b in zip(expected, some, strict=False) if a != b)


def _texts(axis: LabelledAxis) -> list[str]:
    """A CSV file gives back its column labels as text, and its row labels as numbers."""
    return list(map(str, axis.index.tolist()))
