"""Compiled programs on disk, each in a file that is named for all that went into it."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

_FILES_KEPT = 300
_CHECKSUM_BYTES = 32


def load(digest: str) -> Any:
    """The program that was saved under this digest, or None if there is no sound one."""
    try:
        path = _path(digest)
        content = path.read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(payload).digest():
            return None
        cpu_target.target_context.refresh()
        program = CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
    except Exception:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return program


def save(digest: str, program: Any) -> None:
    """Keep a program if it holds no address of this process, and if the folder can be written."""
    if program.library.has_dynamic_globals or program.lifted:
        return
    with contextlib.suppress(Exception):
        path, payload = _path(digest), serialize.dumps(program._reduce())
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = path.with_name(f"{uuid.uuid4().hex}.program")
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
        by_age = sorted(path.parent.glob("*.program"), key=os.path.getmtime)
        for unused in by_age[:-_FILES_KEPT]:
            unused.unlink()


def _path(digest: str) -> Path:
    chosen = numba.config.CACHE_DIR
    folder = Path(chosen, "discopt") if chosen else Path(AppDirs("discopt", False).user_cache_dir)
    return folder / f"{hashlib.sha256((_toolchain() + digest).encode()).hexdigest()}.program"


@functools.cache
def _toolchain() -> str:
    """All that shapes machine code besides the program itself."""
    own_code = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    processor = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((own_code, versions, settings, processor)).encode()).hexdigest()
