"""The search tree of one connected problem. All values are exact integers, in its units."""

from __future__ import annotations

import heapq
import math
import threading

import attrs
import numpy as np

from discopt._kernels.jit import Compiling
from discopt.box import Point
from discopt.certificates import _newton
from discopt.certificates._box_rows import BoxRows
from discopt.certificates._definite import factorises
from discopt.certificates._relaxation import Relaxation, ValueGrid
from discopt.certificates._rules import Rules
from discopt.certificates._squares import MAX_INTERPRETED, Squares
from discopt.certificates._task import Steps
from discopt.objectives._exact import ExactPOPI

# Past this many open boxes the search goes depth first, which bounds its memory.
_MAX_QUEUED = 5000
_MAX_NODES = 6_000_000
_INTERPRETED_NODES = 300


@attrs.frozen(eq=False)
class Node:
    """A box that may hold the optimum, and a value that none of its points goes below."""

    bound: int
    lower: Point
    upper: Point

    def __lt__(self, other: Node) -> bool:
        return self.bound < other.bound


class Tree:
    """Open boxes and the best point. Several workers may `take` and `solve` boxes at once."""

    def __init__(self, problem: ExactPOPI, compiling: Compiling, rules: Rules) -> None:
        self.problem, self._rules = problem, rules
        self._compiling = compiling if problem.n > MAX_INTERPRETED else None
        self._grid, self._lock = ValueGrid(problem), threading.Lock()
        root = Relaxation(problem, problem.lower, problem.upper)
        self._convex = _is_convex(problem)
        spread = root.row_sizes.sum() + root.rounding(0.0)
        floor = self._grid.ceiling(root.exact(-spread))
        self.ceiling = self._grid.ceiling(root.exact(root.cost_range.sum() + spread) + problem.n)
        """Above the value of every point. It stands for the value of an infeasible one."""
        self.best, self.cutoff = (problem.lower, self.ceiling), self.ceiling
        """Only points below the cutoff are of interest."""
        self._queue = [Node(floor, problem.lower, problem.upper)]
        self._stack: list[Node] = []
        self._taken: set[Node] = set()
        self.offer(problem.lower)

    @property
    def bound(self) -> int:
        """No point goes below this."""
        with self._lock:
            nodes = *self._queue[:1], *self._stack, *self._taken
            return min([self.cutoff, *(node.bound for node in nodes)])

    def offer(self, x: Point) -> None:
        """Keep `x` if it is the best feasible point so far."""
        value = self.problem.value(x) if len(self._rules.allowed(x[None])) else self.ceiling
        with self._lock:
            if value < self.best[1]:
                self.best, self.cutoff = (x, value), min(self.cutoff, value)

    def lower_cutoff(self, value: int) -> None:
        with self._lock:
            self.cutoff = min(self.cutoff, value)

    def take(self) -> Node | None:
        """The next box to `solve`, or None if no box is waiting."""
        with self._lock:
            while self._stack or self._queue:
                node = self._stack.pop() if self._stack else heapq.heappop(self._queue)
                if node.bound < self.cutoff:
                    self._taken.add(node)
                    return node
            return None

    def solve(self, node: Node) -> Steps[None]:
        """Settle a box that was taken, or replace it by smaller ones."""
        children = yield from self._children(node)
        with self._lock:
            if len(self._queue) < _MAX_QUEUED:
                for child in children:
                    heapq.heappush(self._queue, child)
            else:
                self._stack += children
            self._taken.remove(node)

    def _children(self, node: Node) -> Steps[list[Node]]:
        yield self._rules.seconds
        lower, upper = self._rules.narrow(node.lower, node.upper)
        if (lower > upper).any():
            return []
        if (lower == upper).all():
            self.offer(lower)
            return []
        if _much_smaller(upper - lower, node.upper - node.lower):
            return [Node(node.bound, lower, upper)]
        relaxation = Relaxation(self.problem, lower, upper)
        rows = self._rules.rows_on(relaxation, lower, upper)
        point = yield from self._multipliers(relaxation, rows)
        free, bound, seconds = relaxation.free, node.bound, _newton.step_seconds(relaxation, rows)
        yield 4 * seconds
        squares = None if point is None else Squares(relaxation, rows, point, self._compiling)
        if point is None or squares is None or not math.isfinite(squares.base + squares.margin):
            return _split(Node(bound, lower, upper), free[relaxation.widths.argmax()], math.nan)
        bound = max(bound, self._grid.ceiling(relaxation.exact(squares.base - 2 * squares.margin)))
        if bound >= self.cutoff:
            return []
        middle = point.z / relaxation.spacing + relaxation.widths / 2
        if not relaxation.listed.all():
            nearest = np.clip(np.rint(middle), 0, relaxation.widths).astype(np.int64)
            self.offer(_placed(lower, free, np.minimum(nearest, relaxation.widths)))
        level = self._level(relaxation)
        first, last = squares.ranges(level)
        if (first > last).any():
            return []
        narrowed = Node(bound, _placed(lower, free, first), _placed(lower, free, last))
        # Splitting cannot tighten a convex relaxation, so there it follows the enumeration's order.
        follows_order = self._convex and relaxation.widths.mean() > 3
        if relaxation.listed.all():
            # Enumerate if that costs no more than a few further boxes would.
            nodes = _MAX_NODES if follows_order else min(_MAX_NODES // 2, int(5e9 * seconds))
            nodes = _INTERPRETED_NODES if self._compiling is None else nodes
            found, complete = yield from squares.enumerate(
                level, relaxation.change(self._grid.step), nodes
            )
            self._offer_lowest([_placed(lower, free, k) for k in found])
            if complete:
                return []
        if _much_smaller(last - first, relaxation.widths):
            return [narrowed]
        if follows_order:
            urgency = -1.0 * squares.order.argsort()
        elif relaxation.listed.all():
            urgency = np.sqrt(squares.variances) * np.abs(point.d)
        else:
            urgency = 1.0 * relaxation.widths
        chosen = int(np.where(last > first, urgency, -np.inf).argmax())
        return _split(narrowed, free[chosen], middle[chosen] - first[chosen])

    def _offer_lowest(self, found: list[Point]) -> None:
        if found and len(points := self._rules.allowed(np.array(found))):
            self.offer(points[self.problem.values(points).argmin()])

    def _multipliers(
        self, relaxation: Relaxation, rows: BoxRows | None
    ) -> Steps[_newton.DualPoint | None]:
        """Follow the central path to where enumeration is cheapest, or the box is ruled out.

        A Gaussian count of the points within the gap is least near a temperature of gap/n. Each
        price leaves a temperature's worth of gap of its own.
        """
        seconds, point = _newton.step_seconds(relaxation, rows), None
        for point, temperature in _newton.central_path(relaxation, rows):
            gap = self._level(relaxation) - point.value
            if gap < 0 or temperature * (relaxation.n + 2 * len(point.prices)) <= 0.6 * gap:
                break
            yield seconds
        return point

    def _level(self, relaxation: Relaxation) -> float:
        """The highest value that would be an improvement."""
        return relaxation.level(self._grid.ceiling(self.cutoff) - self._grid.step)


def _is_convex(problem: ExactPOPI) -> bool:
    """Whether f is a strictly convex quadratic, up to rounding."""
    if problem.powers[3:].any():
        return False
    matrix = np.diag(problem.to_floats(2 * problem.powers[2]))
    matrix[problem.rows, problem.columns] = problem.to_floats(problem.weights)
    return factorises(matrix, 0.0)


def _much_smaller(widths: Point, before: Point) -> bool:
    """Whether a box has shrunk enough to be bounded afresh before it is split."""
    return bool(np.log1p(widths).sum() < 0.85 * np.log1p(before).sum())


def _placed(lower: Point, free: Point, k: Point) -> Point:
    x = lower.copy()
    x[free] += k
    return x


def _split(node: Node, index: int, offset: float) -> list[Node]:
    """Cut one range about `offset` above its lower end, but within its middle half."""
    width = int(node.upper[index] - node.lower[index])
    cut = width // 2 if math.isnan(offset) else int(min(max(offset, width // 4), width * 3 // 4))
    below, above = node.upper.copy(), node.lower.copy()
    below[index] = node.lower[index] + min(cut, width - 1)
    above[index] = below[index] + 1
    children = [Node(node.bound, node.lower, below), Node(node.bound, above, node.upper)]
    return children if offset > cut + 0.5 else children[::-1]
