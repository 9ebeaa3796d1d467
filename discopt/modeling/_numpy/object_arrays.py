"""What NumPy's operators do with single expressions, and with plain ndarrays of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from discopt.modeling._numpy.operands import Operand
from discopt.modeling._symbolic import Symbolic, content_of
from discopt.modeling.comparison import COMPARING_UFUNCS, Comparison, running_instruction


class ObjectArray(np.ndarray[Any, np.dtype[np.object_]]):
    """What an ndarray and one expression make together: an ndarray that can be compared."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)


def apply_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Compute as NumPy does with any objects, except that comparing gives a constraint.

    Left to itself, NumPy would ask whether `np.float64(3) >= x` is true.
    """
    if any(isinstance(content_of(each), Operand) for each in inputs):
        return NotImplemented
    # `x in array` compares too, and needs an answer.
    is_lookup = ufunc is np.equal and running_instruction(2) == "CONTAINS_OP"
    if ufunc in COMPARING_UFUNCS and method == "__call__" and not options and not is_lookup:
        left, right = map(_snapshot, inputs)
        return Comparison.between(left, COMPARING_UFUNCS[ufunc], right)
    compute, operands = getattr(ufunc, method), map(_plain, inputs)
    if "out" in options:
        target, *_ = options["out"]
        compute(*operands, **(options | {"out": _plain(target)}))
        return target
    outcome = compute(*operands, **options)
    holds_objects = type(outcome) is np.ndarray and outcome.dtype.kind == "O"
    return outcome.view(ObjectArray) if holds_objects else outcome


def _plain(operand: object) -> object:
    """An operand that will not send NumPy back here."""
    return np.asarray(operand) if isinstance(operand, Symbolic | ObjectArray) else operand


def _snapshot(side: object) -> object:
    """A side of a comparison, which later changes to the user's array cannot reach."""
    array = np.array(side, subok=True)
    return array if array.ndim else array.item()
