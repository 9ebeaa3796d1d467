"""Results as versioned, strict JSON."""

from __future__ import annotations

import logging
import math
import os

import attrs

from discopt._support.values import Infeasible, as_value
from discopt.capabilities import SupportsBrokenRows, capability, is_noisy
from discopt.formats._atomic import check_writable, write_atomically
from discopt.formats._json import layout as _result_json
from discopt.formats._json.fingerprint import fingerprint_of
from discopt.formats._source import Source
from discopt.objectives.constrained import constrained_form
from discopt.protocols import Objective
from discopt.result import Event, Result, StopReason

# Another machine may add up the same terms in another order.
_ROUNDING = 1e-9


def save_result(path: str | os.PathLike[str], result: Result, objective: Objective) -> None:
    """Write `result` as JSON, atomically, with a fingerprint of the objective that it is for."""
    write_atomically(path, _result_json.encode(result, fingerprint_of(objective)))


def load_result(path: str | os.PathLike[str], objective: Objective | None = None) -> Result:
    """Read a saved result. Its claims are as saved: `verify` checks those that have evidence.

    Args:
        path: The file.
        objective: If given, a result for any other problem is refused, and so is one whose value
            is not the objective's own at its point, unless the objective is noisy. Its violation
            is recomputed in the same way, and `broken` is worked out anew.

    Raises:
        FormatError: The file is malformed, from a later version, or for a different problem.
    """
    source = Source(path)
    result, fingerprint = _result_json.decode(source)
    if objective is None:
        return result
    domain = objective.domain
    points = result.x, *(other.x for other in result.runners_up)
    are_inside = all(len(x) == domain.n and x in domain for x in points)
    if fingerprint != fingerprint_of(objective) or not are_inside:
        raise source.error(None, "this result is for a different problem")
    fault = _false_claim(result, objective) or _false_runner_up(result, objective)
    if fault is not None:
        raise source.error(None, f"this result says {fault}")
    return _with_current_row_names(result, objective)


def _false_claim(result: Result, objective: Objective) -> str | None:
    """What the result says of its point that the objective contradicts, or None."""
    value = _recomputed_value(result, objective)
    violation = value.violation if isinstance(value, Infeasible) else 0.0
    if value is not None and not math.isclose(violation, result.violation, rel_tol=_ROUNDING):
        return f"its x breaks the constraints by {result.violation!r}, but it is by {violation!r}"
    if isinstance(value, Infeasible) and result.sense == "max":
        value = -math.inf
    if value is not None and not math.isclose(value, result.fun, rel_tol=_ROUNDING):
        return f"{result.fun!r}, but the problem's value at its x is {value!r}"
    if result.violation and result.proven:
        return "its x is optimal, but it breaks the constraints"
    if result.feasible and result.stop_reason is StopReason.INFEASIBLE:
        return "the problem is infeasible, but its x is feasible"
    return None


def _false_runner_up(result: Result, objective: Objective) -> str | None:
    for place, other in enumerate(result.runners_up, start=2):
        alone = attrs.evolve(result, x=other.x, fun=other.fun, violation=0.0)
        if (fault := _false_claim(alone, objective)) is not None:
            return f"of its solution number {place}: {fault}"
    return None


def _recomputed_value(result: Result, objective: Objective) -> float | None:
    """The objective at the result's x, or None where noise leaves it open."""
    x = result.x.copy()
    if not is_noisy(objective):
        returned = objective(x)
        if isinstance(returned, Infeasible):
            return returned
        sign = 1 if result.sense == "min" else -1
        return sign * as_value(sign * returned)
    model = constrained_form(objective)
    return None if model is None else model.screen(x)


def _with_current_row_names(result: Result, objective: Objective) -> Result:
    """Names are no part of the hash, so they may have changed since the result was saved."""
    named_rows = capability(objective, SupportsBrokenRows)
    if named_rows is None:
        return result
    broken = named_rows.broken_rows(result.x.copy()) if result.violation else ()
    return attrs.evolve(result, broken=tuple(broken))


@attrs.define
class Autosave:
    """An observer that keeps a file up to date with the best result so far.

    Save the final result yourself: the last improvement may fall between two writes.

    A path that can never be written, as in a missing folder, raises `OSError` at the first event.
    Any other failure is logged once, as a warning of the `discopt` logger, and tried again later.

    Attributes:
        path: The file, replaced atomically each time.
        objective: The problem, as for `save_result`.
        interval: The least seconds between two writes.
    """

    path: str | os.PathLike[str]
    objective: Objective
    interval: float = 1.0
    _fingerprint: str = attrs.field(init=False, repr=False)
    _saved_at: float = attrs.field(init=False, repr=False, default=math.inf)
    _changed: bool = attrs.field(init=False, repr=False, default=False)
    _checked: bool = attrs.field(init=False, repr=False, default=False)
    _warned: bool = attrs.field(init=False, repr=False, default=False)

    def __attrs_post_init__(self) -> None:
        self._fingerprint = fingerprint_of(self.objective)

    def __call__(self, event: Event) -> None:
        """Write if something has improved and the interval has passed, or a new run has begun."""
        if not self._checked:
            check_writable(self.path)
            self._checked = True
        self._changed |= event.kind != "tick"
        if self._changed and not 0 <= event.progress.elapsed - self._saved_at < self.interval:
            self._saved_at = event.progress.elapsed
            self._changed = not self._try_to_save(event.result())

    def _try_to_save(self, result: Result) -> bool:
        text = _result_json.encode(result, self._fingerprint)
        try:
            # Waiting each time for a file that stays open would take the search's time.
            write_atomically(self.path, text, retry=not self._warned)
        except OSError as error:
            if not self._warned:
                logging.getLogger("discopt").warning(
                    "could not save to %s (%s): the run goes on, and will try again",
                    os.fspath(self.path),
                    error.strerror or error,
                )
            self._warned = True
            return False
        return True
