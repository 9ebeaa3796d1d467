"""Putting an objective and its comparisons together, over one order of the variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from discopt._support.arrays import Indices, Point
from discopt._support.notices import warn
from discopt._support.text import listed
from discopt.box import IntegerBox
from discopt.constraints._given import NumericConstraint, StatedConstraints, is_truth
from discopt.errors import ModelWarning
from discopt.modeling._assembly.blocks import ComparisonBlock, in_blocks
from discopt.modeling._assembly.layout import check_layout, layout_of
from discopt.modeling._assembly.lowering import as_constraints, as_terms, on_coordinates
from discopt.modeling._labels.axes import joined
from discopt.modeling._labels.order import warn_of_label_order
from discopt.modeling._numpy.operands import vector_of
from discopt.modeling._polynomials.table import TermTable, shared_catalogue
from discopt.modeling._polynomials.variables import Variable, VariableList
from discopt.modeling.comparison import Comparison
from discopt.objectives._lines import DistinctNames
from discopt.objectives.constrained import ConstrainedObjective
from discopt.objectives.polynomial import PolynomialObjective
from discopt.protocols import Objective

Constraints: TypeAlias = "Comparison | NumericConstraint | Iterable[Constraints]"
"""Comparisons of expressions and SciPy's constraints, True or False: one, or nested lists."""


class AlgebraicModel:
    """An expression and constraints, whose variables are those of both together."""

    def __init__(self, expression: object, constraints: Constraints) -> None:
        objective = vector_of([expression])
        self._objective, self._constraints = objective.table, in_blocks(constraints)
        blocks = [block for block in self._constraints if isinstance(block, ComparisonBlock)]
        self._tables = [self._objective, *(block.table for block in blocks)]
        self._catalogue = shared_catalogue(self._tables)
        self._stated = VariableList.of(self._catalogue.sources)
        warn_of_label_order(joined(objective.pairings, *(block.pairings for block in blocks)))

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
        if all(isinstance(each, ComparisonBlock) or is_truth(each) for each in self._constraints):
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
        if not any(isinstance(block, ComparisonBlock) for block in self._constraints):
            numeric = cast("list[NumericConstraint]", self._constraints)
            return ConstrainedObjective(objective, numeric) if numeric else objective
        layout = layout_of(objective)
        missing = "a constraint has the variable {!r}, and the objective has none of that name"
        places = self._places(layout, missing, may_be_fixed=True)
        return ConstrainedObjective(objective, self._lowered(layout, places))

    def _built(
        self, layout: VariableList, places: Indices
    ) -> PolynomialObjective | ConstrainedObjective:
        if repeated := self._catalogue.made_twice(places):
            warn(
                "variables that were made separately share a name, and so are taken as one: "
                f"{listed(repeated)}. Give each a name of its own, or make them as one array with "
                "`binaries` or `integers`. If one variable is meant, make it once and reuse it",
                ModelWarning,
            )
        polynomial, constraints = self._polynomial(layout, places), self._lowered(layout, places)
        return ConstrainedObjective(polynomial, constraints) if constraints else polynomial

    def _by_name(self) -> tuple[VariableList, Indices]:
        layout, places = self._catalogue.by_name()
        check_layout(layout, self._stated, places, may_be_fixed=False)
        return layout, places

    def _places(self, layout: VariableList, missing: str, *, may_be_fixed: bool = False) -> Indices:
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

    def _placed(self, table: TermTable, layout: VariableList, places: Indices) -> TermTable:
        numbers = table.factors_in(self._catalogue)
        factors = np.full(numbers.shape, -1)
        factors[numbers >= 0] = places[numbers[numbers >= 0]]
        # Variables that share a name only meet here, and must cancel as one variable's terms do.
        is_constraint = table is not self._objective
        placed = attrs.evolve(table, factors=factors)
        return on_coordinates(placed, layout, forgive_rounding=is_constraint)

    def _polynomial(self, layout: VariableList, places: Indices) -> PolynomialObjective:
        terms = as_terms(self._placed(self._objective, layout, places), len(layout.names))
        box, spins = IntegerBox(layout.lower, layout.upper), np.flatnonzero(layout.is_spin)
        return PolynomialObjective(
            terms, box, names=DistinctNames(layout.names), spins=spins.tolist()
        )

    def _lowered(self, layout: VariableList, places: Indices) -> list[NumericConstraint]:
        lowered: list[NumericConstraint] = []
        for block in self._constraints:
            if not isinstance(block, ComparisonBlock):
                lowered.append(block)
                continue
            table = self._placed(block.table, layout, places)
            stated = as_constraints(table, block.operators, block.names, layout)
            lowered.append(StatedConstraints(stated, block.is_true, block.comparisons))
        return lowered
