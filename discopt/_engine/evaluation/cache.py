"""A bounded memory of values."""

from __future__ import annotations

from typing import Generic, TypeVar

_Entry = TypeVar("_Entry")

_MAX_BYTES = 64 << 20
_ENTRY_BYTES = 130


class Cache(Generic[_Entry]):
    """Keeps the latest entries, at least one, in two generations. Threads may share it."""

    def __init__(self, capacity: int, variables: int) -> None:
        self._half = min(capacity, _MAX_BYTES // (8 * variables + _ENTRY_BYTES)) // 2
        self._young: dict[bytes, _Entry] = {}
        self._old: dict[bytes, _Entry] = {}

    def get(self, key: bytes) -> _Entry | None:
        value = self._young.get(key)
        return self._old.get(key) if value is None else value

    def put(self, key: bytes, value: _Entry) -> None:
        if len(self._young) >= self._half:
            self._old, self._young = self._young if self._half else {}, {}
        self._young[key] = value
