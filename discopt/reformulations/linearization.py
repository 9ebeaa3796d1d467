"""Products of binary variables as variables of their own."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._solvers.program import LinearProgram
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.box import IntegerBox
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.constrained import ConstrainedObjective, as_model
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, Reformulation, Restatement
from discopt.reformulations._products import ProductColumns, product_count
from discopt.run import Run

__all__ = ["Linearization"]


@attrs.frozen
class Linearization(Reformulation):
    """Restate a polynomial model as a linear one, with a binary variable for each product.

    All that is multiplied or raised to a power must be binary. The new variables follow the
    model's own, and so do the constraints that tie them to their factors. A product that is in f
    alone is tied only on the side that minimising pushes it against.

    Terms such as x and x² are added up. If that rounds a coefficient, or changes the tolerance of
    a constraint with fractions, the restatement `is_approximate`.
    """

    kind = "exact"

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but polynomials whose products are of binary variables."""
        if product_count(as_model(objective)) == math.inf:
            raise UnsupportedObjectiveError(
                "Linearization needs a polynomial whose products are of binary variables, under "
                "such constraints, with up to 2,000,000 non-zeros; use BranchAndBound or "
                "Enumeration on the model itself"
            )

    def apply(self, objective: Objective, run: Run, /) -> Restatement:
        """Return a linear `ConstrainedObjective`, even if there are no products."""
        from scipy import sparse

        self.validate(objective)
        model = as_model(objective)
        columns = ProductColumns(model)
        program = columns.tied(*(model.stated_bounds or model.own_bounds), model.rows)
        size, ones = len(program.costs), np.ones(len(program.costs) - columns.n, np.int64)
        box = IntegerBox(
            np.append(model.domain.lower, 0 * ones), np.append(model.domain.upper, ones)
        )
        # It was given as a float, or as an integer that may be too long for one.
        is_integer = columns.constant.denominator == 1
        constant = int(columns.constant) if is_integer else float(columns.constant)
        tie_count = len(program.row_lower) - model.rows.count
        names = model.rows.names and [*model.rows.names, *[None] * tie_count]
        linear = ConstrainedObjective(
            POPIObjective(
                sparse.csr_array((size, size)), program.costs, domain=box, constant=constant
            ),
            PolynomialRows(program.matrix, program.row_lower, program.row_upper, names=names),
            is_unbounded=model.is_unbounded,
            stated_bounds=model.stated_bounds and (program.lower, program.upper),
        )
        is_exact = program.costs.tolist() == columns.slopes and _keeps(model.rows, program)
        return Restatement(linear, columns.columns_at, lambda z: z[: columns.n], not is_exact)


def _keeps(rows: PolynomialRows, program: LinearProgram) -> bool:
    """Whether terms were added up only in constraints of integers, and there exactly."""
    is_merged = np.diff(program.matrix.indptr)[: rows.count] < np.diff(rows.matrix.indptr)
    adds_exactly = rows.is_whole & (abs(rows.matrix).sum(axis=1) < MAX_EXACT_FLOAT)
    return bool(adds_exactly[is_merged].all())
