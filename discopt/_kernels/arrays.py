"""Array types of the kernels' arguments."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Unsigned, which spares Numba a test for negative indices in the innermost loops.
Columns: TypeAlias = NDArray[np.uint32]
Numbers: TypeAlias = NDArray[Any]
