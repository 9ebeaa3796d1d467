"""Loading a package's names and modules when they are first asked for."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping


def loader(package: str, homes: Mapping[str, str] | None = None) -> Callable[[str], object]:
    """A `__getattr__` for the package. `homes` has the module that defines each of its names."""

    def load(name: str) -> object:
        if homes is not None and name in homes:
            value: object = getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
            setattr(sys.modules[package], name, value)
            return value
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f"{package}.{name}") is not None:
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
