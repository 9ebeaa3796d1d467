"""A bounded memory of values."""

from __future__ import annotations

_MAX_BYTES = 64 << 20
_ENTRY_BYTES = 130


class Cache:
    """Keeps the latest entries, at least one, in two generations. Threads may share it."""

    def __init__(self, capacity: int, variables: int) -> None:
        self._half = min(capacity, _MAX_BYTES // (8 * variables + _ENTRY_BYTES)) // 2
        self._young: dict[bytes, float] = {}
        self._old: dict[bytes, float] = {}

    def get(self, key: bytes) -> float | None:
        value = self._young.get(key)
        return self._old.get(key) if value is None else value

    def put(self, key: bytes, value: float) -> None:
        if len(self._young) >= self._half:
            self._old, self._young = self._young if self._half else {}, {}
        self._young[key] = value
