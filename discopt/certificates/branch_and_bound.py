"""Proof by tree search."""

from __future__ import annotations

import math

import attrs
import numpy as np

from discopt._kernels.jit import Compiling
from discopt._scheduling import costs
from discopt._support.arrays import Indices, Point
from discopt.certificates._branching.presolve import (
    BestResponses,
    components,
    parts,
    without_mirror_image,
)
from discopt.certificates._branching.rules import BoxRules, ConstraintRules, form_and_constraints
from discopt.certificates._branching.tree import BoxTree
from discopt.certificates._dual.relaxation import MAX_LISTED_WIDTH
from discopt.certificates._forest import Forest
from discopt.certificates._task import Steps, Task
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Verdict

# Past these sizes, exact integers and dense matrices would take too long and too much memory.
_MAX_COUPLINGS = 4_000_000
MAX_COMPONENT = 600
_MAX_PRESOLVE_ROUNDS = 100


@attrs.frozen
class BranchAndBound(OptimalityCertificate):
    """For POP_I: search a tree of boxes, pruned by the dual bound, until `x` is proven or beaten.

    The tree is kept when it pauses or the best point improves. It leaves no evidence to check.
    If presolve leaves over 600 connected variables, the answer is "unknown". It takes the same
    constraints as `DualBound`, narrows each box by them, and can prove that no point meets them.
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse an objective that is not POP_I, and constraints that the bound cannot carry."""
        form_and_constraints(objective, type(self).__name__)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Go on with the tree for as long as the run allows."""
        form, _ = form_and_constraints(objective, type(self).__name__)
        x = form.domain.point(x)
        planting = run.shared_state(
            self, objective, lambda: Task(_plant(form, constrained_form(objective), run.compiling))
        )
        if not planting.advance(run):
            return Verdict(unfinished=True)
        forest = planting.outcome
        if forest is None:
            return Verdict()
        worker = run.state(self, objective, lambda: _TreeWorker(forest))
        worker.aim_at(x)
        report = forest.reporter(objective, run)

        def pause() -> bool:
            report()
            return worker.between_boxes and forest.best_value < worker.value

        while (task := worker.task()) is not None and task.advance(run, pause) and not pause():
            pass
        return forest.verdict(worker.value, objective, run)


class _BoxForest(Forest):
    """What presolve leaves: fixed variables, and a tree for each component of the rest."""

    def __init__(
        self, form: POPIObjective, corner: Point, groups: list[Indices], trees: list[BoxTree]
    ) -> None:
        self.problem = form.in_integers
        self.corner, self.groups, self.trees = corner, groups, trees
        at_best = sum(tree.problem.value(tree.best[0]) for tree in trees)
        self.constant = self.problem.value(self.best_x) - at_best

    def value_at(self, x: Point) -> int:
        return self.problem.value(x)

    @property
    def bound(self) -> int:
        return self.constant + sum(tree.bound for tree in self.trees)

    @property
    def best_value(self) -> int:
        return self.constant + sum(tree.best[1] for tree in self.trees)

    @property
    def best_x(self) -> Point:
        x = self.corner.copy()
        for group, tree in zip(self.groups, self.trees, strict=True):
            x[group] = tree.best[0]
        return x


class _ConstrainedForest(_BoxForest):
    """One tree for the whole problem, since its constraints tie the variables together."""

    def __init__(self, form: POPIObjective, tree: BoxTree) -> None:
        super().__init__(form, form.domain.lower, [np.arange(form.domain.n)], [tree])

    def value_at(self, x: Point) -> int:
        return self.trees[0].value_at(x)

    def in_units_of_f(self, bound: int) -> float:
        return math.inf if bound >= self.trees[0].ceiling else super().in_units_of_f(bound)


class _TreeWorker:
    """One worker's place in the forest."""

    value: int

    def __init__(self, forest: _BoxForest) -> None:
        self._forest = forest
        self._x: Point | None = None
        self._task: Task[None] | None = None
        self._waiting = list(reversed(forest.trees))

    @property
    def between_boxes(self) -> bool:
        return self._task is None or self._task.done

    def aim_at(self, x: Point) -> None:
        """From now on, look only for points below `x`."""
        forest = self._forest
        if self._x is not None and (x == self._x).all():
            return
        self._x, self.value = x, forest.value_at(x)
        for group, tree in zip(forest.groups, forest.trees, strict=True):
            tree.offer(x[group])
        # Where presolve fixed a variable otherwise, `x` can be better than its parts show.
        bounds = [tree.bound for tree in forest.trees]
        gap = self.value - forest.constant - sum(bounds)
        for tree, bound in zip(forest.trees, bounds, strict=True):
            tree.lower_cutoff(bound + max(gap, 0))

    def task(self) -> Task[None] | None:
        """The box in hand, or a new one, or None if all are settled or in other hands."""
        while self.between_boxes and self._waiting:
            tree = self._waiting[-1]
            if (node := tree.take()) is not None:
                self._task = Task(tree.solve(node))
            elif tree.bound < tree.cutoff:
                return None
            else:
                self._waiting.pop()
        return None if self.between_boxes else self._task


def _plant(
    form: POPIObjective, model: ConstrainedObjective | None, compiling: Compiling
) -> Steps[_BoxForest | None]:
    if form.coupling.nnz + form.domain.n > _MAX_COUPLINGS:
        return None
    listed_values = int(np.minimum(form.domain.widths, MAX_LISTED_WIDTH).sum())
    yield costs.converting_to_integers(form.coupling.nnz + listed_values)
    if model is None:
        return (yield from _plant_on_a_box(form, compiling))
    if np.count_nonzero(form.domain.widths) > MAX_COMPONENT or form.domain.n > 4 * MAX_COMPONENT:
        return None
    yield costs.planting_tree(form.coupling.nnz + model.rows.count * model.rows.n)
    rules = ConstraintRules(form.in_integers, model)
    return _ConstrainedForest(form, BoxTree(form.in_integers, compiling, rules))


def _plant_on_a_box(form: POPIObjective, compiling: Compiling) -> Steps[_BoxForest | None]:
    problem = form.in_integers
    responses = BestResponses(problem)
    for _ in range(_MAX_PRESOLVE_ROUNDS):
        yield responses.seconds
        lower, upper = responses.narrow(problem.lower, problem.upper)
        if (upper - lower == problem.upper - problem.lower).all():
            break
        problem = attrs.evolve(problem, lower=lower, upper=upper)
    with compiling():
        import scipy.sparse.csgraph  # noqa: F401
    groups, trees = components(problem), []
    if groups and len(groups[-1]) > MAX_COMPONENT:
        return None
    for part in parts(problem, groups):
        yield costs.planting_tree(len(part.weights))
        halved = without_mirror_image(part)
        trees.append(BoxTree(halved, compiling, BoxRules(halved)))
    return _BoxForest(form, problem.lower, groups, trees)
