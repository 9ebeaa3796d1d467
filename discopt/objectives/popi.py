"""The paper's problem class: a quadratic, plus higher powers of single variables."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

from discopt._support import univariate
from discopt._support.arrays import Floats, Point
from discopt._support.labels import Labels, in_order, labels_of
from discopt._support.reals import Real, RealArray
from discopt._support.validation import MAX_EXACT_FLOAT, check_count, finite_floats, integer_vector
from discopt.box import IntegerBox
from discopt.capabilities import box_of, capability, stands_for
from discopt.errors import UnsupportedObjectiveError
from discopt.objectives._exact import ExactPOPI, to_integers, unit_exponent
from discopt.objectives._labelled import chosen_names, labelled_square, order_asked_for
from discopt.objectives._lines import ExactLines, check_range, checked_names, needs_exact_value
from discopt.objectives._matrices import Matrix, as_vector, split_symmetric
from discopt.objectives.function import checked_domain
from discopt.protocols import Objective

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_DEGREE = 1000
# Beyond this many couplings, evaluating in Python integers would take seconds.
MAX_EXACT_TERMS = 1_000_000
_CACHES = ("in_python_integers", "in_integers")


class POPIObjective(ExactLines):
    """f(x) = Σ_k Σ_i `b[k][i]`·x_i^k + ½·x'Ax + a'x + constant.

    Data frames and Series are matched by label, and their labels become the names. The variables
    are in the order of the box's names if it has them, and otherwise of A's rows.

    Args:
        A: An n×n matrix, dense or `scipy.sparse`. Every entry counts, so a triangular A is not
            mirrored. It is stored as (A + A')/2, which gives the same f.
        a: The n linear coefficients.
        b: For each power k ≥ 3, its n coefficients.
        domain: The box, within ±2**53.
        constant: Added to every value. A Python integer is kept exactly.
        names: A different name for each variable, by which a result can be read.

    Attributes:
        coupling: The off-diagonal part of the symmetrised A, in CSR form.
        powers: `powers[k, i]` multiplies x_i^k. Row 2 is half of A's diagonal; row 0 is zero.
        floats_are_exact: No sum of f's terms is rounded in float64, anywhere on the box. If that
            is False, a proof must use `in_integers` or allow for `change_errors`.
    """

    domain: IntegerBox

    def __init__(
        self,
        A: Matrix,
        a: RealArray,
        b: Mapping[int, RealArray] | None = None,
        *,
        domain: IntegerBox,
        constant: Real = 0.0,
        names: Sequence[str] | None = None,
    ) -> None:
        self.domain = checked_domain(domain)
        vectors = _by_power(a, b)
        order = domain.names or order_asked_for(names, A)
        matrix, labels = labelled_square("A", A, order, map(labels_of, vectors.values()))
        diagonal, self.coupling = split_symmetric("A", matrix, domain.n)
        self.powers = _stack_powers(vectors, diagonal / 2, labels)
        self.names = checked_names(chosen_names(names, labels), domain.n)
        self.constant = _checked_constant(constant)
        self.powers.flags.writeable = False
        self._reach = np.maximum(np.abs(domain.lower), np.abs(domain.upper)).astype(np.float64)
        self._row_sizes: Floats = abs(self.coupling) @ self._reach
        with np.errstate(over="ignore", invalid="ignore"):
            magnitude = self._magnitude(self._reach)
        check_range(domain, magnitude)
        self._exponent = unit_exponent(
            self.coupling.data, self.powers, np.array([float(self.constant)])
        )
        self._exact_below = math.ldexp(1.0, 50 + self._exponent)
        self.floats_are_exact = magnitude < self._exact_below
        self._exact_is_affordable = self.coupling.nnz + domain.n <= MAX_EXACT_TERMS

    @property
    def A(self) -> csr_array:
        """The symmetrised matrix, in CSR form."""
        from scipy import sparse

        return sparse.csr_array(self.coupling + sparse.diags_array(2 * self.powers[2]))

    @property
    def a(self) -> Floats:
        """The linear coefficients."""
        return self.powers[1, :]

    @property
    def b(self) -> dict[int, Floats]:
        """The coefficients of each power above 2 that occurs."""
        return {k: row for k, row in enumerate(self.powers) if k > 2 and row.any()}

    def __call__(self, x: ArrayLike, /) -> float:
        """Return f(x), in exact arithmetic wherever float64 would lose entire units or cancel."""
        point = integer_vector("x", x, self.domain.n)
        real = point.astype(np.float64)
        if self.floats_are_exact and len(self.powers) == 3:
            # Any order of the sums is exact here, and this one takes half the time.
            slopes = self.powers[1] + self.powers[2] * real + 0.5 * (self.coupling @ real)
            return float((real * slopes).sum() + self.constant)
        terms = polyval(real, self.powers, tensor=False) + 0.5 * real * (self.coupling @ real)
        value = float(terms.sum() + self.constant)
        inexact = not self.floats_are_exact and self._exact_is_affordable
        if inexact and needs_exact_value(value, self._magnitude(np.abs(real)), self._exponent):
            return float(self.in_python_integers.value(point) * self.in_python_integers.unit)
        return value

    # Restated beside `__call__`, or `capability` would not trust them.
    delta = ExactLines.delta
    line_polynomial = ExactLines.line_polynomial
    line_candidates = ExactLines.line_candidates
    prefers_threads = ExactLines.prefers_threads

    def exact_values(self, points: Point, /) -> tuple[NDArray[np.int64 | np.object_], Fraction]:
        """Return an integer for each point, and the unit that makes it f's exact value."""
        return self.in_integers.values(points), self.in_integers.unit

    def integer_line(self, x: Point, index: int, /) -> tuple[list[int], int]:
        """Return `line_polynomial` in units of 2**exponent, and that exponent."""
        row = slice(*self.coupling.indptr[index : index + 2].tolist())
        weights, others = self.coupling.data[row], x[self.coupling.indices[row]]
        if self.floats_are_exact and self._reach[index]:
            field = int(math.ldexp(weights.dot(others), -self._exponent))
            own = [int(math.ldexp(c, -self._exponent)) for c in self.powers[:, index].tolist()]
        else:
            field = int(to_integers(weights, self._exponent).dot(others.astype(object)))
            own = to_integers(self.powers[:, index], self._exponent).tolist()
        line = univariate.shifted(own, int(x[index]))
        return [0, line[1] + field, *line[2:]], self._exponent

    def negated(self) -> POPIObjective:
        """Return -f."""
        other = POPIObjective.__new__(POPIObjective)
        vars(other).update(POPIObjective.__getstate__(self))
        other.coupling = copy.copy(self.coupling)
        other.coupling.data = -self.coupling.data
        other.powers, other.constant = -self.powers, -self.constant
        return other

    def resolution(self) -> float:
        """Return the smallest coefficient that is not zero."""
        sizes = np.abs(np.concatenate([self.coupling.data, self.powers.ravel()]))
        return float(sizes.min(initial=math.inf, where=sizes > 0))

    def as_popi(self) -> POPIObjective | None:
        """Return itself: see `SupportsPOPI`."""
        return self

    def __repr__(self) -> str:
        sizes = f"degree={len(self.powers) - 1}, couplings={self.coupling.nnz // 2}"
        return f"<{type(self).__name__} n={self.domain.n}, {sizes}>"

    def __getstate__(self) -> dict[str, object]:
        return {name: item for name, item in vars(self).items() if name not in _CACHES}

    @cached_property
    def in_python_integers(self) -> ExactPOPI:
        """f in Python's integers, for arithmetic that can neither round nor wrap.

        f(x) is exactly `value(x) * unit`, where `unit` is a `Fraction`. `powers` and `constant` are
        f's own over that unit, and `starts`, `columns` and `weights` are `coupling` likewise, in
        CSR form. Any two values on the box differ by a multiple of `step() * unit`.
        """
        return self._as_integers(object)

    @cached_property
    def in_integers(self) -> ExactPOPI:
        """Like `in_python_integers`, but in int64 where it is safe: every sum is then below 2**50.

        That is faster. But a product of two such sums could wrap, as could a point outside the box.
        """
        largest = max(np.abs(self.coupling.data).max(initial=0.0), np.abs(self.powers).max())
        fits = self.floats_are_exact and largest < self._exact_below and self._exponent > -900
        return self._as_integers(np.int64) if fits else self.in_python_integers

    @cached_property
    def change_errors(self) -> Floats:
        """For each variable, a bound on the rounding in what changing it alone does to f.

        It holds anywhere on the box, for a change that is added up in float64 from `powers` and
        `coupling`. A computed change has the right sign if it is farther than this from 0.
        """
        if self.floats_are_exact:
            return np.zeros(self.domain.n)
        sizes = polyval(self._reach, np.abs(self.powers), tensor=False)
        roundings = self.domain.n + len(self.powers)
        return np.asarray(roundings * 2.0**-49 * (sizes + self._reach * self._row_sizes))

    def _as_integers(self, dtype: type) -> ExactPOPI:
        return ExactPOPI(
            starts=self.coupling.indptr.astype(np.int64),
            columns=self.coupling.indices.astype(np.int64),
            weights=to_integers(self.coupling.data, self._exponent, dtype),
            powers=to_integers(self.powers, self._exponent, dtype),
            constant=int(Fraction(self.constant) * (1 << -self._exponent)),
            unit=Fraction(1, 1 << -self._exponent),
            lower=self.domain.lower,
            upper=self.domain.upper,
        )

    def _magnitude(self, sizes: Floats) -> float:
        """A bound on the sum of the terms' absolute values where |x| = sizes."""
        terms = polyval(sizes, np.abs(self.powers), tensor=False) + sizes * self._row_sizes / 2
        return float(terms.sum() + abs(self.constant))


@stands_for("__call__")
class SupportsPOPI(Protocol):
    """An objective that is a POP_I problem, and so gets its kernels and certificates."""

    def as_popi(self) -> POPIObjective | None:
        """Return a `POPIObjective` equal to this one at every point, or None if there is none."""


def popi_form(objective: Objective) -> POPIObjective | None:
    """The objective as a POP_I problem, if it offers that."""
    structured = capability(objective, SupportsPOPI)
    is_on_a_box = box_of(objective.domain) is not None
    return structured.as_popi() if structured is not None and is_on_a_box else None


def require_popi(objective: Objective, part: str, instead: str) -> POPIObjective:
    """The objective as a POP_I problem, or an error that points to a part that needs none."""
    form = popi_form(objective)
    if form is None:
        raise UnsupportedObjectiveError(
            f"{part} needs a POP_I objective, and {type(objective).__name__} is not known to be "
            f"one (a subclass that overrides __call__ must override as_popi too); use {instead}"
        )
    return form


def _checked_constant(constant: Real) -> float:
    if isinstance(constant, int) and MAX_EXACT_FLOAT < abs(constant) < 1e300:
        return constant
    return float(finite_floats("constant", constant))


def _by_power(linear: RealArray, higher: Mapping[int, RealArray] | None) -> dict[int, RealArray]:
    higher = {} if higher is None else higher
    if not isinstance(higher, Mapping):
        raise TypeError("b must map each power to its coefficients, as in {3: b3, 4: b4}")
    for power in higher:
        check_count("a power in b", power, 3)
        if power > MAX_DEGREE:
            raise ValueError(f"a power in b must be at most {MAX_DEGREE}, got {power}")
    return {1: linear, **higher}


def _stack_powers(vectors: dict[int, RealArray], squares: Floats, labels: Labels | None) -> Floats:
    powers = np.zeros((max(2, *vectors) + 1, len(squares)))
    powers[2] = squares
    for power, given in vectors.items():
        name = "a" if power == 1 else f"b[{power}]"
        powers[power] = as_vector(name, in_order(name, given, labels), len(squares))
    return powers
