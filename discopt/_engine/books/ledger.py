"""The books of a run: its limits, counters, best point and history."""

from __future__ import annotations

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from discopt._capabilities.forms import exact_value_at
from discopt._engine.books.clock import Clock
from discopt._engine.books.rounding import (
    WrapCheck,
    is_within_rounding,
    swallowing_rows,
)
from discopt._engine.books.shortlist import MAX_KEPT, Shortlist
from discopt._support.validation import check_count, check_observers, check_real
from discopt._support.values import Infeasible, as_value, exact_value, round_down
from discopt.box import Point
from discopt.capabilities import SupportsBrokenRows, SupportsNames, capability
from discopt.errors import ContractError
from discopt.protocols import Objective
from discopt.result import Event, Observer, Progress, Result, Sense, Step, StopReason
from discopt.solution import Solution
from discopt.verdict import Status, Verdict

_log = logging.getLogger("discopt")
_log.addHandler(logging.NullHandler())

_MAX_TRACE = 1000
_MAX_STEPS = 200
_MAX_ELITES = 10
_MAX_STEP_VARIABLES = 100
_TICK_SECONDS = 0.5
_GATHERING_SHARE = 0.03
# Relative room for rounding in the objective's own value before a claim counts as false.
_ROUNDING = 1e-9


class Ledger:
    """Holds values as minimised, and reports them in the problem's own sense."""

    def __init__(
        self,
        objective: Objective,
        sense: Sense,
        time_limit: float | None,
        max_evaluations: int | None,
        target: float | None,
        observers: Sequence[Observer],
        keep: int,
        gap: float | None,
    ) -> None:
        _check_limits(time_limit, max_evaluations, keep, gap)
        self.sense, self._gap = sense, gap
        self.sign = 1.0 if sense == "min" else -1.0
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.max_evaluations = math.inf if max_evaluations is None else int(max_evaluations)
        self.target = -math.inf
        if target is not None:
            check_real("target", target)
            self.target = as_value(target) if sense == "min" else -as_value(target)
        self.observers = check_observers(observers)
        self._objective = objective
        self.nfev = 0
        # One attribute, so that Ctrl-C cannot part a point from its value.
        self.best: tuple[Point, float] | None = None
        self.wraps = WrapCheck(objective, self.sign)
        self.swallowing = swallowing_rows(objective)
        self.elites: list[tuple[float, Point]] = []
        self.shortlist = Shortlist(int(keep)) if keep > 1 else None
        self._held_back = 0.0, 0
        self.bound = -math.inf
        self._grounds = Verdict()
        self.proven = False
        self.stop_reason: StopReason | None = None
        self.releases: list[Callable[[], object]] = []
        self.lock = threading.RLock()
        self._trace: list[Progress] = []
        self._steps: deque[Step] = deque(maxlen=_MAX_STEPS)
        self.clock = Clock()
        self._next_tick = _TICK_SECONDS

    def hold_back(self) -> None:
        """Keep a little of each limit from the search, if there is a shortlist to fill after it."""
        if self.shortlist is not None:
            limits = self.time_limit, self.max_evaluations
            seconds, evaluations = (_GATHERING_SHARE * (x if x < math.inf else 0) for x in limits)
            self._held_back = seconds, int(evaluations)
            self.time_limit -= seconds
            self.max_evaluations -= int(evaluations)

    @contextmanager
    def reopened(self) -> Iterator[None]:
        """Go on within the block, with what was held back. The first reason to stop then stands."""
        reason, self.stop_reason, self._gap = self.stop_reason, None, None
        self.time_limit += self._held_back[0]
        self.max_evaluations += self._held_back[1]
        yield
        if self.proven or self.stop_reason not in (StopReason.TARGET, StopReason.OBSERVER):
            self.stop_reason = StopReason.PROVEN if self.proven else reason

    def stop(self, reason: StopReason) -> None:
        self.stop_reason = self.stop_reason or reason

    def poll(self) -> bool:
        """Whether the run is over. It never is before there is a point to report."""
        if self.stop_reason is None and self.best is not None:
            elapsed = self.clock.elapsed
            if elapsed >= self.time_limit:
                self.stop(StopReason.TIME_LIMIT)
            elif elapsed >= self._next_tick:
                with self.lock:
                    self._announce("tick")
        return self.stop_reason is not None

    def record(self, x: Point, value: float) -> None:
        """Keep `x` if it is the best so far. A tie goes to the earlier point."""
        with self.lock:
            if self.best is None or (value < self.best[1] and not self.proven):
                self.replace_best(x, value)
                self._check_bound(self.bound, value)
                self._prove_if_at_bound()
                if value <= self.target:
                    self.stop(StopReason.TARGET)
                self._stop_if_within_gap()
                self._announce("improved")

    def estimate(self, x: Point, mean: float, *, is_new: bool, settled: bool) -> None:
        """Set the best point of a noisy objective, whose mean may rise as well as fall."""
        with self.lock:
            self.replace_best(x, mean)
            if settled and mean <= self.target:
                self.stop(StopReason.TARGET)
            if is_new:
                self._announce("improved")

    def wrap_fault(self) -> str | None:
        """What shows that the objective's integers have wrapped, or None."""
        return None if self.best is None else self.wraps.fault(self.best, self._count_one_more)

    def _count_one_more(self) -> bool:
        """Count an evaluation that even a finished run makes, if the budget has room for it."""
        with self.lock:
            has_room = self.nfev < self.max_evaluations
            self.nfev += has_room
        return has_room

    def replace_best(self, x: Point, value: float) -> None:
        self.best = _frozen(x), value

    def accept(self, verdict: Verdict, x: Point, value: float) -> None:
        """Enter what a certificate said about `x`."""
        proven = verdict.status is Status.PROVEN and value < math.inf
        bound = verdict.bound
        if proven and bound is None:
            # A polynomial's value in float64 may be a little above its exact one.
            bound = round_down(exact_value_at(self._objective, x, value))
        with self.lock:
            if bound is None or self.best is None or self.proven:
                return
            if self.swallowing:
                # The claim is about other constraints than were meant.
                if proven or float(bound) >= float(self.best[1]):
                    self.stop(StopReason.EXHAUSTED)
                return
            self._check_bound(max(bound, value) if proven else bound, self.best[1])
            if proven:
                self.replace_best(x, value)
                self.proven, self.stop_reason = True, StopReason.PROVEN
            if proven or bound > self.bound:
                self.bound, self._grounds = as_value(bound), verdict
                self._prove_if_at_bound()
                self._stop_if_within_gap()
                if self.bound == math.inf and isinstance(self.best[1], Infeasible):
                    self.stop_reason = StopReason.INFEASIBLE
                self._announce("bound")
            elif bound == self.bound and _is_firmer(verdict, self._grounds):
                self._grounds = verdict

    def is_nearly_proven(self) -> bool:
        """Whether the bound is within rounding of the best value."""
        if self.best is None or self.bound == -math.inf:
            return False
        first = next((entry.fun for entry in self._trace if math.isfinite(entry.fun)), 0.0)
        value, is_trusted = float(self.best[1]), self._grounds.trusts is not None
        return is_within_rounding(value, float(self.bound), first, is_trusted=is_trusted)

    def log_step(
        self, label: str | None, start: Point, start_value: float, end: Point, end_value: float
    ) -> None:
        first, last = (
            tuple(x.tolist()) if len(x) <= _MAX_STEP_VARIABLES else None for x in (start, end)
        )
        with self.lock:
            wanted = len(self.elites) < _MAX_ELITES or end_value < self.elites[-1][0]
            if wanted and not any(v == end_value and (x == end).all() for v, x in self.elites):
                ranked = sorted([*self.elites, (end_value, _frozen(end))], key=lambda e: e[0])
                self.elites = ranked[:_MAX_ELITES]
        self._steps.append(Step(label, first, self.sign * start_value, last, self.sign * end_value))

    def result(self) -> Result:
        if self.best is None:
            raise ValueError("the run has no result: no point has been evaluated")
        progress = self._progress(self.best[1])
        labelled = capability(self._objective, SupportsNames)
        return Result(
            x=self.best[0].copy(),
            fun=progress.fun,
            bound=progress.bound,
            proven=self.proven,
            stop_reason=self.stop_reason or StopReason.RUNNING,
            nfev=self.nfev,
            elapsed=progress.elapsed,
            compile_time=self.clock.seconds_paused,
            sense=self.sense,
            named=None if labelled is None else labelled.named(self.best[0].copy()),
            violation=progress.violation,
            broken=self._broken_rows(),
            evidence=self._grounds.evidence,
            trusts=self._grounds.trusts,
            conflict=self._grounds.conflict,
            trace=tuple(self._trace),
            steps=tuple(self._steps),
            runners_up=self._runners_up(labelled),
        )

    def _runners_up(self, labelled: SupportsNames | None) -> tuple[Solution, ...]:
        if self.shortlist is None or self.best is None:
            return ()
        best, lowest = self.best
        # A value below the best is rounding beside a proof, or luck under noise.
        others = [(x, v) for x, v in self.shortlist.points() if v >= lowest and (x != best).any()]
        named = (lambda _: None) if labelled is None else labelled.named
        return tuple(
            Solution(x.copy(), self.sign * value + 0.0, named(x.copy()))
            for x, value in others[: self.shortlist.keep - 1]
        )

    def _broken_rows(self) -> tuple[str, ...]:
        assert self.best is not None
        x, value = self.best
        frank = capability(self._objective, SupportsBrokenRows)
        if frank is None or not isinstance(value, Infeasible):
            return ()
        return tuple(frank.broken_rows(x.copy()))

    def _prove_if_at_bound(self) -> None:
        assert self.best is not None
        x, value = self.best
        if self.proven or not -math.inf < value <= self.bound < math.inf:
            return
        # A polynomial's value may reach the bound only by being rounded.
        exact = exact_value_at(self._objective, x, value)
        if exact <= exact_value(self.bound) and self.wrap_fault() is None:
            self.proven, self.stop_reason = True, StopReason.PROVEN

    def _stop_if_within_gap(self) -> None:
        assert self.best is not None
        value = float(self.best[1])
        if (
            self._gap
            and math.isfinite(value)
            and value - float(self.bound) <= self._gap * abs(value)
        ):
            self.stop(StopReason.GAP)

    def _check_bound(self, bound: float, value: float) -> None:
        if not bound <= value and not math.isclose(bound, value, rel_tol=_ROUNDING):
            self.bound, self._grounds = -math.inf, Verdict()
            raise ContractError(
                f"the certificate claims that no point beats {self.sign * bound}, "
                f"but one with value {self.sign * value} was seen"
            )

    def _progress(self, value: float) -> Progress:
        least = round_down(exact_value(min(self.bound, value)))
        violation = value.violation if isinstance(value, Infeasible) else 0.0
        bound = None if self.bound == -math.inf else self.sign * least + 0.0
        return Progress(self.clock.elapsed, self.nfev, self.sign * value + 0.0, bound, violation)

    def _announce(self, kind: Literal["improved", "bound", "tick"]) -> None:
        assert self.best is not None
        x, value = self.best
        progress = self._progress(value)
        self._next_tick = progress.elapsed + _TICK_SECONDS
        if kind != "tick":
            if len(self._trace) == _MAX_TRACE:
                del self._trace[1 : _MAX_TRACE // 2 : 2]
            self._trace.append(progress)
        _log.debug("%s: %s", kind, progress)
        for observer in self.observers:
            if observer(Event(kind, x, progress, self.result)):
                self.stop(StopReason.OBSERVER)


def _check_limits(
    time_limit: float | None, max_evaluations: int | None, keep: int, gap: float | None
) -> None:
    check_count("keep", keep, 1)
    if keep > MAX_KEPT:
        raise ValueError(f"keep must be at most {MAX_KEPT:,}, got {keep:,}")
    if time_limit is not None and check_real("time_limit", time_limit) < 0:
        raise ValueError(f"time_limit must not be negative, got {time_limit}")
    if max_evaluations is not None:
        check_count("max_evaluations", max_evaluations, 1)
    if gap is not None and not 0 <= check_real("gap", gap) < math.inf:
        raise ValueError(f"gap must be a share from 0, such as 0.01 for 1%, got {gap}")


def _is_firmer(verdict: Verdict, other: Verdict) -> bool:
    return verdict.evidence is not None or (verdict.trusts is None and other.trusts is not None)


def _frozen(x: Point) -> Point:
    kept = x.copy()
    kept.flags.writeable = False
    return kept
