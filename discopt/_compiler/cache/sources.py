"""A digest of discopt's own files, for code that shapes a program without being a part of it."""

from __future__ import annotations

import hashlib
import uuid
from pathlib import Path


class Sources:
    """The Python files of a folder. Make this before the first of them is imported."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._at_import = self._read()

    def digest(self) -> str:
        """After an edit or an upgrade nobody knows which text runs, so it then matches no other."""
        return self._at_import if self._read() == self._at_import else uuid.uuid4().hex

    def _read(self) -> str:
        files = sorted(self._folder.rglob("*.py"))
        return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
