"""A user's `numba.njit` function, called by its address.

It has built its globals into its own code, so no digest could tell whether a copy is the same
function. By address, the search's code does not depend on it, and one program serves them all.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from discopt._compiler.marks import compiled
from discopt._compiler.portable import call_address
from discopt._support.arrays import Point


@compiled
class Jitted:
    """Stands for the function in compiled code, where it takes int64 points and gives a float."""

    def __init__(self, function: Callable[[Point], float], dtype: type) -> None:
        self._function, self._dtype = function, dtype

    @functools.cached_property
    def address(self) -> int:
        code = self._kept_alive = _adapter(self._function, self._dtype)
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))

    def __call__(self, x: Point) -> float:
        return call_address(self.address, x)


@functools.lru_cache(maxsize=32)
def _adapter(function: Callable[[Point], float], dtype: type) -> Any:
    import numba

    def on_integers(x: Point) -> float:
        return function(x)

    def on_floats(x: Any) -> float:
        return function(x.astype(np.float64))

    signature = numba.float64(numba.int64[::1])
    dispatcher = numba.njit(signature)(on_integers if dtype is np.int64 else on_floats)
    return dispatcher.overloads[signature.args]
