"""Showing users' names on a terminal."""

from __future__ import annotations

from collections.abc import Sequence

MAX_SHOWN = 20


def printable(name: str) -> str:
    """The name, with escapes if a terminal would act on any of it."""
    return name if name.isprintable() else repr(name)


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    shown, hidden = ", ".join(map(printable, names[:MAX_SHOWN])), len(names) - MAX_SHOWN
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
