"""Results as versioned, strict JSON."""

from __future__ import annotations

import hashlib
import logging
import math
import os

import attrs
import numpy as np

from discopt.box import IntegerBox, Point
from discopt.capabilities import is_noisy
from discopt.domains.subsets import Subsets
from discopt.formats import _result_json
from discopt.formats._atomic import check_writable, write_atomically
from discopt.formats._source import Source
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form
from discopt.protocols import Domain, Objective
from discopt.result import Event, Result
from discopt.run import as_value, check_objective


def save_result(path: str | os.PathLike[str], result: Result, objective: Objective) -> None:
    """Write `result` as JSON, atomically, with a fingerprint of the objective that it is for."""
    write_atomically(path, _result_json.encode(result, _fingerprint(objective)))


def load_result(path: str | os.PathLike[str], objective: Objective | None = None) -> Result:
    """Read a saved result. Its claims are as saved: `verify` checks those that have evidence.

    Args:
        path: The file.
        objective: If given, a result for any other problem is refused, and so is one whose value
            is not the objective's own at its point, unless the objective is noisy.

    Raises:
        FormatError: The file is malformed, from a later version, or for a different problem.
    """
    source = Source(path)
    result, fingerprint = _result_json.decode(source)
    if objective is None:
        return result
    domain = objective.domain
    if (
        fingerprint != _fingerprint(objective)
        or len(result.x) != domain.n
        or result.x not in domain
    ):
        raise source.error(None, "this result is for a different problem")
    if is_noisy(objective):
        return result
    sign = 1 if result.sense == "min" else -1
    value = sign * as_value(sign * objective(result.x.copy()))
    if not math.isclose(value, result.fun, rel_tol=1e-9):
        raise source.error(
            None, f"this result says {result.fun!r}, but the problem's value at its x is {value!r}"
        )
    return result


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
        self._fingerprint = _fingerprint(self.objective)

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


def _fingerprint(objective: Objective) -> str:
    """A hash of the domain and any known coefficients. Saved files depend on every detail."""
    check_objective(objective)
    integers, reals = _describe_domain(objective.domain), []
    if (popi := popi_form(objective)) is not None:
        integers += [popi.coupling.indptr, popi.coupling.indices, np.array(list(popi.b), np.int64)]
        reals = [
            popi.coupling.data,
            popi.powers[1:3],
            *popi.b.values(),
            np.array(float(popi.constant)),
        ]
    elif (polynomial := polynomial_form(objective)) is not None:
        keys, coefficients = zip(*sorted(polynomial.terms.items()), strict=True)
        integers += [np.array([i for key in (polynomial.spins, *keys) for i in (*key, -1)])]
        reals = [np.array(coefficients)]
    digest = hashlib.sha256()
    for dtype, arrays in (("<i8", integers), ("<f8", reals)):
        for array in arrays:
            # Adding 0 turns -0.0 into 0.0.
            digest.update(array.size.to_bytes(8, "little") + (array + 0).astype(dtype).tobytes())
    return digest.hexdigest()


def _describe_domain(domain: Domain) -> list[Point]:
    if isinstance(domain, IntegerBox):
        return [domain.lower, domain.upper]
    name = np.array(list(type(domain).__name__.encode()), np.int64)
    return [name, np.array([domain.n, domain.k] if isinstance(domain, Subsets) else [domain.n])]
