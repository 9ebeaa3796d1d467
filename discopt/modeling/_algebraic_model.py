"""Putting an objective and its comparisons together, over one order of the variables."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeAlias, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from discopt._support.labels import as_pandas
from discopt._support.notices import warn
from discopt._support.text import listed
from discopt.box import IntegerBox, Point
from discopt.constraints._given import (
    NumericConstraint,
    StatedRows,
    Truth,
    flattened,
    is_scipy_dict,
    is_truth,
    truth_names,
)
from discopt.constraints.rows import check_size
from discopt.errors import ModelWarning
from discopt.modeling._axes import Pairings, joined
from discopt.modeling._label_order import warn_of_label_order
from discopt.modeling._layout import check_layout, layout_of
from discopt.modeling._lowering import as_polynomial_rows, as_terms, on_coordinates
from discopt.modeling._operands import Scalar, Shaped, as_operand, pairings_of, table_of
from discopt.modeling._term_table import TermTable, shared_catalogue
from discopt.modeling._variables import Variable, VariableList, indexed_names
from discopt.modeling.comparison import Comparison
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.polynomial import PolynomialObjective
from discopt.protocols import Objective

Constraints: TypeAlias = "Comparison | NumericConstraint | Iterable[Constraints]"
"""Comparisons of expressions and SciPy's constraints, True or False: one, or nested lists."""


class _Block(NamedTuple):
    """Comparisons that were given in a row: their left sides less their right, row by row."""

    table: TermTable
    operators: NDArray[np.str_]
    names: list[str | None]
    is_true: NDArray[np.bool_]
    comparisons: int
    pairings: Pairings


class AlgebraicModel:
    """An expression and constraints, whose variables are those of both together."""

    def __init__(self, expression: Scalar | float, constraints: Constraints) -> None:
        self._objective = table_of([expression])
        self._constraints = _in_blocks(constraints)
        blocks = [block for block in self._constraints if isinstance(block, _Block)]
        self._tables = [self._objective, *(block.table for block in blocks)]
        self._catalogue = shared_catalogue(self._tables)
        self._stated = VariableList.of(self._catalogue.sources)
        pairings = pairings_of([expression])
        for block in blocks:
            pairings = joined(pairings, block.pairings)
        warn_of_label_order(pairings)

    def objective(
        self, order: Sequence[Variable] | None = None
    ) -> PolynomialObjective | ConstrainedObjective:
        """The objective, with its variables in this order or else by name."""
        if order is None:
            layout, places = self._by_name()
        else:
            layout = VariableList.of(order)
            places = self._places(layout, "variables leaves out {!r}")
        return self._built(layout, places)

    def final_objective(self, start_for: Callable[[Objective], Point] | None) -> Objective:
        """The objective, for a run that adds nothing to the model.

        An array's elements that occur in no term are held at their start, or nearest to 0. Left
        free, they would come back with random values that look like decisions.
        """
        layout, places = self._by_name()
        # SciPy's constraints may read any coordinate.
        if all(isinstance(each, _Block) or is_truth(each) for each in self._constraints):
            is_idle = np.zeros(len(layout.names), bool)
            is_idle[places[self._catalogue.is_in_array()]] = True
            is_idle[places[self._used()]] = False
            held = np.clip(0, layout.lower, layout.upper)
            if start_for is not None and is_idle.any():
                held = start_for(self._polynomial(layout, places))
            lower, upper = np.where(is_idle, held, [layout.lower, layout.upper])
            layout = layout._replace(lower=lower, upper=upper)
        return self._built(layout, places)

    def constraining(self, objective: Objective) -> Objective:
        """Another objective under these constraints, whose variables are matched by name."""
        if not any(isinstance(block, _Block) for block in self._constraints):
            numeric = cast("list[NumericConstraint]", self._constraints)
            return ConstrainedObjective(objective, numeric) if numeric else objective
        layout = layout_of(objective)
        missing = "a constraint has the variable {!r}, and the objective has none of that name"
        places = self._places(layout, missing, may_be_fixed=True)
        return ConstrainedObjective(objective, self._rows(layout, places))

    def _built(
        self, layout: VariableList, places: Point
    ) -> PolynomialObjective | ConstrainedObjective:
        if repeated := self._catalogue.made_twice(places):
            warn(
                "variables that were made separately share a name, and so are taken as one: "
                f"{listed(repeated)}. Give each a name of its own, or make them as one array with "
                "`binaries` or `integers`. If one variable is meant, make it once and reuse it",
                ModelWarning,
            )
        polynomial, rows = self._polynomial(layout, places), self._rows(layout, places)
        return ConstrainedObjective(polynomial, rows) if rows else polynomial

    def _by_name(self) -> tuple[VariableList, Point]:
        layout, places = self._catalogue.by_name()
        check_layout(layout, self._stated, places, may_be_fixed=False)
        return layout, places

    def _places(self, layout: VariableList, missing: str, *, may_be_fixed: bool = False) -> Point:
        places = layout.places_of(self._stated.names)
        if (is_lost := self._used() & (places < 0)).any():
            raise ValueError(missing.format(self._stated.names[int(is_lost.argmax())]))
        check_layout(layout, self._stated, places, may_be_fixed=may_be_fixed)
        return places

    def _used(self) -> NDArray[np.bool_]:
        """For each stated variable, whether it occurs in a term."""
        # The last entry takes the padding.
        is_used = np.zeros(self._catalogue.size + 1, bool)
        for table in self._tables:
            is_used[table.factors_in(self._catalogue)[table.coefficients != 0]] = True
        return is_used[:-1]

    def _placed(self, table: TermTable, layout: VariableList, places: Point) -> TermTable:
        numbers = table.factors_in(self._catalogue)
        factors = np.full(numbers.shape, -1)
        factors[numbers >= 0] = places[numbers[numbers >= 0]]
        # Variables that share a name only meet here, and must cancel as one variable's terms do.
        is_constraint = table is not self._objective
        placed = attrs.evolve(table, factors=factors)
        return on_coordinates(placed, layout, forgive_rounding=is_constraint)

    def _polynomial(self, layout: VariableList, places: Point) -> PolynomialObjective:
        terms = as_terms(self._placed(self._objective, layout, places), len(layout.names))
        box, spins = IntegerBox(layout.lower, layout.upper), np.flatnonzero(layout.is_spin)
        return PolynomialObjective._from_terms(terms, box, layout.names, spins.tolist())

    def _rows(self, layout: VariableList, places: Point) -> list[NumericConstraint]:
        rows: list[NumericConstraint] = []
        for block in self._constraints:
            if not isinstance(block, _Block):
                rows.append(block)
                continue
            table = self._placed(block.table, layout, places)
            stated = as_polynomial_rows(table, block.operators, block.names, layout)
            rows.append(StatedRows(stated, block.is_true, block.comparisons))
        return rows


def _in_blocks(constraints: Constraints) -> list[_Block | NumericConstraint]:
    """Gather each run of comparisons, which a True or False among them does not cut in two."""
    given = list(_listed(constraints))
    if all(is_truth(each) and np.all(each) for each in given):
        return []
    gathered: list[_Block | NumericConstraint] = []
    place = 0
    for _, group in itertools.groupby(given, _is_comparison_or_truth):
        run = list(group)
        if any(isinstance(each, Comparison) for each in run):
            gathered.append(_block(cast("list[Comparison | Truth]", run), place))
        else:
            gathered += cast("list[NumericConstraint]", run)
        place += len(run)
    return gathered


def _listed(constraints: object) -> Iterable[object]:
    for constraint in flattened(constraints):
        if isinstance(constraint, Scalar | Shaped):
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


def _block(stated: Sequence[Comparison | Truth], first_place: int) -> _Block:
    comparisons = [c if isinstance(c, Comparison) else _as_comparison(c) for c in stated]
    for comparison in comparisons:
        comparison._check_is_constraint()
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
    return _Block(difference, operators, names, is_true, len(stated), pairings)


def _differences(comparisons: Sequence[Comparison]) -> tuple[TermTable, Pairings]:
    """Each left side less its right, and all the axes that were paired on the way."""
    lefts, rights = [], []
    pairings: Pairings = ()
    for is_array, run in itertools.groupby(comparisons, lambda c: c._has_arrays()):
        alike = list(run)
        if is_array:
            for c in alike:
                first, second = as_operand(c.left), as_operand(c.right)
                lefts.append(first.spread(c.shape))
                rights.append(second.spread(c.shape))
                pairings = joined(pairings, first.beside(second, c.shape)[1])
        else:
            firsts, seconds = [c.left for c in alike], [c.right for c in alike]
            lefts.append(table_of(firsts))
            rights.append(table_of(seconds))
            pairings = joined(pairings, pairings_of(firsts + seconds))
    left, right = TermTable.joined(lefts), TermTable.joined(rights).negated()
    difference = TermTable.total(left.size, [left, right], [left.owners, right.owners])
    return difference.merged(forgive_rounding=True), pairings
