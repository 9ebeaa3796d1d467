"""Saying which classes may be compiled."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any, TypeVar

from discopt._compiler.functions import COMPILED_AS
from discopt._compiler.objects.parents import remember_sources
from discopt._support.lazy import is_instance

_Class = TypeVar("_Class", bound=type)
_Code = TypeVar("_Code", bound=Callable[..., object])
_Method = TypeVar("_Method", bound=Callable[..., None])

_MARK = "_discopt_compiled"
_CHANGING = "_discopt_changing"
_IN_PYTHON = "_discopt_in_python"
# Special methods that say what an object does. The others only make, compare or show one.
_SPECIAL_METHODS = "__call__", "__contains__"


def compiled(code: _Code) -> _Code:
    """Mark a class or a function as one that may be compiled. `discopt.compiled` says more."""
    if not isinstance(code, type | FunctionType):
        raise TypeError(f"compiled is for classes and plain functions, got {code!r}")
    setattr(code, _MARK, True)
    if isinstance(code, type):
        remember_sources(code)
    return code


def compiled_as(stand_in: Callable[..., object]) -> Callable[[_Code], _Code]:
    """Have compiled code call this function, in place of the marked class or method."""

    def mark(code: _Code) -> _Code:
        setattr(code, COMPILED_AS, stand_in)
        return code

    return mark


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
    return has_mark(cls)


def is_compiled_callable(function: object) -> bool:
    """Whether this is a compiled object, a method of one, or a compiled or jitted function."""
    if isinstance(function, MethodType):
        return is_compiled(function.__self__)
    if isinstance(function, FunctionType):
        return hasattr(function, _MARK)
    return is_compiled(function) or is_jitted(function)


def is_changing(part: object) -> bool:
    return hasattr(type(part), _CHANGING)


def stays_in_python(method: object) -> bool:
    return hasattr(method, _IN_PYTHON)


def is_jitted(function: Any) -> bool:
    """Whether this came from `numba.njit`."""
    is_dispatcher = is_instance(function, "numba.core.dispatcher", "Dispatcher")
    return is_dispatcher and bool(function.targetoptions.get("nopython"))


@functools.lru_cache(maxsize=1024)
def has_mark(cls: type) -> bool:
    for base in cls.__mro__:
        if _MARK in vars(base):
            return True
        if any(_is_behaviour(name, member) for name, member in vars(base).items()):
            return False
    return False


def _is_behaviour(name: str, member: object) -> bool:
    is_method = isinstance(member, FunctionType | staticmethod | classmethod)
    return is_method and (name in _SPECIAL_METHODS or not name.startswith("__"))
