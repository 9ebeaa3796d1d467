"""The search tree of one connected problem. All values are exact integers, in its units."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import attrs
import numpy as np

from discopt._kernels.jit import Compiling
from discopt._support.arrays import Floats, Indices, Int64s, Point
from discopt.certificates._branching.rules import BoxRules
from discopt.certificates._branching.squares import MAX_INTERPRETED, Squares
from discopt.certificates._dual import newton
from discopt.certificates._dual.box_constraints import BoxConstraints
from discopt.certificates._dual.definite import factorises
from discopt.certificates._dual.relaxation import BoxRelaxation, ValueGrid
from discopt.certificates._forest import OpenNodes, TreeNode
from discopt.certificates._task import Steps
from discopt.objectives._exact import ExactPOPI

_MAX_QUEUED = 5000
# The points of a box are listed for this many nodes at most, compiled and interpreted. More would
# save bounding its halves, and waste more when it has to be split after all (suite `proofs`).
_MAX_NODES = 6_000_000
_INTERPRETED_NODES = 300


@attrs.frozen(eq=False)
class BoxNode(TreeNode):
    bound: int
    lower: Point
    upper: Point


class _SolvedBox(NamedTuple):
    """A box's relaxation, its multipliers, and f as the sum of squares that they give."""

    relaxation: BoxRelaxation
    point: newton.DualPoint
    squares: Squares
    step_seconds: float


class BoxTree:
    """Open boxes and the best point. Several workers may `take` and `solve` boxes at once."""

    def __init__(self, problem: ExactPOPI, compiling: Compiling, rules: BoxRules) -> None:
        self.problem, self._rules = problem, rules
        self._compiling = compiling if problem.n > MAX_INTERPRETED else None
        self._grid, self._lock = ValueGrid(problem), threading.Lock()
        root = BoxRelaxation(problem, problem.lower, problem.upper)
        self._convex = _is_convex(problem)
        spread = root.row_sizes.sum() + root.rounding(0.0)
        floor = self._grid.ceiling(root.exact(-spread))
        self.ceiling = self._grid.ceiling(root.exact(root.cost_range.sum() + spread) + problem.n)
        """Above the value of every point. It stands for the value of an infeasible one."""
        self.best, self.cutoff = (problem.lower, self.ceiling), self.ceiling
        """Only points below the cutoff are of interest."""
        self._open = OpenNodes[BoxNode](_MAX_QUEUED)
        self._open.add([BoxNode(floor, problem.lower, problem.upper)])
        self._taken: set[BoxNode] = set()
        self.offer(problem.lower)

    @property
    def bound(self) -> int:
        """No point goes below this."""
        with self._lock:
            nodes = *self._open.contenders(), *self._taken
            return min([self.cutoff, *(node.bound for node in nodes)])

    def value_at(self, x: Point) -> int:
        return self.problem.value(x) if len(self._rules.allowed(x[None])) else self.ceiling

    def offer(self, x: Point) -> None:
        """Keep `x` if it is the best feasible point so far."""
        value = self.value_at(x)
        with self._lock:
            if value < self.best[1]:
                self.best, self.cutoff = (x, value), min(self.cutoff, value)

    def lower_cutoff(self, value: int) -> None:
        with self._lock:
            self.cutoff = min(self.cutoff, value)

    def take(self) -> BoxNode | None:
        """The next box to `solve`, or None if no box is waiting."""
        with self._lock:
            while (node := self._open.pop()) is not None:
                if node.bound < self.cutoff:
                    self._taken.add(node)
                    return node
            return None

    def solve(self, node: BoxNode) -> Steps[None]:
        """Settle a box that was taken, or replace it by smaller ones."""
        children = yield from self._children(node)
        with self._lock:
            self._open.add(children)
            self._taken.remove(node)

    def _children(self, node: BoxNode) -> Steps[list[BoxNode]]:
        """What is left of a box once the rules have narrowed it and it has been bounded."""
        yield self._rules.seconds
        lower, upper = self._rules.narrow(node.lower, node.upper)
        if (lower > upper).any():
            return []
        if (lower == upper).all():
            self.offer(lower)
            return []
        narrowed = BoxNode(node.bound, lower, upper)
        if _much_smaller(upper - lower, node.upper - node.lower):
            return [narrowed]
        return (yield from self._bounded(narrowed))

    def _bounded(self, node: BoxNode) -> Steps[list[BoxNode]]:
        relaxation = BoxRelaxation(self.problem, node.lower, node.upper)
        rows = self._rules.constraints_on(relaxation)
        point = yield from self._multipliers(relaxation, rows)
        seconds = newton.step_seconds(relaxation, rows)
        yield 4 * seconds
        squares = None if point is None else Squares(relaxation, rows, point, self._compiling)
        if point is None or squares is None or not math.isfinite(squares.base + squares.margin):
            return _split(node, relaxation.free[relaxation.widths.argmax()], math.nan)
        own_bound = self._grid.ceiling(relaxation.exact(squares.base - 2 * squares.margin))
        node = BoxNode(max(node.bound, own_bound), node.lower, node.upper)
        if node.bound >= self.cutoff:
            return []
        return (yield from self._explored(node, _SolvedBox(relaxation, point, squares, seconds)))

    def _explored(self, node: BoxNode, solved: _SolvedBox) -> Steps[list[BoxNode]]:
        """Narrow a box by its bound. Then list its points if that is cheap, or else split it."""
        relaxation, free = solved.relaxation, solved.relaxation.free
        middle = solved.point.z / relaxation.spacing + relaxation.widths / 2
        is_listed = relaxation.listed.all()
        if not is_listed:
            nearest = np.clip(np.rint(middle), 0, relaxation.widths).astype(np.int64)
            self.offer(_placed(node.lower, free, np.minimum(nearest, relaxation.widths)))
        level = self._level(relaxation)
        first, last = solved.squares.ranges(level)
        if (first > last).any():
            return []
        if is_listed and (yield from self._enumerate(node.lower, solved, level)):
            return []
        narrowed = BoxNode(node.bound, *(_placed(node.lower, free, end) for end in (first, last)))
        if _much_smaller(last - first, relaxation.widths):
            return [narrowed]
        chosen = int(np.where(last > first, self._urgency(solved), -np.inf).argmax())
        return _split(narrowed, free[chosen], middle[chosen] - first[chosen])

    def _enumerate(self, lower: Point, solved: _SolvedBox, level: float) -> Steps[bool]:
        """Offer the best of the points up to this level, and return whether all were seen."""
        relaxation = solved.relaxation
        found, is_complete = yield from solved.squares.enumerate(
            level, relaxation.change(self._grid.step), self._node_budget(solved)
        )
        self._offer_lowest([_placed(lower, relaxation.free, k) for k in found])
        return is_complete

    def _node_budget(self, solved: _SolvedBox) -> int:
        """Enumeration may cost as much as a few further boxes would."""
        if self._compiling is None:
            return _INTERPRETED_NODES
        if self._follows_order(solved.relaxation):
            return _MAX_NODES
        return min(_MAX_NODES // 2, int(5e9 * solved.step_seconds))

    def _urgency(self, solved: _SolvedBox) -> Floats:
        """For each free variable, how much a split there is expected to help."""
        if self._follows_order(solved.relaxation):
            return -solved.squares.order.argsort().astype(np.float64)
        if solved.relaxation.listed.all():
            return np.asarray(np.sqrt(solved.squares.variances) * np.abs(solved.point.d))
        return solved.relaxation.widths.astype(np.float64)

    def _follows_order(self, relaxation: BoxRelaxation) -> bool:
        """Splitting cannot tighten a convex relaxation, so there it goes as enumeration would."""
        return self._convex and bool(relaxation.widths.mean() > 3)

    def _offer_lowest(self, found: list[Point]) -> None:
        if found and len(points := self._rules.allowed(np.array(found))):
            self.offer(points[self.problem.values(points).argmin()])

    def _multipliers(
        self, relaxation: BoxRelaxation, rows: BoxConstraints | None
    ) -> Steps[newton.DualPoint | None]:
        """Follow the central path to where enumeration is cheapest, or the box is ruled out.

        A Gaussian count of the points within the gap is least near a temperature of gap/n. Each
        price leaves a temperature's worth of gap of its own.
        """
        seconds, point = newton.step_seconds(relaxation, rows), None
        for point, temperature in newton.central_path(relaxation, rows):
            gap = self._level(relaxation) - point.value
            if gap < 0 or temperature * (relaxation.n + 2 * len(point.prices)) <= 0.6 * gap:
                break
            yield seconds
        return point

    def _level(self, relaxation: BoxRelaxation) -> float:
        """The highest value that would be an improvement."""
        return relaxation.level(self._grid.ceiling(self.cutoff) - self._grid.step)


def _is_convex(problem: ExactPOPI) -> bool:
    """Whether f is a strictly convex quadratic, up to rounding."""
    if problem.powers[3:].any():
        return False
    matrix = np.diag(problem.to_floats(2 * problem.powers[2]))
    matrix[problem.rows, problem.columns] = problem.to_floats(problem.weights)
    return factorises(matrix, 0.0)


def _much_smaller(widths: Int64s, before: Int64s) -> bool:
    """Whether a box has shrunk enough to be bounded afresh before it is split."""
    return bool(np.log1p(widths).sum() < 0.85 * np.log1p(before).sum())


def _placed(lower: Point, free: Indices, k: Int64s) -> Point:
    x = lower.copy()
    x[free] += k
    return x


def _split(node: BoxNode, index: int, offset: float) -> list[BoxNode]:
    """Cut one range about `offset` above its lower end, but within its middle half."""
    width = int(node.upper[index] - node.lower[index])
    cut = width // 2 if math.isnan(offset) else int(min(max(offset, width // 4), width * 3 // 4))
    below, above = node.upper.copy(), node.lower.copy()
    below[index] = node.lower[index] + min(cut, width - 1)
    above[index] = below[index] + 1
    children = [BoxNode(node.bound, node.lower, below), BoxNode(node.bound, above, node.upper)]
    return children if offset > cut + 0.5 else children[::-1]
