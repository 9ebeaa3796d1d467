"""The memory behind records: filling each frame from its object, and keeping the two in step."""

from __future__ import annotations

import struct
from collections.abc import Callable
from types import MethodType
from typing import Any, NamedTuple

import numpy as np
from numba.core import types

from discopt._compiler.marks import compiled
from discopt._compiler.objects.records import RecordType, width
from discopt._compiler.portable import call_python


class Field(NamedTuple):
    """A value as compiled code takes it, and its type there."""

    value: Any
    kind: Any


class Frame:
    """One object's words."""

    def __init__(self, owner: object, record: RecordType) -> None:
        self.owner, self.record = owner, record
        self.values: dict[str, Any] = {}
        """Each field's value, which this also keeps alive."""
        self._words = np.empty(0, np.int64)
        self._numbers: list[tuple[str, int, Any]] = []

    @property
    def address(self) -> int:
        return int(self._words.ctypes.data)

    def allocate(self) -> None:
        self._words = np.zeros(1 + sum(map(width, self.record.fields.values())), np.int64)

    def fill(self) -> None:
        """Write every field. The frames that it points to must have been allocated."""
        fields = self.record.fields.items()
        words = [word for name, kind in fields for word in _words(self.values[name], kind)]
        self._words[:-1] = words
        if self.record.is_changing:
            integer, real = self._words.data, self._words.view(float).data
            views = {types.boolean: integer, types.int64: integer, types.float64: real}
            self._numbers = [
                (name, self.record.offset(name), views[kind])
                for name, kind in fields
                if kind in views
            ]

    def push(self) -> None:
        """Copy the object's numbers into the frame."""
        for name, offset, view in self._numbers:
            view[offset] = getattr(self.owner, name)

    def pull(self) -> None:
        """Copy the frame's numbers into the object."""
        for name, offset, view in self._numbers:
            setattr(self.owner, name, view[offset])


class Hook:
    """Stands in for a method that stays in Python."""

    def __init__(self, frame: Frame, method: Callable[[], None]) -> None:
        def call() -> None:
            frame.pull()
            try:
                method()
            finally:
                frame.push()

        self._kept_alive = call
        self.address = id(call)

    def __call__(self) -> None:
        call_python(self.address)


@compiled
class BoundMethod:
    """Stands in for a method that has been taken from its object."""

    def __init__(self, method: MethodType) -> None:
        self.receiver, self.unbound = method.__self__, method.__func__

    def __call__(self, *arguments: Any) -> Any:
        return self.unbound(self.receiver, *arguments)


def _words(value: Any, kind: Any) -> list[int]:
    if isinstance(kind, types.BaseTuple):
        return [word for item, own in zip(value, kind, strict=True) for word in _words(item, own)]
    if isinstance(kind, types.Array):
        return [value.ctypes.data, *value.shape]
    if isinstance(kind, RecordType):
        return [value.address]
    if isinstance(kind, types.Float):
        return list(struct.unpack("q", struct.pack("d", value)))
    return [int(value)] if width(kind) else []
