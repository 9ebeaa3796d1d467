"""Compiling on first need, with an on-disk cache wherever one can be written."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeAlias, TypeVar

Compiling: TypeAlias = Callable[[], AbstractContextManager[None]]
"""Opens a block whose time is not charged to the run."""

_Return = TypeVar("_Return")

_log = logging.getLogger("discopt.compile")


class Kernel(Generic[_Return]):
    """A loop that Numba compiles for each combination of argument types that it meets."""

    def __init__(self, function: Callable[..., _Return]) -> None:
        self.interpreted = function
        self._dispatcher: Any = None
        self._ready: set[tuple[object, ...]] = set()

    def __call__(
        self,
        while_compiling: Compiling,
        /,
        *arguments: object,
    ) -> _Return:
        """Run the compiled loop. Any compiling or loading happens inside `while_compiling()`."""
        kinds = tuple(getattr(argument, "dtype", None) for argument in arguments)
        if kinds not in self._ready:
            with while_compiling():
                self._compile(arguments)
            self._ready.add(kinds)
        result: _Return = self._dispatcher(*arguments)
        return result

    def _compile(self, arguments: tuple[object, ...]) -> None:
        import numba
        from numba.core import event

        if self._dispatcher is None:
            options = {"nogil": True, "error_model": "numpy"}
            try:
                self._dispatcher = numba.njit(cache=True, **options)(self.interpreted)
            except RuntimeError:  # Neither the install nor the user's cache can be written.
                self._dispatcher = numba.njit(**options)(self.interpreted)
        name = self.interpreted.__name__

        class Announcer(event.Listener):
            def on_start(self, started: Any) -> None:
                if started.data["dispatcher"].py_func.__name__ == name:
                    _log.info("compiling the %s kernel (first use only)", name)

            def on_end(self, ended: Any) -> None:
                pass

        with event.install_listener("numba:compile", Announcer()):
            self._dispatcher.compile(tuple(map(numba.typeof, arguments)))
