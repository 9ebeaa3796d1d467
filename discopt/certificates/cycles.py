"""Proof for sparse binary quadratics, by odd cycles."""

from __future__ import annotations

from fractions import Fraction

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._solvers.highs import load_highs
from discopt._support.arrays import Int64s, Point
from discopt.certificates._cuts.graph import CutGraph, GraphBlock
from discopt.certificates._cuts.tree import CutTree
from discopt.certificates._dual.relaxation import ValueGrid
from discopt.certificates._forest import Forest
from discopt.certificates._task import Steps, Task, is_owner
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import CycleEvidence, Verdict

__all__ = ["CycleCuts"]

# The graph is held in fractions, so a larger one would take too long to build.
_MAX_ENTRIES = 400_000


@attrs.frozen
class CycleCuts(OptimalityCertificate):
    """For a sparse binary quadratic or a cut: an LP with odd-cycle cuts, and a tree if need be.

    It first eliminates nodes of low degree or with a dominant edge, and splits the rest into
    blocks. HiGHS solves the LPs, but each bound is worked out anew from its multipliers. A bound
    that needed no branching comes with `CycleEvidence`. One worker does all of this. Past 200,000
    couplings the answer is "unknown".
    """

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a quadratic of variables with two values."""
        _form_of(objective)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Go on with the cuts and the tree for as long as the run allows."""
        form = _form_of(objective)
        if form.coupling.nnz + form.domain.n > _MAX_ENTRIES or not is_owner(self, objective, run):
            return Verdict()
        planting = run.state(self, objective, lambda: Task(_plant(form, run)))
        if not planting.advance(run) or (forest := planting.outcome) is None:
            return Verdict(unfinished=not planting.done)
        value = forest.aim_at(form.domain.point(x))
        report = forest.reporter(objective, run)

        def pause() -> bool:
            if forest.best_value < value or forest.bound >= value:
                return True
            report()
            return False

        forest.task.advance(run, pause)
        return forest.verdict(value, objective, run, forest.evidence())


def _form_of(objective: Objective) -> POPIObjective:
    form = popi_form(objective)
    if form is None or form.domain.widths.max() > 1:
        raise UnsupportedObjectiveError(
            "CycleCuts needs a quadratic whose variables have two values, with no constraints; "
            "use BranchAndBound or Enumeration"
        )
    return form


class _CutForest(Forest):
    """A tree for each block."""

    def __init__(self, form: POPIObjective, graph: CutGraph, trees: list[CutTree]) -> None:
        self.problem, self._graph, self._trees = form.in_integers, graph, trees
        self._grid, self.task = ValueGrid(self.problem), Task(self._search())
        self._aim = b"", 0
        self._evidence: tuple[Fraction, CycleEvidence | None] | None = None

    @property
    def bound(self) -> int:
        return self._total([tree.bound for tree in self._trees])

    @property
    def best_value(self) -> int:
        return self._total([tree.best_value for tree in self._trees])

    @property
    def best_x(self) -> Point:
        return self._graph.point_of([tree.best for tree in self._trees])

    def aim_at(self, x: Point) -> int:
        """Give each tree its part of `x`, and return the value there."""
        if self._aim[0] != x.tobytes():
            spins, self._aim = self._graph.spins_at(x), (x.tobytes(), self.problem.value(x))
            for tree in self._trees:
                tree.offer(tree.block.signs_at(spins[tree.block.nodes]))
        return self._aim[1]

    def evidence(self) -> CycleEvidence | None:
        """That of the roots, if they alone give the bound."""
        roots = [tree.root[0] for tree in self._trees]
        if self._total(roots) < self.bound:
            return None
        if self._evidence is None or self._evidence[0] != sum(roots):
            self._evidence = sum(roots, Fraction(0)), self._root_evidence()
        return self._evidence[1]

    def _root_evidence(self) -> CycleEvidence | None:
        cycles, multipliers = list[tuple[int, ...]](), list[float]()
        for tree in self._trees:
            priced, unit = tree.root[1], tree.program.scale * self.problem.unit / 4
            if not 1e-200 < unit < 1e200:
                return None
            cycles += [_by_nodes(cycle, tree.block) for cycle in priced.cycles]
            multipliers += (priced.prices * float(unit)).tolist()
        return CycleEvidence(self._graph.removed, tuple(cycles), np.array(multipliers))

    def _total(self, values: list[Fraction]) -> int:
        return self._grid.ceiling((self._graph.constant + sum(values)) / 4)

    def _search(self) -> Steps[None]:
        """All the roots first, and then always the tree with the widest gap."""
        for tree in self._trees:
            yield from tree.solve_node()
        while open_trees := [tree for tree in self._trees if tree.bound < tree.best_value]:
            yield costs.PYTHON_STEP
            yield from max(open_trees, key=lambda tree: tree.best_value - tree.bound).solve_node()


def _plant(form: POPIObjective, run: Run) -> Steps[_CutForest]:
    yield costs.exact_graph(form.coupling.nnz + form.domain.n)
    with run.compiling():
        import scipy.sparse.csgraph  # noqa: F401
    graph, trees = CutGraph(form.in_integers), []
    step = Fraction(4 * form.in_integers.step())
    for block in graph.blocks:
        yield costs.stating_program(len(block.integers))
        load_highs(run)
        trees.append(CutTree(block, step, run))
    return _CutForest(form, graph, trees)


def _by_nodes(cycle: Int64s, block: GraphBlock) -> tuple[int, ...]:
    """A cycle's edges as the evidence lists them: by the node that each one leaves."""
    pairs = block.nodes[block.ends[:, np.where(cycle < 0, ~cycle, cycle)]].T.tolist()
    for node in pairs[0]:
        nodes = [node]
        for first, second in pairs:
            if nodes[-1] in (first, second):
                nodes.append(first + second - nodes[-1])
        if len(nodes) > len(pairs) and nodes[-1] == node:
            break
    return tuple(~u if edge < 0 else u for u, edge in zip(nodes, cycle.tolist(), strict=False))
