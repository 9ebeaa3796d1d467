"""What a certificate answers."""

from __future__ import annotations

import enum
from fractions import Fraction
from typing import TypeAlias

import attrs

from discopt._support.arrays import Floats, Point


class Status(enum.StrEnum):
    """Whether a point is a global minimiser."""

    PROVEN = "proven"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


@attrs.frozen
class SC1Evidence:
    """The α that makes ½A + diag(α) positive semidefinite. A fixed variable's entry is 0."""

    alpha: tuple[Fraction, ...] = attrs.field(repr=False)


@attrs.frozen(eq=False)
class DualEvidence:
    """The d and c of a dual bound, with c given through the point z for which c = -2Qz.

    Attributes:
        d: Makes Q = C/2 + diag(d) positive semidefinite. A fixed variable's entry is 0.
        offset: z less the middle of the box.
    """

    d: Floats = attrs.field(repr=False)
    offset: Floats = attrs.field(repr=False)


Evidence: TypeAlias = SC1Evidence | DualEvidence
"""Data from which a claim can be checked without the solver. In a maximisation it is for -f."""


@attrs.frozen(eq=False)
class Verdict:
    """A certificate's answer about one point.

    Attributes:
        status: Proven, refuted or unknown.
        bound: A value that no point of the domain goes below. +inf says that none is feasible.
        better: A point with a lower value, where the certificate refuted by finding one.
        evidence: What backs the proof or the bound.
        unfinished: The certificate paused, and may get further if it is asked again.
    """

    status: Status = attrs.field(default=Status.UNKNOWN, converter=Status)
    bound: float | None = None
    better: Point | None = None
    evidence: Evidence | None = None
    unfinished: bool = False
