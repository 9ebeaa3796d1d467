"""Compiled programs and kernels on disk, each in a file that is named for all that went into it."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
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

from discopt._compiler import linking
from discopt._compiler.cache import folders
from discopt._compiler.cache.sources import Sources

_log = logging.getLogger("discopt.compile")

_COMPILER = Sources(Path(__file__).parents[1])
_FILES_KEPT = 400
_CHECKSUM_BYTES = 32
# These may well differ between an image's build and its runs. `processor` covers the last two.
_IDLE_SETTINGS = {
    "NUMBA_CACHE_DIR",
    "NUMBA_NUM_THREADS",
    "NUMBA_THREADING_LAYER",
    "NUMBA_CPU_NAME",
    "NUMBA_CPU_FEATURES",
}

# The content of each file that this process has loaded or made, by name.
_in_use: dict[str, bytes] = {}


def load(digest: str) -> Any:
    """The program that was saved under this digest, or None if there is no sound one."""
    name = _file_name(digest)
    for folder in dict.fromkeys([folders.shared(), folders.own()]):
        try:
            content = folders.read(folder / name)
            program = _rebuild(content)
        except folders.UnsafeCacheError as error:
            _report_unused(folder, str(error))
        except Exception as error:
            _log.debug("nothing to load from %s: %r", folder, error)
        else:
            with contextlib.suppress(OSError):
                os.utime(folder / name)
            _in_use[name] = content
            return program
    return None


def save(digest: str, program: Any) -> None:
    """Keep a program if it holds no address of this process, and if there is a safe place."""
    library, folder = program.library, folders.own()
    if library.has_dynamic_globals or linking.calls_by_address(library) or program.lifted:
        return
    try:
        payload = serialize.dumps(program._reduce())
        name, content = _file_name(digest), hashlib.sha256(payload).digest() + payload
        _in_use[name] = content
        folders.create(folder, folders.PRIVATE)
        _write(folder / name, content, 0o600)
    except OSError as error:
        _report_unused(folder, error.strerror or str(error))
    except Exception as error:
        _log.debug("the program cannot be saved: %r", error)
    else:
        _drop_least_used(folder)


def share(folder: Path) -> int:
    """Write all that this process has loaded or compiled, for everyone to read, and count it."""
    for name, content in _in_use.items():
        _write(folder / name, content, 0o644)
    _drop_least_used(folder)
    return len(_in_use)


def processor() -> tuple[str, str, str]:
    """The system, the kind of CPU and the features that code is compiled for."""
    system, name, features = cpu_target.target_context.codegen().magic_tuple()
    return system, name, features


def _rebuild(content: bytes) -> Any:
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != hashlib.sha256(payload).digest():
        raise ValueError("the file is damaged")
    cpu_target.target_context.refresh()
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))


def _write(file: Path, content: bytes, mode: int) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.program")
    draft.touch(mode)
    draft.chmod(mode)
    draft.write_bytes(content)
    draft.replace(file)


def _drop_least_used(folder: Path) -> None:
    # Another process may be doing the same.
    with contextlib.suppress(OSError):
        by_age = sorted(folder.glob("*.program"), key=os.path.getmtime)
        for unused in by_age[:-_FILES_KEPT]:
            unused.unlink()


@functools.cache
def _report_unused(folder: Path, reason: str) -> None:
    """Once for each folder and reason."""
    _log.warning(
        "compiled code is not cached in %s: %s; set NUMBA_CACHE_DIR to a folder that only you can "
        "write to",
        folder,
        reason,
    )


def _file_name(digest: str) -> str:
    """It covers all that shapes machine code besides the program itself."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _IDLE_SETTINGS
    )
    facts = digest, _COMPILER.digest(), versions, settings, processor()
    return f"{hashlib.sha256(repr(facts).encode()).hexdigest()}.program"
