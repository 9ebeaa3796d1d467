"""An object's `run` method as machine code."""

from __future__ import annotations

import logging
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from discopt._compiler import diagnosis, intrinsics, linking, notice  # noqa: F401
from discopt._compiler.cache import store
from discopt._compiler.objects.records import record_at
from discopt._compiler.objects.translation import Translation
from discopt.errors import CompileError

_log = logging.getLogger("discopt.compile")

# By digest. Each keeps its opaque objects alive, since the digest holds their ids.
_programs: dict[str, tuple[Any, object]] = {}


class MachineCode:
    """Calls `root.run()` as machine code, which releases the GIL and returns nothing.

    Arrays are shared with the objects. The numbers of `changing` objects are copied both ways.
    """

    def __init__(self, root: object, vouched_for: tuple[object, ...], title: str) -> None:
        translation = Translation(root, "run", vouched_for)
        self._frames = translation.frames
        self._changing = [frame for frame in self._frames if frame.record.is_changing]
        self._address = self._frames[0].address
        with global_compiler_lock:
            if translation.digest not in _programs:
                program = _load_or_compile(translation, title)
                _programs[translation.digest] = program, translation.opaque
            self._entry = _programs[translation.digest][0].entry_point

    def __call__(self) -> None:
        for frame in self._changing:
            frame.push()
        try:
            self._entry(self._address)
        finally:
            for frame in self._changing:
                frame.pull()


def _load_or_compile(translation: Translation, title: str) -> Any:
    is_portable = not translation.opaque
    program = store.load(translation.digest) if is_portable else None
    if program is None:
        notice.announce(title)
        program = _compile(translation)
        if is_portable:
            store.save(translation.digest, program)
    return program


def _compile(translation: Translation) -> Any:
    root_at = record_at(translation.frames[0].record)

    def entry(address: int) -> None:
        root_at(address).run()

    entry.__qualname__ = f"entry_{translation.digest[:16]}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(entry)
    try:
        dispatcher.compile((numba.int64,))
    except Exception as error:
        _log.debug("Numba's own report", exc_info=error)
        raise CompileError(diagnosis.explain(error, translation.functions)) from None
    program = dispatcher.overloads[numba.int64,]
    linking.connect_callees(program)
    return program
