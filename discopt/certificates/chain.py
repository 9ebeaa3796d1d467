"""Several certificates as one."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from discopt._support.validation import checked_parts
from discopt.box import Point
from discopt.capabilities import validate
from discopt.protocols import Objective, OptimalityCertificate
from discopt.run import Run
from discopt.verdict import Status, Verdict


def _certificates(given: Iterable[OptimalityCertificate]) -> tuple[OptimalityCertificate, ...]:
    return checked_parts("certificates", given, "check")


@attrs.frozen
class CertificateChain(OptimalityCertificate):
    """Ask certificates in order, until one proves the point, finds a better one, or pauses.

    The verdict has the best of their bounds. Put the cheapest first.
    """

    certificates: tuple[OptimalityCertificate, ...] = attrs.field(converter=_certificates)

    def validate(self, objective: Objective, /) -> None:
        """Refuse what any of the certificates refuses."""
        for certificate in self.certificates:
            validate(certificate, objective)

    def check(self, objective: Objective, x: Point, run: Run, /) -> Verdict:
        """Judge `x` by each certificate in turn."""
        merged = Verdict()
        for certificate in self.certificates:
            verdict = certificate.check(objective, x.copy(), run)
            if verdict.status is Status.PROVEN:
                return verdict
            if merged.bound is not None and (
                verdict.bound is None or verdict.bound <= merged.bound
            ):
                verdict = attrs.evolve(verdict, bound=merged.bound, evidence=merged.evidence)
            if merged.status is Status.REFUTED:
                verdict = attrs.evolve(verdict, status=Status.REFUTED)
            merged = verdict
            if merged.unfinished or merged.better is not None:
                break
        return merged
