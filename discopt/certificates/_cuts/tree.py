"""Branch and cut on one block. Values are exact, in the graph's units."""

from __future__ import annotations

import math
from fractions import Fraction

import attrs
import numpy as np

from discopt.certificates._cuts.graph import GraphBlock, Signs
from discopt.certificates._cuts.program import CycleProgram, Priced
from discopt.certificates._forest import OpenNodes, TreeNode
from discopt.certificates._task import Steps
from discopt.run import Run

# Limits on memory.
_MAX_QUEUED_SIGNS = 100_000_000
_MAX_QUEUED = 100_000
# A node is split when its latest rounds of cuts have closed less than this share of its gap.
# More rounds make for fewer nodes, but more expensive ones (suite `graph_proofs`).
_TAILING_OFF = 0.08
_ROOT_ROUNDS, _NODE_ROUNDS = 8, 2


@attrs.frozen(eq=False)
class _CutNode(TreeNode):
    bound: Fraction
    signs: Signs


class CutTree:
    """The open nodes of one block, and its best cut.

    Attributes:
        root: The best bound on the whole block so far, before rounding, and its prices.
    """

    def __init__(self, block: GraphBlock, step: Fraction, run: Run) -> None:
        """Any two values that matter differ by a multiple of `step`."""
        self.block, self.program = block, CycleProgram(block, run)
        self._step = max(step, block.step())
        self.best = np.ones(len(block.integers), np.int8)
        self.best_value = block.value(self.best)
        self.root = self._at_root(self.program.priced(np.zeros(0)))
        self._in_hand: _CutNode | None = _CutNode(self.root[0], 0 * self.best)
        self._open = OpenNodes[_CutNode](min(_MAX_QUEUED, _MAX_QUEUED_SIGNS / len(self.best)))

    @property
    def bound(self) -> Fraction:
        """No cut goes below this. It is the best value once nothing is left to search."""
        nodes = *self._open.contenders(), *filter(None, [self._in_hand])
        lowest = min((node.bound for node in nodes), default=self.best_value)
        return self.best_value if self._is_settled(lowest) else lowest

    def offer(self, signs: Signs) -> None:
        if (value := self.block.value(signs)) < self.best_value:
            self.best, self.best_value = signs, value

    def solve_node(self) -> Steps[None]:
        """Settle the root or the lowest open node, or replace it by two."""
        self._in_hand = self._in_hand or self._open.pop()
        self._open.add((yield from self._children()))
        self._in_hand = None

    def _children(self) -> Steps[list[_CutNode]]:
        assert self._in_hand is not None
        signs = self.block.implied(self._in_hand.signs)
        if signs is not None and signs.all():
            self.offer(signs)
        if signs is None or signs.all() or self._is_settled(self._in_hand.bound):
            return []
        priced = yield from self._cut(signs)
        bound = self._in_hand.bound
        if self._is_settled(bound):
            return []
        narrowed = self.block.implied(self._with_forced(signs, priced))
        if narrowed is None or narrowed.all():
            return [] if narrowed is None else [_CutNode(bound, narrowed)]
        edge, children = self._edge_to_split(narrowed), []
        likely = -1 if self.program.products[edge] < 0 else 1
        for sign in (-likely, likely):
            children.append(_CutNode(bound, narrowed.copy()))
            children[-1].signs[edge] = sign
        return children

    def _cut(self, signs: Signs) -> Steps[Priced]:
        """Raise the bound of the node in hand by rounds of cycles, for as long as they pay."""
        program, is_root, bounds = self.program, not signs.any(), list[Fraction]()
        rounds = _ROOT_ROUNDS if is_root else _NODE_ROUNDS
        program.fix(signs)
        while True:
            priced = yield from program.solve()
            bounds.append(Fraction(priced.bound(signs)) * program.scale)
            assert self._in_hand is not None
            self._in_hand = _CutNode(max(self._in_hand.bound, bounds[-1]), signs)
            if is_root and bounds[-1] > self.root[0]:
                self.root = self._at_root(priced)
            self.offer(self.block.rounded(program.products))
            gain = bounds[-1] - bounds[-1 - rounds] if len(bounds) > rounds else math.inf
            gap = self.best_value - self._step - bounds[-1]
            is_tailing_off = gain < gap * Fraction(_TAILING_OFF)
            if self._is_settled(bounds[-1]) or is_tailing_off or gain <= 0:
                return priced
            if not (yield from program.add_cycles()):
                return priced

    def _at_root(self, priced: Priced) -> tuple[Fraction, Priced]:
        return Fraction(priced.bound(0 * self.best)) * self.program.scale, priced

    def _is_settled(self, bound: Fraction) -> bool:
        return bound > self.best_value - self._step

    def _with_forced(self, signs: Signs, priced: Priced) -> Signs:
        """Fix each edge whose other sign would lift the bound past any improvement."""
        level = (self.best_value - self._step) / self.program.scale
        room = float(level - Fraction(priced.bound(signs)))
        is_forced = (signs == 0) & (2 * np.abs(priced.slopes) > room * (1 + 1e-12) + 1e-290)
        return np.where(is_forced, -np.sign(priced.slopes), signs).astype(np.int8)

    def _edge_to_split(self, signs: Signs) -> int:
        doubt = 1 + 1e-6 - np.abs(self.program.products)
        weights = np.abs(self.program.costs)
        at_nodes = np.bincount(self.block.ends.ravel(), np.tile(weights * doubt, 2))
        urgency = doubt * (weights + 1e-9) * (at_nodes[self.block.ends].sum(axis=0) + 1e-9)
        return int(np.where(signs == 0, urgency, -1).argmax())
