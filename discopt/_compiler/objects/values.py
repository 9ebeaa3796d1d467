"""Which Python values compiled code can hold, and as which types."""

from __future__ import annotations

import inspect
from types import CellType
from typing import Any

import numpy as np
from numba import from_dtype
from numba.core import types

from discopt._compiler.marks import has_mark


class _UnfitError(TypeError):
    pass


def plain_field(value: Any, *, writable: bool) -> tuple[Any, Any]:
    """A number, a text, None or an array, as a frame holds it, and its type."""
    if value is None:
        return value, types.none
    if isinstance(value, str):
        return value, types.literal(str(value))
    if isinstance(value, bool | np.bool_):
        return value, types.boolean
    if isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**63:
        return value, types.int64
    if isinstance(value, float | np.floating):
        return value, types.float64
    if type(value) in (np.ndarray, np.memmap) and value.ndim == 0:
        return plain_field(value[()], writable=writable)
    array = _as_array(value)
    return array, types.Array(from_dtype(array.dtype), array.ndim, "C", readonly=not writable)


def reason(error: Exception) -> str:
    """Why an attribute cannot be a field, to follow its name."""
    return str(error) if isinstance(error, _UnfitError) else f"raised {error!r}"


def is_move(value: object) -> bool:
    return hasattr(type(value), "apply_in_place") and field_names(type(value)) is not None


def field_names(cls: type) -> tuple[str, ...] | None:
    """The fields of a class whose instances compiled code can make, or None.

    That is a named tuple, or a move whose constructor only stores its arguments.
    """
    if issubclass(cls, tuple):
        return getattr(cls, "_fields", None)
    if not hasattr(cls, "apply_in_place"):
        return None
    arguments = {name: object() for name in inspect.signature(cls).parameters}
    try:
        probe = cls(**arguments)
    except Exception:
        return None
    stores = all(getattr(probe, name, None) is given for name, given in arguments.items())
    return tuple(arguments) if stores else None


def is_stock_neighborhood(value: Any) -> bool:
    """Whether it is a class of ours whose instances hold nothing, so compiled code can make one."""
    is_ours = isinstance(value, type) and value.__module__.startswith("discopt.")
    if not is_ours or not hasattr(value, "moves") or not has_mark(value):
        return False
    return all(
        each.default is not each.empty for each in inspect.signature(value).parameters.values()
    )


def field_defaults(cls: type) -> list[object]:
    parameters = inspect.signature(cls).parameters.values()
    return [each.default for each in parameters if each.default is not each.empty]


def is_exception(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, BaseException)


def contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _as_array(value: Any) -> Any:
    array = None
    if type(value) in (np.ndarray, np.memmap):
        array = value
    elif isinstance(value, list | range):
        try:
            array = np.array(value)
        except ValueError:
            raise _UnfitError("is a ragged list: pad it, or keep it flat with offsets") from None
    if array is None or array.dtype.kind not in "biufc" or array.dtype == np.float16:
        what = type(value).__name__ if array is None else f"array of {array.dtype}"
        raise _UnfitError(
            f"is a {what}: store a number, a NumPy array of numbers, a tuple of those, or an "
            "object of a compiled class"
        )
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A"])
