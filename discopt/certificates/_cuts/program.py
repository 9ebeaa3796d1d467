"""The LP of a block, in the products t of its edges, and bounds that do not trust its solver."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._kernels import cycles as kernels
from discopt._scheduling import costs
from discopt._solvers.highs import Ending, LinearSolver
from discopt._solvers.program import COST_BITS, LinearProgram
from discopt._support.arrays import Floats, Int64s
from discopt._support.values import ROUNDOFF
from discopt.certificates._cuts.graph import GraphBlock, Signs
from discopt.certificates._task import Steps, solved
from discopt.run import Run

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A toll on each edge makes the search for cycles quick, and those that it finds short.
_TOLLS = 0.04, 4e-3, 1e-6
_EDGES_AT_ONCE = 2_000_000
# A cycle that has had no price for this many solves is dropped. Keeping it longer slows the LP,
# and saves finding it again (suite `graph_proofs`, for these three).
_MAX_IDLE = 4
# A limit on memory.
_MAX_NONZEROS = 5_000_000


class Priced(NamedTuple):
    """With the cycles priced in, the block's value is at least Σ slopes·t - offset."""

    slopes: Floats
    offset: float
    cycles: list[Int64s]
    prices: Floats

    def bound(self, signs: Signs) -> float:
        terms = np.where(signs == 0, -np.abs(self.slopes), self.slopes * signs)
        return float(terms.sum() - self.offset)


class CycleProgram:
    """Minimise the block's value, over `scale`, with Σ sign·t ≤ k - 2 on odd cycles of k edges.

    A cycle lists its edges in order, with -1 - edge for the sign -1.
    """

    def __init__(self, block: GraphBlock, run: Run) -> None:
        from scipy import sparse

        divisor = Fraction(2) ** (int(np.abs(block.integers).max()).bit_length() - COST_BITS)
        self.scale = block.unit * divisor
        self.costs = np.array([float(weight / divisor) for weight in block.integers.tolist()])
        self.products: Floats = -np.sign(self.costs)
        self._run, count = run, len(self.costs)
        self._matrix: csr_array = sparse.csr_array((0, count))
        self._cycles: list[Int64s] = []
        self._idle, self._toll = np.zeros(0, np.int64), 0
        ones, is_integer, none = np.ones(count), np.zeros(count, bool), np.zeros(0)
        program = LinearProgram(self.costs, -ones, ones, is_integer, self._matrix, none, none)
        self._solver = LinearSolver(program, run)
        order = block.ends.ravel().argsort(kind="stable")
        starts = np.append(0, np.bincount(block.ends.ravel()).cumsum())
        self._adjacency = starts, block.ends[::-1].ravel()[order], order % count

    def fix(self, signs: Signs) -> None:
        self._solver.set_bounds(np.where(signs > 0, 1.0, -1.0), np.where(signs < 0, -1.0, 1.0))

    def solve(self) -> Steps[Priced]:
        """Solve with the cycles so far, and update `products`."""
        ending = yield from solved(self._solver, self._run)
        prices = np.zeros(len(self._cycles))
        if ending is Ending.SOLVED:
            self.products = np.nan_to_num(self._solver.values()).clip(-1, 1)
            prices = self._solver.prices().clip(0, 1e30)
        self._idle = np.where(prices > 0, 0, self._idle + 1)
        return self.priced(prices)

    def priced(self, prices: Floats) -> Priced:
        used = np.flatnonzero(prices)
        cycles, prices = [self._cycles[k] for k in used.tolist()], prices[used]
        lengths = np.array(list(map(len, cycles)), np.float64)
        size = np.abs(self.costs).sum() + 2 * prices @ lengths
        rounding = 4 * (len(self.costs) + len(cycles) + 8) * ROUNDOFF * size + 1e-290
        slopes = self.costs + prices @ self._matrix[used]
        return Priced(slopes, float(prices @ (lengths - 2) + rounding), cycles, prices)

    def add_cycles(self) -> Steps[bool]:
        """Add cycles that `products` violates, drop idle ones, and return whether any was added."""
        enough = len(self._adjacency[0]) / 20
        while True:
            found = yield from self._separate(_TOLLS[self._toll])
            if len(found) >= enough or self._toll == len(_TOLLS) - 1:
                break
            self._toll += 1
        self._drop_idle()
        if not found or self._matrix.nnz > _MAX_NONZEROS:
            return False
        self._append(found)
        return True

    def _separate(self, toll: float) -> Steps[list[Int64s]]:
        nodes = len(self._adjacency[0]) - 1
        sources, found = np.arange(nodes), dict[bytes, Int64s]()
        members, ends = np.empty(40 * nodes, np.int64), np.empty(nodes, np.int64)
        while len(sources):
            yield costs.separating_cycles(min(_EDGES_AT_ONCE, nodes * len(self.costs) // 4))
            limits = toll, _EDGES_AT_ONCE, members, ends
            done, count = kernels.violated_cycles(
                self._run.compiling, *self._adjacency, self.products, sources, *limits
            )
            for first, last in itertools.pairwise([0, *ends[:count].tolist()]):
                found[np.sort(members[first:last]).tobytes()] = members[first:last].copy()
            sources = sources[done:]
        return list(found.values())

    def _append(self, cycles: list[Int64s]) -> None:
        from scipy import sparse

        members, lengths = np.concatenate(cycles), np.array(list(map(len, cycles)))
        owners = np.repeat(np.arange(len(cycles)), lengths)
        places = owners, np.where(members < 0, ~members, members)
        shape = len(cycles), len(self.costs)
        rows = sparse.csr_array((np.where(members < 0, -1.0, 1.0), places), shape=shape)
        rows.eliminate_zeros()
        self._solver.add_rows(rows, lengths - 2.0)
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")
        self._cycles += cycles
        self._idle = np.append(self._idle, 0 * lengths)

    def _drop_idle(self) -> None:
        limits = np.array(list(map(len, self._cycles))) - 2
        is_slack = self._matrix @ self.products < limits - math.sqrt(ROUNDOFF)
        is_kept = (self._idle < _MAX_IDLE) | ~is_slack
        if not is_kept.all():
            self._solver.delete_rows(np.flatnonzero(~is_kept))
            self._matrix, self._idle = self._matrix[is_kept], self._idle[is_kept]
            self._cycles = list(itertools.compress(self._cycles, is_kept))
