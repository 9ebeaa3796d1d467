"""Replacing a file all at once."""

from __future__ import annotations

import errno
import gzip
import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path

_RETRY_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)
_LASTING_FAULTS = (
    errno.EACCES,
    errno.EINVAL,  # As Windows reports a forbidden character in a name.
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
    errno.EROFS,
)


def write_atomically(path: str | os.PathLike[str], text: str, *, retry: bool = True) -> None:
    """Whenever the process dies, the file holds either all of its old text or all of the new.

    With `retry`, wait up to a second for another program to let go of the file.
    """
    content, target = text.encode(), Path(path)
    if target.suffix.lower() == ".gz":
        content = gzip.compress(content)
    if target.exists() and not target.is_file():
        target.write_bytes(content)  # A device or a pipe must not be replaced.
        return
    target = target.resolve()
    draft = _draft_beside(target)
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target, _RETRY_SECONDS if retry else ())
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        _discard(draft)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `OSError` if waiting would not make `path` writable, as it may for a full disk."""
    target = Path(path)
    try:
        with suppress(FileNotFoundError):
            target.stat()  # Fails for a name that the file system cannot hold.
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.is_file() or not target.exists():
            draft = _draft_beside(target.resolve())
            draft.touch(exist_ok=False)
            _discard(draft)
    except OSError as error:
        if error.errno in _LASTING_FAULTS:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".discopt-{uuid.uuid4().hex[:12]}.tmp")


def _replace(draft: Path, target: Path, pauses: tuple[float, ...]) -> None:
    """Windows refuses while the file is open, as in a viewer, a virus scanner or a backup."""
    for pause in pauses:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _discard(draft: Path) -> None:
    """A draft that cannot be removed must not hide how the write itself went."""
    with suppress(OSError):
        draft.unlink()
