"""Any polynomial on an integer box."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from discopt._support import univariate
from discopt._support.reals import REAL_TYPES, Real, plain_number
from discopt._support.validation import integer_vector
from discopt.box import IntegerBox, Point
from discopt.capabilities import box_of, capability, stands_for
from discopt.objectives._lines import ExactLines, check_range, checked_names, needs_exact_value
from discopt.objectives._terms import Monomial, Terms, total
from discopt.objectives.function import checked_domain
from discopt.objectives.popi import MAX_DEGREE, POPIObjective
from discopt.protocols import Objective


class PolynomialObjective(ExactLines):
    """A polynomial with cross terms of any degree. One that is really POP_I is solved as such.

    Args:
        terms: The coefficient of each product of variables, which are given by index:
            `{(0, 0, 1): 2.0, (2,): -1.0, (): 5.0}` is 2·x0²·x1 - x2 + 5. Equal products add up.
        domain: The box, within ±2**53.
        names: A different name for each variable, by which a result can be read.
        spins: The variables that stand for ±1. Each ranges over {0, 1} in the box, and enters the
            terms as 2x - 1.

    Attributes:
        flat_terms: The terms in flat arrays, for code that must not loop over them in Python.
        floats_are_exact: No sum of the terms is rounded in float64, anywhere on the box.
    """

    domain: IntegerBox
    spins: tuple[int, ...]

    def __init__(
        self,
        terms: Mapping[tuple[int, ...], Real],
        domain: IntegerBox,
        *,
        names: Sequence[str] | None = None,
        spins: Iterable[int] = (),
    ) -> None:
        self.domain = checked_domain(domain)
        self.names = checked_names(domain.names if names is None else names, domain.n)
        self._set_spins(spins)
        self._set_terms(Terms.from_mapping(_merged(terms, domain, set(self.spins)), domain.n))

    @staticmethod
    def _from_terms(
        terms: Terms, domain: IntegerBox, names: Sequence[str] | None, spins: Iterable[int]
    ) -> PolynomialObjective:
        """Merged terms and different names need no pass over them in Python."""
        polynomial = PolynomialObjective.__new__(PolynomialObjective)
        polynomial.domain, polynomial.names = domain, None if names is None else tuple(names)
        polynomial._set_spins(spins)
        polynomial._set_terms(terms)
        return polynomial

    def _set_spins(self, spins: Iterable[int]) -> None:
        domain = self.domain
        self.spins = tuple(sorted(set(integer_vector("spins", list(spins)).tolist())))
        if any(
            not 0 <= i < domain.n or domain.lower[i] < 0 or domain.upper[i] > 1 for i in self.spins
        ):
            raise ValueError("spins must be indices of variables that range within {0, 1}")
        self._is_spin = np.zeros(domain.n, np.int64)
        self._is_spin[list(self.spins)] = 1

    def _set_terms(self, terms: Terms) -> None:
        self.flat_terms, domain = terms, self.domain
        self._exponent = self.flat_terms.exponent
        reach = np.maximum(np.maximum(domain.upper, -domain.lower), 1).astype(np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            magnitude = np.abs(self.flat_terms.each(reach)).sum() + abs(self.flat_terms.constant)
        check_range(domain, magnitude)
        self.floats_are_exact = magnitude < math.ldexp(1.0, 50 + self._exponent)
        # Multiplying out spins can round. Every answer then comes from this one form, so that
        # values and proofs cannot disagree.
        self._popi = self._to_popi()

    @property
    def terms(self) -> dict[tuple[int, ...], float]:
        """The merged terms, with sorted indices and powers of binaries and spins reduced."""
        terms = dict(
            zip(self.flat_terms.monomials, self.flat_terms.coefficients.tolist(), strict=True)
        )
        return terms | ({(): self.flat_terms.constant} if self.flat_terms.constant else {})

    def __call__(self, x: ArrayLike, /) -> float:
        """Return f(x), in exact arithmetic wherever float64 would lose whole units or cancel."""
        if self._popi is not None:
            return self._popi(x)
        v = self.factors_at(integer_vector("x", x, self.domain.n))
        each = self.flat_terms.each(v.astype(np.float64))
        value = float(each.sum() + self.flat_terms.constant)
        if not self.floats_are_exact and needs_exact_value(
            value, np.abs(each).sum() + abs(self.flat_terms.constant), self._exponent
        ):
            return float(self.flat_terms.exact(v[None])[0] * self.flat_terms.unit)
        return value

    # Restated beside `__call__`, or `capability` would not trust them.
    delta = ExactLines.delta
    line_polynomial = ExactLines.line_polynomial
    line_candidates = ExactLines.line_candidates
    prefers_threads = ExactLines.prefers_threads

    def exact_values(self, points: Point, /) -> tuple[NDArray[np.int64 | np.object_], Fraction]:
        """Return an integer for each row, and the unit that makes it f's exact value."""
        if self._popi is not None:
            return self._popi.exact_values(points)
        dtype = np.int64 if self.floats_are_exact else object
        return self.flat_terms.exact(self.factors_at(points), dtype), self.flat_terms.unit

    def negated(self) -> PolynomialObjective:
        """Return -f."""
        return self._from_terms(self.flat_terms.negated(), self.domain, self.names, self.spins)

    def resolution(self) -> float:
        """Return the smallest coefficient."""
        return float(np.abs(self.flat_terms.coefficients).min(initial=math.inf))

    def as_popi(self) -> POPIObjective | None:
        """Return the same function as a `POPIObjective`, if its only cross terms are x_i·x_j."""
        return self._popi

    def as_polynomial(self) -> PolynomialObjective:
        """Return itself: see `SupportsPolynomial`."""
        return self

    def __repr__(self) -> str:
        sizes = (
            f"degree={self.flat_terms.degrees.max(initial=0)}, terms={len(self.flat_terms.degrees)}"
        )
        return f"<{type(self).__name__} n={self.domain.n}, {sizes}>"

    def factors_at(self, x: Point) -> Point:
        """What the variables enter the terms as, which is ±1 for a spin."""
        return x + self._is_spin * (x - 1) if self.spins else x

    def _line(self, x: Point, index: int) -> tuple[list[int], int]:
        if self._popi is not None:
            return self._popi._line(x, index)
        v = self.factors_at(x)
        line = univariate.shifted(self.flat_terms.line(v, index), int(v[index]))
        return [0, line[1] * (1 + int(self._is_spin[index])), *line[2:]], self._exponent

    def _to_popi(self) -> POPIObjective | None:
        from scipy import sparse

        terms, n = self.flat_terms, self.domain.n
        first, last = terms.factors[terms.starts[:-1]], terms.factors[terms.starts[1:] - 1]
        crossing = first != last
        if (terms.degrees[crossing] > 2).any():
            return None
        slope, shift = 1.0 + self._is_spin, -1.0 * self._is_spin
        powers = np.zeros((max(2, terms.degrees.max(initial=0)) + 1, n))
        powers[terms.degrees[~crossing], first[~crossing]] = terms.coefficients[~crossing]
        i, j, c = first[crossing], last[crossing], terms.coefficients[crossing]
        from_spins = np.concatenate([powers[1] * shift, c * shift[i] * shift[j]])
        constant = terms.constant + math.fsum(from_spins[from_spins != 0])
        linear = powers[1] + np.bincount(i, c * shift[j], n) + np.bincount(j, c * shift[i], n)
        A = sparse.csr_array((2 * c * slope[i] * slope[j], (i, j)), shape=(n, n))
        A += sparse.diags_array(2 * powers[2])
        higher = {k: row for k, row in enumerate(powers) if k > 2 and row.any()}
        return POPIObjective(A, slope * linear, higher, domain=self.domain, constant=constant)


@stands_for("__call__")
class SupportsPolynomial(Protocol):
    """An objective that is a polynomial, and so gets its kernel."""

    def as_polynomial(self) -> PolynomialObjective:
        """Return a `PolynomialObjective` equal to this one at every point."""


def polynomial_form(objective: Objective) -> PolynomialObjective | None:
    """The objective as a polynomial, if it offers that."""
    structured = capability(objective, SupportsPolynomial)
    is_on_a_box = box_of(objective.domain) is not None
    return structured.as_polynomial() if structured is not None and is_on_a_box else None


def _merged(
    terms: Mapping[Monomial, Real], domain: IntegerBox, spins: set[int]
) -> dict[Monomial, float]:
    if not isinstance(terms, Mapping):
        raise TypeError("terms must map tuples of indices to coefficients, as in {(0, 1): 2.0}")
    is_bit = ((domain.lower >= 0) & (domain.upper <= 1)).tolist()
    parts: dict[Monomial, list[float]] = defaultdict(list)
    for key, coefficient in terms.items():
        if not isinstance(key, tuple) or not all(isinstance(i, int | np.integer) for i in key):
            raise TypeError(f"each key of terms must be a tuple of indices, got {key!r}")
        number = plain_number(coefficient) if isinstance(coefficient, REAL_TYPES) else math.nan
        if not abs(number) < 1e308:
            raise ValueError(f"terms[{key}] must be a finite number, got {coefficient!r}")
        if len(key) > MAX_DEGREE:
            raise ValueError(f"a term has degree {len(key):,}, past the limit of {MAX_DEGREE:,}")
        factors = sorted(map(int, key))
        if factors and not 0 <= factors[0] <= factors[-1] < len(is_bit):
            raise ValueError(f"terms[{key}] has an index outside 0 to {len(is_bit) - 1}")
        if len(set(factors)) < len(factors):
            runs = [(i, len(list(run))) for i, run in itertools.groupby(factors)]
            powers = ((i, k % 2 if i in spins else 1 if is_bit[i] else k) for i, k in runs)
            factors = [i for i, power in powers for _ in range(power)]
        parts[tuple(factors)].append(number)
    return {key: added[0] if len(added) == 1 else total(added) for key, added in parts.items()}
