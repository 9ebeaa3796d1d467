"""Exact reductions that keep at least one optimum: best responses, components and symmetry."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support import univariate
from discopt._support.arrays import Indices, Point
from discopt.certificates._dual.relaxation import MAX_LISTED_WIDTH
from discopt.objectives._exact import ExactPOPI, Integers


class BestResponses:
    """Narrows boxes around the optimum whose coordinates have the largest sum.

    There, each variable is the largest minimiser of its line, and that falls as its field rises.
    """

    def __init__(self, problem: ExactPOPI) -> None:
        self._problem = problem
        widths = problem.upper - problem.lower
        self._wide = np.flatnonzero(widths > MAX_LISTED_WIDTH).tolist()
        steps = np.arange(widths.max(initial=0, where=widths <= MAX_LISTED_WIDTH) + 1)
        self._values = problem.upper - np.minimum(steps[:, None], widths)
        self._own = problem.own(self._values)
        self._sizes = attrs.evolve(problem, weights=np.abs(problem.weights))
        entries = len(problem.weights) + self._own.size
        in_int64 = problem.weights.dtype != object
        self.seconds = costs.presolve_round(entries, len(self._wide), in_int64=in_int64)

    def narrow(self, lower: Point, upper: Point) -> tuple[Point, Point]:
        """One round. A lower bound above an upper one means that the optimum is elsewhere."""
        middle, spread = self._problem.field(lower + upper), self._sizes.field(upper - lower)
        least, most = self._respond((middle + spread) // 2), self._respond((middle - spread) // 2)
        return np.maximum(lower, least), np.minimum(upper, most)

    def _respond(self, field: Integers) -> Point:
        problem = self._problem
        lines = self._own + problem.whole(self._values) * field
        best: Point = self._values[lines.argmin(axis=0), np.arange(problem.n)]
        for i in self._wide:
            line = problem.powers[:, i].tolist()
            line[1] += int(field[i])
            turns = univariate.turning_points(line, int(problem.lower[i]), int(problem.upper[i]))
            best[i] = -min((univariate.value(line, w), -w) for w in turns)[1]
        return best


def components(problem: ExactPOPI) -> list[Indices]:
    """The sets of free variables that do not interact, smallest first."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    is_free, rows = problem.upper > problem.lower, problem.rows
    kept = is_free[rows] & is_free[problem.columns]
    links = np.ones(kept.sum()), (rows[kept], problem.columns[kept])
    graph = sparse.csr_array(links, (problem.n, problem.n))
    _, labels = connected_components(graph, directed=False)
    free = np.flatnonzero(is_free)
    free = free[labels[free].argsort(kind="stable")]
    groups = np.split(free, np.flatnonzero(np.diff(labels[free])) + 1)
    return sorted(filter(len, groups), key=len)


def parts(problem: ExactPOPI, groups: list[Indices]) -> Iterator[ExactPOPI]:
    """A problem for each component. They add up to f, less a constant."""
    is_free = problem.upper > problem.lower
    powers = problem.powers.copy()
    powers[1] += problem.field(np.where(is_free, 0, problem.lower))
    for group in groups:
        spans = [np.arange(problem.starts[i], problem.starts[i + 1]) for i in group]
        spans = [span[is_free[problem.columns[span]]] for span in spans]
        entries = np.concatenate(spans)
        yield ExactPOPI(
            starts=np.cumsum([0, *map(len, spans)]),
            columns=np.searchsorted(group, problem.columns[entries]),
            weights=problem.weights[entries],
            powers=powers[:, group],
            constant=0,
            unit=problem.unit,
            lower=problem.lower[group],
            upper=problem.upper[group],
        )


def without_mirror_image(problem: ExactPOPI) -> ExactPOPI:
    """If reversing every range leaves f as it is, as in Max-Cut, halve the best-connected one."""
    lower, upper = problem.lower, problem.upper
    steps = np.minimum(np.arange(len(problem.powers))[:, None], upper - lower)
    tilt = problem.field(lower + upper) * problem.whole(upper - lower - 2 * steps)
    if (2 * (problem.own(lower + steps) - problem.own(upper - steps)) != tilt).any():
        return problem
    hub, lower = int(problem.row_sums(np.abs(problem.weights)).argmax()), lower.copy()
    lower[hub] = (lower[hub] + upper[hub] + 1) // 2
    return attrs.evolve(problem, lower=lower)
