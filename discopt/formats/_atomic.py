"""Replacing a file all at once."""

from __future__ import annotations

import gzip
import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Whenever the process dies, the file holds either all of its old text or all of the new."""
    content, target = text.encode(), Path(path)
    if target.suffix.lower() == ".gz":
        content = gzip.compress(content)
    if target.exists() and not target.is_file():
        target.write_bytes(content)  # A device or a pipe must not be replaced.
        return
    target = target.resolve()
    draft = target.with_name(f".discopt-{uuid.uuid4().hex[:12]}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
