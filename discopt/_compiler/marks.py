"""Saying which classes may be compiled."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from discopt._compiler.objects.parents import remember_sources
from discopt._support.lazy import is_instance

_Class = TypeVar("_Class", bound=type)
_Method = TypeVar("_Method", bound=Callable[..., None])

_MARK = "_discopt_compiled"
_CHANGING = "_discopt_changing"
_IN_PYTHON = "_discopt_in_python"
# Special methods that say what an object does. The others only make, compare or show one.
_SPECIAL_METHODS = "__call__", "__contains__"


def compiled(cls: _Class) -> _Class:
    """Let annealing, tabu search and the descents run this class as machine code.

    It is for an objective, a neighbourhood, a move, an acceptance rule or a tabu attribute. The
    attributes that its methods read must be numbers, arrays, tuples of those, or other compiled
    objects, and the methods must be in the Python that Numba compiles. The class itself is not
    changed, and nothing is compiled until a search needs it.

    A subclass that adds or overrides a method is interpreted, unless it has this line too.
    """
    if not isinstance(cls, type):
        raise TypeError(f"compiled is for classes, got {cls!r}; for a function, use numba.njit")
    setattr(cls, _MARK, True)
    remember_sources(cls)
    return cls


def changing(cls: _Class) -> _Class:
    """Like `compiled`, for a search's own state: its methods may set its numbers and arrays."""
    setattr(cls, _CHANGING, True)
    return compiled(cls)


def in_python(method: _Method) -> _Method:
    """Have compiled code call this method, which takes no arguments, in the interpreter."""
    setattr(method, _IN_PYTHON, True)
    return method


def is_compiled(part: object) -> bool:
    """Whether this object's class has the mark, or adds no method to one that has."""
    cls: type = type(part)
    return _has_mark(cls)


def is_changing(part: object) -> bool:
    return hasattr(type(part), _CHANGING)


def stays_in_python(method: object) -> bool:
    return hasattr(method, _IN_PYTHON)


def is_jitted(function: Any) -> bool:
    """Whether this came from `numba.njit`."""
    is_dispatcher = is_instance(function, "numba.core.dispatcher", "Dispatcher")
    return is_dispatcher and bool(function.targetoptions.get("nopython"))


@functools.lru_cache(maxsize=1024)
def _has_mark(cls: type) -> bool:
    for base in cls.__mro__:
        if _MARK in vars(base):
            return True
        if any(_is_behaviour(name, member) for name, member in vars(base).items()):
            return False
    return False


def _is_behaviour(name: str, member: object) -> bool:
    is_method = isinstance(member, FunctionType | staticmethod | classmethod)
    return is_method and (name in _SPECIAL_METHODS or not name.startswith("__"))
