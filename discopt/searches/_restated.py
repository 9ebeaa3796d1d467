"""Searching another statement of a problem, a turn at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeAlias

from discopt.box import Point
from discopt.driver import GlobalDriver
from discopt.escapes.restart import RestartEscape
from discopt.nested import NestedRun
from discopt.objectives.constrained import ConstrainedObjective
from discopt.protocols import Objective
from discopt.run import Run
from discopt.searches._judge import Judge
from discopt.searches.repair import RepairAnnealing

_LEAST_TURN = 0.03
_TURN_SHARE = 0.1

DriverFor: TypeAlias = Callable[[Objective], GlobalDriver]


class Restatement(Protocol):
    """A constrained model that stands for an objective, on other variables."""

    objective: ConstrainedObjective

    def restated(self, x: Point, /) -> Point:
        """The model's point for one of the objective's."""

    def original(self, y: Point, /) -> Point:
        """The way back."""


def repair_annealing(model: Objective) -> GlobalDriver:
    return GlobalDriver(RepairAnnealing(), escape=RestartEscape())


def name_of(function: DriverFor) -> str:
    return getattr(function, "__name__", repr(function))


class RestatedSolver:
    """One worker's search of the model. Every point is judged by the objective itself."""

    def __init__(
        self, objective: Objective, model: Restatement, driver_for: DriverFor, run: Run
    ) -> None:
        self._model, self._run, self._judge = model, run, Judge(objective, run)
        self._driver = driver_for(model.objective)
        self._nested = NestedRun(run, model.objective, self._offer)

    def take_turn(self, start: Point) -> Point:
        seconds = max(_LEAST_TURN, _TURN_SHARE * self._run.effort)
        self._nested.take_turn(self._driver, self._model.restated(start), seconds)
        return self._judge.best_or(start)

    def _offer(self, y: Point) -> None:
        self._judge.offer(self._model.original(y))
