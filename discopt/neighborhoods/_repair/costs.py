"""What a chain's changes add to f."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval

from discopt._compiler.marks import changing
from discopt._kernels.sparse import entry_of
from discopt.box import Point
from discopt.objectives.popi import POPIObjective

# Up to this size, a dense matrix of the couplings is worth its 18 MB: suite `structured_rows`.
_MAX_DENSE = 1500


@changing
class QuadraticCost:
    """A POP_I objective. Its field follows accepted chains only, so refusing one is cheap."""

    def __init__(self, form: POPIObjective) -> None:
        self._form, n = form, form.domain.n
        self.powers = np.ascontiguousarray(form.powers.T)
        self.starts = form.coupling.indptr.astype(np.int64)
        self.columns, self.couplings = form.coupling.indices.astype(np.uint32), form.coupling.data
        self.is_dense = n <= _MAX_DENSE
        self.dense = form.coupling.toarray() if self.is_dense else np.zeros((1, 1))
        self.field = np.zeros(n)

    def move_to(self, x: Point) -> float:
        """Work out the field afresh, and return f without its constant."""
        real = x.astype(np.float64)
        self.field[:] = self._form.coupling @ real
        return float((polyval(real, self._form.powers, tensor=False) + real * self.field / 2).sum())

    def price(self, i: int, value: int, step: int) -> float:
        """The change from moving variable i alone."""
        if self.powers.shape[1] == 3:
            own = self.powers[i, 1] + self.powers[i, 2] * (2.0 * value + step)
            return float(step * (own + self.field[i]))
        before = after = 0.0
        for power in range(self.powers.shape[1] - 1, -1, -1):
            before = before * value + self.powers[i, power]
            after = after * (value + step) + self.powers[i, power]
        return float(after - before + step * self.field[i])

    def coupling(self, i: int, j: int) -> float:
        if self.is_dense:
            return float(self.dense[i, j])
        return entry_of(self.columns, self.couplings, self.starts[i], self.starts[i + 1], j)

    def commit(self, i: int, step: int) -> int:
        """Follow an accepted change, and return the work that took."""
        for entry in range(np.uint64(self.starts[i]), np.uint64(self.starts[i + 1])):
            self.field[self.columns[entry]] += self.couplings[entry] * step
        return int(self.starts[i + 1] - self.starts[i]) // 2


class NoCost:
    """For chains that look only at the constraints."""

    def move_to(self, x: Point) -> float:
        return 0.0

    def price(self, i: int, value: int, step: int) -> float:
        return 0.0

    def coupling(self, i: int, j: int) -> float:
        return 0.0

    def commit(self, i: int, step: int) -> int:
        return 0
