"""Several escapes as one, with more time for those that pay."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.validation import between, checked_weights, weights_for
from discopt.box import Point
from discopt.escapes.chain import EscapeChain, checked_escapes
from discopt.protocols import EscapeFunction, Objective, Proposal
from discopt.run import Run

__all__ = ["EscapePortfolio"]


# The part of all favour that passes to an escape whose turn improves the best value.
_REWARD = 0.3


@attrs.frozen
class EscapePortfolio(EscapeFunction):
    """Take each proposal from the escape that has had the least of its share of the run's effort.

    A turn lasts until the next, so it includes the search of its proposal. Shares shift towards
    escapes whose turns improve the best value or violation, and drift back while none does.

    Attributes:
        escapes: A tie goes to the earlier one. One that runs out leaves its share to the others.
        shares: A positive weight for each escape, to begin with. None makes them equal.
        floor: The part of its first share that an escape keeps, however it fares.
        head_start: The first escape has the run to itself until this many seconds of effort.
    """

    escapes: tuple[EscapeFunction, ...] = attrs.field(converter=checked_escapes)
    shares: tuple[float, ...] | None = attrs.field(
        default=None, converter=checked_weights, validator=weights_for("escapes")
    )
    floor: float = attrs.field(default=0.25, validator=between(0, 1), kw_only=True)
    head_start: float = attrs.field(default=0.0, validator=attrs.validators.ge(0), kw_only=True)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the escapes refuses."""
        EscapeChain(self.escapes).validate(objective)

    def sample_landscape(self, objective: Objective, /) -> Objective:
        """Return a landscape of the first escape that has one, or else the objective."""
        return EscapeChain(self.escapes).sample_landscape(objective)

    def proposals(self, objective: Objective, x: Point, run: Run, /) -> Iterator[Proposal]:
        """Yield the escapes' proposals, until all have run out."""
        accounts = run.state(self, objective, lambda: _Accounts(self, run))
        sources: dict[int, Iterator[Proposal]] = {}
        live = list(range(len(self.escapes)))
        while live:
            turn = accounts.next_turn(live)
            if turn not in sources:
                sources[turn] = iter(self.escapes[turn].proposals(objective, x.copy(), run))
            if (proposal := next(sources[turn], None)) is None:
                live.remove(turn)
            else:
                yield proposal


class _Turn(NamedTuple):
    escape: int
    began: float
    best_before: float


class _Accounts:
    """What each escape has had and has earned.

    The open turn is kept here, since the driver drops the proposals when one of them succeeds.
    """

    def __init__(self, settings: EscapePortfolio, run: Run) -> None:
        self._settings, self._run = settings, run
        weights = np.array(settings.shares or [1.0] * len(settings.escapes), np.float64)
        self._first_shares = weights / weights.sum()
        self._favour = self._first_shares.copy()
        # Each escape's effort over its share. The one that is lowest goes next.
        self._clocks = np.zeros(len(weights))
        self._open: _Turn | None = None

    def next_turn(self, live: Collection[int]) -> int:
        """Settle the last turn, and open one for an escape that still has proposals."""
        run = self._run
        if self._open is not None:
            self._settle(self._open)
        if run.effort < self._settings.head_start and 0 in live:
            self._open = None
            return 0
        escape = min(live, key=lambda index: self._clocks[index])
        # One that has run out saves up no time for when it has proposals again.
        self._clocks = np.maximum(self._clocks, self._clocks[escape])
        self._open = _Turn(escape, run.effort, run.best_value)
        return escape

    def _settle(self, turn: _Turn) -> None:
        run, floor = self._run, self._settings.floor
        # A turn is never free, or an escape that costs nothing would keep it.
        spent = run.effort - turn.began + costs.PYTHON_STEP
        if run.best_value < turn.best_before:
            self._favour *= 1 - _REWARD
            self._favour[turn.escape] += _REWARD
        else:
            part_of_run = spent / (run.effort + spent)
            self._favour += part_of_run * (self._first_shares - self._favour)
        shares = floor * self._first_shares + (1 - floor) * self._favour
        self._clocks[turn.escape] += spent / shares[turn.escape]
