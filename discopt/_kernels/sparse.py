"""Looking up one entry of a sparse matrix, in code that can be compiled."""

from __future__ import annotations

from discopt._kernels.arrays import Columns
from discopt._support.arrays import Floats


def entry_of(columns: Columns, values: Floats, low: int, high: int, column: int) -> float:
    """The value in this column of the row whose sorted entries are from `low` up to `high`."""
    while low < high:
        middle = (low + high) >> 1
        if columns[middle] == column:
            return float(values[middle])
        if columns[middle] < column:
            low = middle + 1
        else:
            high = middle
    return 0.0
