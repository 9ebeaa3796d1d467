"""Whether an inherited shortcut still speaks for the methods that it stands for."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any


@functools.lru_cache(maxsize=4096)
def is_trusted(cls: type, shortcut: str, stands_for: tuple[str, ...]) -> bool:
    """Whether `cls` has the shortcut, and has overridden nothing that it stands for since."""
    if not callable(getattr(cls, shortcut, None)):
        return False
    for base in cls.__mro__:
        if shortcut in vars(base):
            return True
        if any(original in vars(base) for original in stands_for):
            return False
    return False


def trusted_method(part: object, shortcut: str, *stands_for: str) -> Callable[..., Any] | None:
    """The bound method, if `is_trusted` says so."""
    cls: type = type(part)
    return getattr(part, shortcut) if is_trusted(cls, shortcut, stands_for) else None
