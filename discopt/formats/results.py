"""Results as versioned, strict JSON."""

from __future__ import annotations

import logging
import math
import os

import attrs

from discopt.formats._atomic import check_writable, write_atomically
from discopt.formats._json.claims import checked_result
from discopt.formats._json.fingerprint import fingerprint_of
from discopt.formats._json.layout import encode
from discopt.formats._source import Source
from discopt.protocols import Objective
from discopt.result import Event, Result


def save_result(path: str | os.PathLike[str], result: Result, objective: Objective) -> None:
    """Write `result` as JSON, atomically, with a fingerprint of the objective that it is for."""
    write_atomically(path, encode(result, fingerprint_of(objective)))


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
    return checked_result(Source(path), objective)


@attrs.define
class Autosave:
    """A callback for `observers`, which keeps a file up to date with the best result so far.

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
        text = encode(result, self._fingerprint)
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
