"""Keeping a certificate to a share of the run."""

from __future__ import annotations

import attrs

from discopt._support.validation import between, has
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Verdict


@attrs.frozen
class TimeShare(OptimalityCertificate):
    """Let a certificate work in turns with the search, for a share of the run's effort.

    Attributes:
        certificate: It pauses when `Run.afford` says no. One that never asks is not called again
            until the search has caught up.
        share: Between 0 and 1.
        grace: Seconds of effort that the certificate gets on top of its share.
    """

    certificate: OptimalityCertificate = attrs.field(validator=has("check"))
    share: float = attrs.field(default=0.1, validator=between(0, 1))
    grace: float = attrs.field(default=0.0, validator=attrs.validators.ge(0))

    def validate(self, objective: Objective, /) -> None:
        """Refuse what the certificate refuses."""
        validate(self.certificate, objective)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Ask the certificate, if it has any of its share left."""
        account = run.state(self, objective, _Account)
        began = run.effort
        credit = (self.grace + self.share * began - account.spent) / (1 - self.share)
        if credit < 0:
            return Verdict(unfinished=True)
        with run.allowance(credit):
            verdict = self.certificate.check(objective, x, run)
        account.spent += run.effort - began
        return verdict


@attrs.define
class _Account:
    spent: float = 0.0
