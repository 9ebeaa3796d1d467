"""Loading a package's modules when they are first asked for."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Callable


def module_loader(package: str) -> Callable[[str], object]:
    """A `__getattr__` for the package, which imports its public modules."""

    def load(name: str) -> object:
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f"{package}.{name}") is not None:
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
