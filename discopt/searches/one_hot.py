"""Search of one-hot and assignment models by moves that keep every row."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from discopt._support.validation import has
from discopt.box import Point
from discopt.constraints.rows import PolynomialRows
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.popi import POPIObjective
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._binary_sums import form_and_sums
from discopt.reformulations._choices import Matching, OneHot, matching_options, one_hot_options
from discopt.run import Run
from discopt.searches._judge import Judge
from discopt.searches.annealing import Annealing

__all__ = ["OneHotSearch"]


@attrs.frozen
class OneHotSearch(LocalSearch):
    """Search a binary quadratic under one-hot rows as a choice for each row, in machine code.

    The rows must share no variable, or be the rows and columns of a square table. In the second
    case the choices are a permutation, and moves are swaps.

    Attributes:
        base: Searches the choices.
    """

    base: LocalSearch = attrs.field(factory=Annealing, validator=has("search"))

    def validate(self, objective: Objective, /) -> None:
        """Refuse any other objective."""
        _choices_of(objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run the base search once, from choices that keep what they can of `start`."""
        restated = run.state(self, objective, lambda: _Restated(objective, run))
        nested = restated.nested
        restated.offer(self.base.search(nested.objective, restated.near(start), nested))
        return restated.judge.best_or(start)


def suits_one_hot_search(objective: Objective) -> bool:
    """Whether `OneHotSearch` takes this objective."""
    return _choices_in(objective) is not None


class _Choices(NamedTuple):
    form: POPIObjective
    options: Point
    rows: PolynomialRows
    is_matching: bool


def _choices_in(objective: Objective) -> _Choices | None:
    if (parts := form_and_sums(objective)) is None:
        return None
    form, rows = parts
    is_one_hot = (rows.lower == 1).all() and (rows.upper == 1).all()
    if not (is_one_hot and np.diff(rows.matrix.indptr).all()):
        return None
    if (options := one_hot_options(rows)) is not None:
        return _Choices(form, options, rows, is_matching=False)
    options = matching_options(rows)
    return None if options is None else _Choices(form, options, rows, is_matching=True)


def _choices_of(objective: Objective) -> _Choices:
    if (choices := _choices_in(objective)) is None:
        raise UnsupportedObjectiveError(
            "OneHotSearch needs a binary quadratic whose rows each ask for exactly one 1, and "
            "are separate or make up an assignment; use RepairAnnealing"
        )
    return choices


class _Restated:
    """The choices as an objective with a run of its own, and the way to them and back."""

    def __init__(self, objective: Objective, run: Run) -> None:
        form, self._options, rows, self._is_matching = _choices_of(objective)
        self._n, self._run = form.domain.n, run
        choices = (Matching if self._is_matching else OneHot)(form, self._options, rows)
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
