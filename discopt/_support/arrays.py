"""The array types that the whole package speaks in."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Point: TypeAlias = NDArray[np.int64]
"""One value for each variable."""

Indices: TypeAlias = NDArray[np.int64]
"""Places in another array: of variables, constraints or entries."""

Int64s: TypeAlias = NDArray[np.int64]
"""Any other integers, such as counts, steps and spins."""

Floats: TypeAlias = NDArray[np.float64]
