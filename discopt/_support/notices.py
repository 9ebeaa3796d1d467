"""Warnings that point at the user's own line."""

from __future__ import annotations

import sys
import warnings

_INNER = "discopt.", "contextlib"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside discopt."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
