"""A polynomial's terms in flat arrays, with its values in floats and in exact integers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from discopt._support.validation import finite_floats
from discopt.box import Floats, Point
from discopt.objectives._exact import Integers, row_blocks, to_integers, unit_exponent

Monomial = tuple[int, ...]


class Incidence(NamedTuple):
    """The terms as each variable sees them: a power of itself, a coefficient and other factors.

    Variable i has the groups from `groups[i]` to `groups[i + 1]`, one for each of its `powers`.
    In the same way `entries` gives each group its `terms`, and `starts` gives those their `others`.
    """

    groups: Point
    powers: Point
    entries: Point
    terms: Point
    starts: Point
    others: Point


class Terms:
    """Σ_t coefficients[t]·Π v[factors[starts[t]:starts[t + 1]]] + constant, with sorted factors."""

    def __init__(
        self, n: int, coefficients: Floats, degrees: Point, factors: Point, constant: float
    ) -> None:
        self.n, self.coefficients, self.constant = n, coefficients, constant
        self.degrees, self.factors = degrees, factors
        self.starts = np.concatenate([[0], np.cumsum(self.degrees)])
        self.exponent = unit_exponent(self.coefficients, np.array([self.constant]))
        self.unit = Fraction(1, 1 << -self.exponent)

    @classmethod
    def from_mapping(cls, terms: Mapping[Monomial, float], n: int) -> Terms:
        """The terms that are not zero, given by their sorted factors."""
        monomials = [monomial for monomial, c in terms.items() if monomial and c]
        coefficients = finite_floats("terms", [terms[m] for m in monomials])
        degrees = np.fromiter(map(len, monomials), np.int64)
        factors = np.fromiter(itertools.chain.from_iterable(monomials), np.int64)
        constant = float(finite_floats("terms", terms.get((), 0)))
        return cls(n, coefficients, degrees, factors, constant)

    @property
    def monomials(self) -> list[Monomial]:
        """Each term's factors."""
        factors = self.factors.tolist()
        return [tuple(factors[a:b]) for a, b in itertools.pairwise(self.starts.tolist())]

    def negated(self) -> Terms:
        """The same terms with the other sign."""
        return Terms(self.n, -self.coefficients, self.degrees, self.factors, 0.0 - self.constant)

    def each(self, v: Floats) -> Floats:
        """The value of each term."""
        return np.asarray(self.coefficients * _products(v[self.factors], self.starts))

    def exact(self, v: Point, dtype: type = object) -> Integers:
        """The value over `unit` at each row of `v`."""
        wholes: Integers = self._wholes.astype(dtype, copy=False)
        blocks = row_blocks(v.astype(dtype), len(self.factors))
        values: Integers = np.concatenate(
            [_products(block[:, self.factors], self.starts).dot(wholes) for block in blocks]
        )
        return values + int(Fraction(self.constant) / self.unit)

    def line(self, v: Point, index: int) -> list[int]:
        """The polynomial in `v[index]` alone, over `unit` and less its constant."""
        view = self.incidence
        groups = range(*view.groups[index : index + 2].tolist())
        line = [0] * (1 + int(view.powers[groups[-1]]) if groups else 2)
        for group in groups:
            first, last = view.entries[group : group + 2].tolist()
            starts = view.starts[first : last + 1]
            others = v[view.others[starts[0] : starts[-1]]].astype(object)
            products = _products(others, starts - starts[0])
            line[view.powers[group]] = int(products.dot(self._wholes[view.terms[first:last]]))
        return line

    @cached_property
    def incidence(self) -> Incidence:
        owners = np.repeat(np.arange(len(self.degrees)), self.degrees)
        # A run of one variable within a term is one entry, and its length is the power.
        firsts = np.flatnonzero(np.diff(owners * self.n + self.factors, prepend=-1))
        powers = np.diff(firsts, append=len(owners))
        order = np.lexsort((powers, self.factors[firsts]))
        firsts, powers = firsts[order], powers[order]
        variables, terms = self.factors[firsts], owners[firsts]
        lengths = self.degrees[terms] - powers
        starts = np.concatenate([[0], np.cumsum(lengths)])
        places = np.arange(starts[-1]) + np.repeat(self.starts[terms] - starts[:-1], lengths)
        places += np.repeat(powers, lengths) * (places >= np.repeat(firsts, lengths))
        heads = np.flatnonzero(np.diff(variables, prepend=-1) | np.diff(powers, prepend=-1))
        groups = np.searchsorted(variables[heads], np.arange(self.n + 1))
        entries = np.append(heads, len(terms))
        return Incidence(groups, powers[heads], entries, terms, starts, self.factors[places])

    @cached_property
    def _wholes(self) -> Integers:
        return to_integers(self.coefficients, self.exponent)


def _products(factors: Integers, starts: Point) -> Integers:
    """The product of each stretch of the last axis, or 1 where a stretch is empty."""
    products = np.ones((*factors.shape[:-1], len(starts) - 1), factors.dtype)
    filled = np.flatnonzero(np.diff(starts))
    if len(filled):
        products[..., filled] = np.multiply.reduceat(factors, starts[filled], axis=-1)
    return products


def total(parts: list[float]) -> float:
    """A sum that is exact for integers, and otherwise rounded once."""
    return sum(parts) if all(isinstance(part, int) for part in parts) else math.fsum(parts)
