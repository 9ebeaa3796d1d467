"""Numba's dispatchers for plain loops, with `store` for their cache.

Numba's own cache unpickles whatever it finds, cannot be read where it cannot be written, and
misses a change to a function that the loop calls from another file.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import NullCache

from discopt._compiler import functions, notice
from discopt._compiler.cache import store
from discopt._compiler.cache.sources import Sources


def dispatcher_for(loop: Callable[..., object], sources: Sources) -> Any:
    """`sources` must hold the loop and all that it refers to."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(loop)
    dispatcher._cache = _StoreCache(loop, sources)
    return dispatcher


class _StoreCache(NullCache):
    def __init__(self, loop: Callable[..., object], sources: Sources) -> None:
        self._loop, self._sources = loop, sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        kernel = store.load(self._digest(signature))
        if kernel is None:
            notice.announce(f"the {self._loop.__name__} kernel")
        return kernel

    def save_overload(self, signature: Any, kernel: Any) -> None:
        store.save(self._digest(signature), kernel)

    def _digest(self, signature: Any) -> str:
        name, code = (self._loop.__module__, self._loop.__name__), self._loop.__code__
        return repr((name, functions.describe(code), self._sources.digest(), signature))
