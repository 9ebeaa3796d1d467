"""Gathering the constraints that a user passed, with each run of comparisons in one table."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from discopt._support.labels import as_pandas
from discopt.constraints._given import (
    NumericConstraint,
    Truth,
    flattened,
    is_scipy_dict,
    is_truth,
    truth_names,
)
from discopt.constraints.rows import check_size
from discopt.modeling._labels.axes import Pairings, joined
from discopt.modeling._numpy.operands import Operand, as_operand, vector_of
from discopt.modeling._polynomials.table import TermTable
from discopt.modeling._polynomials.variables import indexed_names
from discopt.modeling._symbolic import Symbolic
from discopt.modeling.comparison import Comparison

_INSTEAD = {
    "<": "write `a <= b - 1` for `a < b`",
    ">": "write `a >= b + 1` for `a > b`",
    "!=": "write `(a - b) ** 2 >= 1` for `a != b`",
}


class ComparisonBlock(NamedTuple):
    """Comparisons that were given one after another: each left side less its right."""

    table: TermTable
    operators: NDArray[np.str_]
    names: list[str | None]
    is_true: NDArray[np.bool_]
    comparisons: int
    pairings: Pairings


def in_blocks(constraints: object) -> list[ComparisonBlock | NumericConstraint]:
    """Gather each run of comparisons, which a True or False among them does not cut in two."""
    given = list(_listed(constraints))
    if all(is_truth(each) and np.all(each) for each in given):
        return []
    gathered: list[ComparisonBlock | NumericConstraint] = []
    place = 0
    for _, group in itertools.groupby(given, _is_comparison_or_truth):
        run = list(group)
        if any(isinstance(each, Comparison) for each in run):
            gathered.append(_block(cast("list[Comparison | Truth]", run), place))
        else:
            gathered += cast("list[NumericConstraint]", run)
        place += len(run)
    return gathered


def _listed(constraints: object) -> Iterator[object]:
    for constraint in flattened(constraints):
        if isinstance(constraint, Symbolic):
            raise TypeError(f"{constraint!r} is not a constraint: compare it with <=, >= or ==")
        if _is_comparison_or_truth(constraint) or is_scipy_dict(constraint):
            yield constraint
        elif _holds_pandas_truths(constraint):
            raise TypeError(
                "constraints holds a Series of True and False, which pandas also gives for == "
                "between two Series of expressions: compare those one by one, or if these truths "
                "are meant, pass their `.to_numpy()`"
            )
        elif isinstance(constraint, dict):
            raise TypeError(
                "constraints takes a list, not a dict: name a comparison with "
                '`(x <= 3).named("cap")`'
            )
        elif isinstance(constraint, np.ndarray):
            yield from _listed(constraint.tolist())
        elif isinstance(constraint, Collection) and not isinstance(constraint, str):
            yield from _listed(list(constraint))
        else:
            yield constraint


def _is_comparison_or_truth(constraint: object) -> bool:
    return isinstance(constraint, Comparison) or is_truth(constraint)


def _holds_pandas_truths(constraint: object) -> bool:
    series = as_pandas(constraint, "Series")
    return series is not None and series.dtype.kind == "b"


def _as_comparison(truth: Truth) -> Comparison:
    """True is 0 >= 0, and False is 0 >= 1."""
    fails = np.logical_not(truth)
    return Comparison.between(0, ">=", fails if fails.ndim else int(fails))


def _block(stated: Sequence[Comparison | Truth], first_place: int) -> ComparisonBlock:
    comparisons = [c if isinstance(c, Comparison) else _as_comparison(c) for c in stated]
    for comparison in comparisons:
        if comparison.operator in _INSTEAD:
            raise ValueError(
                f"{comparison} cannot be a constraint, which takes <=, >= or ==. Where both sides "
                f"are integers, {_INSTEAD[comparison.operator]}"
            )
    counts = [comparison.size for comparison in comparisons]
    check_size(sum(counts), 0)
    difference, pairings = _differences(comparisons)
    operators = np.repeat([comparison.operator for comparison in comparisons], counts)
    names: list[str | None] = []
    is_true = np.zeros(len(operators), bool)
    for place, c in enumerate(stated, first_place):
        if isinstance(c, Comparison):
            names += [None] * c.size if c.name is None else indexed_names(c.name, c.shape)
        else:
            is_true[len(names) : len(names) + np.size(c)] = np.ravel(c)
            names += truth_names(c, place)
    return ComparisonBlock(difference, operators, names, is_true, len(stated), pairings)


def _differences(comparisons: Sequence[Comparison]) -> tuple[TermTable, Pairings]:
    """Each left side less its right, and all the axes that were paired on the way."""
    sides = list(_sides(comparisons))
    lefts = TermTable.concatenated([left.table for left, _ in sides])
    rights = TermTable.concatenated([right.table for _, right in sides])
    pairings = joined(*(left.beside(right)[1] for left, right in sides))
    difference = TermTable.total(lefts.size, [lefts, -rights], [0, 0])
    return difference.merged(forgive_rounding=True), pairings


def _sides(comparisons: Sequence[Comparison]) -> Iterator[tuple[Operand, Operand]]:
    """Left and right sides of one shape. A run of single comparisons gives one pair of vectors."""
    for has_arrays, group in itertools.groupby(comparisons, _has_arrays):
        run = list(group)
        if has_arrays:
            for c in run:
                yield as_operand(c.left).spread(c.shape), as_operand(c.right).spread(c.shape)
        else:
            yield vector_of([c.left for c in run]), vector_of([c.right for c in run])


def _has_arrays(comparison: Comparison) -> bool:
    return hasattr(comparison.left, "shape") or hasattr(comparison.right, "shape")
