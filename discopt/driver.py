"""The one loop that composes a local search, a certificate and an escape."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import attrs
from attrs.validators import optional
from numpy.typing import ArrayLike

from discopt._negation import negate
from discopt._validation import has, optional_count
from discopt.box import Point
from discopt.capabilities import (
    SupportsLandscape,
    SupportsResolution,
    capability,
    random_point,
    validate,
)
from discopt.errors import ContractError, PrecisionWarning
from discopt.protocols import (
    EscapeFunction,
    LocalSearch,
    Objective,
    OptimalityCertificate,
    Proposal,
)
from discopt.result import Observer, Result, Sense, StopReason
from discopt.run import Run, RunStopped


@attrs.frozen
class GlobalDriver:
    """Descend, ask the certificate, then search each proposal of the escape until one improves.

    Attributes:
        local_search: Descends on the objective.
        certificate: Judges each new best point. Without one, nothing is ever proven.
        escape: Proposes further searches. Without one, the run ends after the first descent.
        escape_search: Searches the proposals, if not `local_search`.
        patience: With neither a time limit nor an evaluation limit, stop once this many
            proposals in a row have failed, or after ten times as many in all. None never gives up.
    """

    local_search: LocalSearch = attrs.field(validator=has("search"))
    certificate: OptimalityCertificate | None = attrs.field(
        default=None, validator=optional(has("check"))
    )
    escape: EscapeFunction | None = attrs.field(default=None, validator=optional(has("proposals")))
    escape_search: LocalSearch | None = attrs.field(default=None, validator=optional(has("search")))
    patience: int | None = attrs.field(default=30, validator=optional_count(1))

    def minimize(
        self,
        objective: Objective,
        x0: ArrayLike | None = None,
        *,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        observers: Sequence[Observer] = (),
    ) -> Result:
        """Minimise `objective` from `x0`, or from a random point. `Run` explains the rest.

        Ctrl-C returns the best point so far. Any other exception passes through, with the result
        so far as its `discopt_result` attribute.
        """
        return self._solve(
            "min", objective, x0, time_limit, max_evaluations, target, seed, observers
        )

    def maximize(
        self,
        objective: Objective,
        x0: ArrayLike | None = None,
        *,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        observers: Sequence[Observer] = (),
    ) -> Result:
        """Like `minimize`. The parts are handed -f; the target and the result keep f's sign."""
        return self._solve(
            "max", objective, x0, time_limit, max_evaluations, target, seed, observers
        )

    def validate(self, objective: Objective) -> None:
        """Raise `UnsupportedObjectiveError` if a part cannot handle `objective`."""
        for part in (self.local_search, self.certificate, self.escape):
            validate(part, objective)
        reshaping = capability(self.escape, SupportsLandscape)
        landscape = objective if reshaping is None else reshaping.sample_landscape(objective)
        validate(self.escape_search or self.local_search, landscape)

    def _solve(
        self,
        sense: Sense,
        objective: Objective,
        x0: ArrayLike | None,
        time_limit: float | None,
        max_evaluations: int | None,
        target: float | None,
        seed: int | None,
        observers: Sequence[Observer],
    ) -> Result:
        run = Run(
            objective if sense == "min" else negate(objective),
            seed=seed,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            target=target,
            observers=observers,
            sense=sense,
        )
        self.validate(run.objective)
        start = objective.domain.point(random_point(objective, run.rng) if x0 is None else x0, "x0")
        try:
            _Loop(self, run).go(start)
        except KeyboardInterrupt:
            if run.best_x is None:
                raise
            run._ledger.stop(StopReason.INTERRUPTED)
        except Exception as error:
            if run.best_x is not None:
                run._ledger.stop(StopReason.ERROR)
                vars(error)["discopt_result"] = run.result()
                error.add_note("The best point so far is in this exception's `discopt_result`.")
            raise
        result = run.result()
        _warn_if_blurred(objective, result.fun)
        return result


class _Loop:
    """The driver's place in one run."""

    x: Point
    value: float

    def __init__(self, driver: GlobalDriver, run: Run) -> None:
        self.driver, self.run, self.ledger = driver, run, run._ledger
        self.unfinished = False
        self.proposed = 0
        # The lowest value moved to. A certificate may hand over a point that only exact
        # arithmetic sees as better, and going back from there must not count as progress.
        self.record = math.inf

    def go(self, start: Point) -> None:
        try:
            self.descend(start)
            while self.certify() or self.escape() or self.finish_certificate():
                pass
            self.ledger.stop(StopReason.EXHAUSTED)
        except RunStopped:
            pass

    def search(
        self, search: LocalSearch, proposal: Proposal, label: str | None
    ) -> tuple[Point, float]:
        objective, run = self.run.objective, self.run
        start = self.inside(proposal.start, "a proposal's start")
        start_value = run.evaluate(objective, start)
        end = search.search(proposal.objective, start.copy(), run)
        end = self.inside(end, f"the result of {type(search).__name__}.search")
        is_best = run.best_x is not None and (end == run.best_x).all()
        value = run.best_value if is_best else run.evaluate(objective, end)
        self.ledger.log_step(label, start, start_value, end, value)
        return end, value

    def inside(self, x: Point, name: str) -> Point:
        try:
            return self.run.objective.domain.point(x, name)
        except ValueError as error:
            raise ContractError(str(error)) from None

    def move_to(self, x: Point, value: float) -> None:
        self.x, self.value, self.record = x, value, min(self.record, value)
        with self.ledger.lock:
            # Where float64 shows a tie, the search's own choice is the better informed.
            if value == self.run.best_value and not self.ledger.proven:
                self.ledger.replace_best(x, value)

    def descend(self, start: Point) -> None:
        proposal = Proposal(self.run.objective, start)
        self.move_to(*self.search(self.driver.local_search, proposal, None))

    def certify(self) -> bool:
        """Ask the certificate, and return whether it led to a new point."""
        if self.driver.certificate is None:
            return False
        verdict = self.driver.certificate.check(self.run.objective, self.x.copy(), self.run)
        self.ledger.accept(verdict, self.x, self.value)
        self.unfinished = verdict.unfinished
        if verdict.better is None:
            self.run.checkpoint()
            return False
        better = self.inside(verdict.better, "the certificate's better point")
        if (better == self.x).all():
            raise ContractError("the certificate's better point is the point that it was given")
        value = self.run.evaluate(self.run.objective, better)
        if value < self.record:
            self.descend(better)
        elif math.isclose(value, self.value, rel_tol=1e-9):
            self.move_to(better, value)
        else:
            raise ContractError(f"the certificate's better point is worse: {value} > {self.value}")
        return True

    def escape(self) -> bool:
        """Search proposals until one improves, and return whether one did."""
        driver, run = self.driver, self.run
        if driver.escape is None:
            return False
        self.check_patience(0)
        search = driver.escape_search or driver.local_search
        proposals = driver.escape.proposals(run.objective, self.x.copy(), run)
        for failures, proposal in enumerate(proposals, start=1):
            end, value = self.search(search, proposal, proposal.label)
            self.proposed += 1
            if value < self.record:
                if search is driver.local_search and proposal.objective is run.objective:
                    self.move_to(end, value)
                    self.ledger.log_step(None, end, value, end, value)
                else:
                    self.descend(end)
                return True
            if self.unfinished and self.certify():
                return True
            self.check_patience(failures)
        if run.best_x is not None and run.best_value < self.record:
            # A search passed over a better point without ending on it.
            self.record = run.best_value
            self.descend(run.best_x)
            return True
        return False

    def check_patience(self, failures: int) -> None:
        patience = None if self.run.limited else self.driver.patience
        if patience is not None and (failures >= patience or self.proposed >= 10 * patience):
            self.ledger.stop(StopReason.STALLED)
            raise RunStopped

    def finish_certificate(self) -> bool:
        """With nothing left to search, let a paused certificate go on while it gets anywhere."""
        while self.unfinished:
            work = self.run._work
            if self.certify():
                return True
            if self.run._work == work:
                break
        return False


def _warn_if_blurred(objective: Objective, value: float) -> None:
    graded = capability(objective, SupportsResolution)
    if graded is not None and abs(value) >= 2**53 and math.ulp(value) > graded.resolution():
        warnings.warn(
            f"near {value:.6g}, float64 only tells values {math.ulp(value):.6g} apart, "
            "so `fun` is rounded and neighbouring points may look equal",
            PrecisionWarning,
            stacklevel=4,
        )
