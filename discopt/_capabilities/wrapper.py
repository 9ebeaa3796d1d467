"""A part that stands in front of another, and passes on some of its methods."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from discopt._support.trust import is_trusted, trusted_method

Method = Callable[..., Any]


class Wrapper:
    """Offers what `crossings` lets through, of that which the wrapped part offers.

    Those methods count as the wrapper's own, so a subclass loses them by the usual rule.
    """

    __slots__ = ()

    def _wrapped(self) -> object:
        raise NotImplementedError

    def _forward(self, name: str) -> Method | None:
        raise NotImplementedError

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # Asking again raises the first error, which may be one from within a property.
            return self._forward(name) or object.__getattribute__(self, name)


def offered(part: object, name: str, *stands_for: str) -> Method | None:
    """Like `trusted_method`, but it also finds what a wrapper passes on."""
    cls: type = type(part)
    if not isinstance(part, Wrapper) or hasattr(cls, name):
        return trusted_method(part, name, *stands_for)
    return part._forward(name) if is_trusted(cls, "_forward", stands_for) else None


def layers(part: object) -> list[object]:
    """The part, what it wraps, and so on inwards."""
    return [part, *layers(part._wrapped())] if isinstance(part, Wrapper) else [part]


def verb_of(name: str) -> str:
    """`delta` for `delta_swap`, `update` for `update_swap`, and any other name as it is."""
    verb = name.partition("_")[0]
    return verb if verb in ("delta", "update") else name


@functools.lru_cache(maxsize=1024)
def names_with(verb: str, cls: type) -> tuple[str, ...]:
    """The class's names for this verb, one for each kind of move."""
    return tuple(name for name in dir(cls) if verb_of(name) == verb)


def candidates(verb: str, part: object) -> list[str]:
    """Those of every layer, which the part itself may or may not offer."""
    classes: list[type] = [type(layer) for layer in layers(part)]
    return sorted({name for cls in classes for name in names_with(verb, cls)})
