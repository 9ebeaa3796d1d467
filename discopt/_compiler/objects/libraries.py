"""Telling the libraries that Numba has its own versions of from a user's modules of those names.

Compiled code depends only on the name of a library's member, and on all that a user's one does.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types

_PACKAGES = {"numba", "numpy", "scipy"}
_PORTABLE = "discopt._compiler.portable"
_STANDARD = Path(inspect.__file__).parent


def library_name(value: Any) -> str | None:
    """The name of a module, class or function that Numba has its own version of, if any."""
    if isinstance(value, ModuleType):
        return value.__name__ if _is_library(vars(value)) else None
    if isinstance(value, types.Type) or value is getattr(np, getattr(value, "__name__", ""), None):
        return repr(getattr(value, "__name__", value))
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    home = sys.modules.get(str(module))
    if name is None or home is None or not _is_library(vars(home)):
        return None
    # A module's name is only a claim: `functools.wraps` copies it, and two modules can share it.
    function = getattr(value, "py_func", value)
    if isinstance(function, FunctionType) and not _is_library(function.__globals__):
        return None
    if isinstance(value, type) and getattr(home, name, None) is not value:
        return None
    return f"{module}.{name}"


def _is_library(scope: Mapping[str, Any]) -> bool:
    """Whether these are the globals of a library's module."""
    name = str(scope.get("__name__"))
    package = name.partition(".")[0]
    if name == _PORTABLE or package in _PACKAGES:
        return True
    if package not in sys.stdlib_module_names:
        return False
    if getattr(scope.get("__spec__"), "origin", None) in ("built-in", "frozen"):
        return True
    file = Path(scope.get("__file__") or "")
    # Those that are written in C have a folder of their own.
    is_extension = file.parent.name in ("lib-dynload", "DLLs")
    is_python = file.parent == _STANDARD or _STANDARD / package in file.parents
    return is_extension or is_python
