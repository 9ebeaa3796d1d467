"""The array types that the whole package speaks in."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Point: TypeAlias = NDArray[np.int64]
"""One value for each variable."""

Floats: TypeAlias = NDArray[np.float64]
