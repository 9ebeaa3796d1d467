"""Compiling on first need, with an on-disk cache wherever a safe one can be had."""

from __future__ import annotations

import functools
import importlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from discopt._compiler.cache.sources import Sources

Compiling: TypeAlias = Callable[[], AbstractContextManager[None]]
"""Opens a block whose time is not charged to the run."""

_Return = TypeVar("_Return")

_KERNELS = Sources(Path(__file__).parent)
# On Windows, Ctrl-C does not end a wait.
_WAKE_SECONDS = 0.05


def shielded(work: Callable[[], _Return]) -> _Return:
    """Do `work` in another thread, so that Ctrl-C ends only the wait for it.

    Inside LLVM's callbacks, or half-way through importing Numba, an interrupt is lost or comes
    out as some other error.
    """
    outcome: Future[_Return] = Future()

    def perform() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    # Not a daemon: the interpreter must not shut down under a running compiler.
    worker = threading.Thread(target=perform, name="discopt-compile", daemon=False)
    finished = threading.Event()
    outcome.add_done_callback(lambda _: finished.set())
    worker.start()
    while not finished.wait(_WAKE_SECONDS):
        pass
    return outcome.result()


@functools.cache
def load_numba() -> ModuleType:
    """Import Numba, safely from Ctrl-C. Call it before importing a module that needs Numba."""
    return shielded(lambda: importlib.import_module("numba"))


class Kernel(Generic[_Return]):
    """A loop that Numba compiles for each combination of argument types that it meets."""

    def __init__(self, function: Callable[..., _Return]) -> None:
        self.interpreted = function
        self._compiled: dict[tuple[object, ...], Callable[..., _Return]] = {}
        self._dispatcher: Any = None

    def __call__(self, while_compiling: Compiling, /, *arguments: object) -> _Return:
        """Run the compiled loop. Any compiling or loading happens inside `while_compiling()`."""
        kinds = tuple([getattr(argument, "dtype", None) for argument in arguments])
        if kinds not in self._compiled:
            with while_compiling():
                self._compiled[kinds] = shielded(lambda: self._compile(arguments))
        return self._compiled[kinds](*arguments)

    def _compile(self, arguments: tuple[object, ...]) -> Callable[..., _Return]:
        import numba

        if numba.config.DISABLE_JIT:
            # The random generators count on integers that wrap.
            return np.errstate(over="ignore", invalid="ignore")(self.interpreted)
        if self._dispatcher is None:
            from discopt._compiler.cache.kernels import dispatcher_for

            self._dispatcher = dispatcher_for(self.interpreted, _KERNELS)
        self._dispatcher.compile(tuple(map(numba.typeof, arguments)))
        dispatcher: Callable[..., _Return] = self._dispatcher
        return dispatcher
