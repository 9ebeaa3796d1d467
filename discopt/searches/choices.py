"""Search of one-hot and assignment models by moves that keep every row."""

from __future__ import annotations

import attrs
import numpy as np

from discopt._support.validation import has
from discopt.box import Point
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.constrained import constrained_form
from discopt.objectives.popi import popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._choices import Matching, OneHot, matching_options, one_hot_options
from discopt.searches._judge import Judge
from discopt.searches.annealing import Annealing


@attrs.frozen
class ChoiceSearch(LocalSearch):
    """Search a binary quadratic under one-hot rows as a choice for each row, in machine code.

    The rows must share no variable, or be the rows and columns of a square table. In the second
    case the choices are a permutation, and moves are swaps.

    Attributes:
        base: Searches the choices.
    """

    base: LocalSearch = attrs.field(factory=Annealing, validator=has("search"))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        if not suits_choices(objective):
            raise UnsupportedObjectiveError(
                "ChoiceSearch needs a binary quadratic whose rows each ask for exactly one 1, and "
                "are separate or make up an assignment; use RepairAnnealing"
            )

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run the base search once, from choices that keep what they can of `start`."""
        restated = run.state(self, objective, lambda: self._restate(objective, run))
        nested = restated.nested
        restated.offer(self.base.search(nested.objective, restated.near(start), nested))
        return restated.judge.best_or(start)

    def _restate(self, objective: Objective, run: Run) -> _Restated:
        self.validate(objective)
        return _Restated(objective, run)


def suits_choices(objective: Objective) -> bool:
    """Whether `ChoiceSearch` takes this objective."""
    model = constrained_form(objective)
    form = None if model is None else popi_form(model.unconstrained)
    if model is None or form is None or model.function_rows or model.rows.monomials:
        return False
    rows, box = model.rows, model.domain
    is_binary = not box.lower.any() and (box.upper == 1).all()
    is_one_hot = all((part == 1).all() for part in (rows.matrix.data, rows.lower, rows.upper))
    if not (is_binary and is_one_hot and rows.count and np.diff(rows.matrix.indptr).all()):
        return False
    return one_hot_options(rows) is not None or matching_options(rows) is not None


class _Restated:
    """The choices as an objective with a run of its own, and the way to them and back."""

    def __init__(self, objective: Objective, run: Run) -> None:
        model = constrained_form(objective)
        form = None if model is None else popi_form(model.unconstrained)
        assert model is not None
        assert form is not None
        options, self._is_matching = one_hot_options(model.rows), False
        if options is None:
            options, self._is_matching = matching_options(model.rows), True
        assert options is not None
        self._n, self._run, self._options = form.domain.n, run, options
        choices = (Matching if self._is_matching else OneHot)(form, options, model.rows)
        self.judge, self.nested = Judge(objective, run), NestedRun(run, choices, self.offer)

    def near(self, x: Point) -> Point:
        """The choices that `x` makes, and random ones where it makes none or several."""
        rng = self._run.rng
        marks = np.append(x, 0.5)[self._options] + rng.random(self._options.shape) / 4
        wanted: Point = np.where(self._options < 0, -1.0, marks).argmax(axis=1)
        is_valid = not self._is_matching or len(np.unique(wanted)) == len(wanted)
        return wanted if is_valid else rng.permutation(len(wanted))

    def offer(self, choices: Point) -> None:
        """Have the model's point for these choices judged."""
        x = np.zeros(self._n + 1, np.int64)
        x[self._options[np.arange(len(choices)), choices]] = 1
        self.judge.offer(x[:-1])
