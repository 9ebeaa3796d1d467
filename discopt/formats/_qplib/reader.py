"""QPLIB's own format: a fixed sequence of values, vectors and lists of entries."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.constraints.rows import MAX_NONZEROS, MAX_ROWS
from discopt.errors import FormatError
from discopt.formats._algebraic.model import FileModel, FileVariable
from discopt.formats._algebraic.reduction import as_problem
from discopt.formats._qplib.names import QPLIB_NAMES
from discopt.formats._source import MAX_VARIABLES, Source, quote
from discopt.formats.problem import Problem
from discopt.reformulations._substitution.model import TermConstraint, Terms, add_term
from discopt.result import Sense

PROBLEM_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]", re.IGNORECASE)
_MAX_ENTRIES = 10**9


def uncommented(source: Source) -> Iterator[tuple[int, str]]:
    return (numbered for numbered in source.lines() if numbered[1][0] not in "!%#")


class _ProblemType(NamedTuple):
    """What the three letters of the problem's type say about the sections that follow."""

    has_products: bool
    variables: str
    has_constraints: bool
    constraints_have_products: bool


def read_qplib(source: Source) -> Problem:
    cursor = _QplibCursor(source)
    cursor.words("the problem's name")
    kind = _read_kind(cursor)
    model = FileModel(source, sense=_read_sense(cursor))
    n = cursor.count("the number of variables", 1)
    m = cursor.count("the number of constraints", most=MAX_ROWS) if kind.has_constraints else 0
    model.objective = _read_objective(cursor, kind, n)
    terms = _read_constraint_terms(cursor, kind, m, n)
    cursor.read_infinity()
    lower = cursor.vector("left-hand sides", m) if kind.has_constraints else []
    upper = cursor.vector("right-hand sides", m) if kind.has_constraints else []
    ranges = _read_ranges(cursor, kind.variables, n)
    _skip_starting_values(cursor, kind, m, n)
    names, labels = cursor.names("variable", "x", n), cursor.names("constraint", "c", m)
    cursor.finish()
    model.variables = [
        FileVariable(name, None, lower=low, upper=high, is_integer=is_integer)
        for name, (low, high, is_integer) in zip(names, ranges, strict=True)
    ]
    model.constraints = [
        TermConstraint(name, terms[k], lower[k], upper[k]) for k, name in enumerate(labels)
    ]
    QPLIB_NAMES.restore(model)
    return as_problem(model, "qplib")


def _read_kind(cursor: _QplibCursor) -> _ProblemType:
    letters = cursor.words("the problem's type")[0].upper()
    if not PROBLEM_TYPE.fullmatch(letters):
        raise cursor.unexpected("a type such as QBN", letters)
    return _ProblemType(letters[0] != "L", letters[1], letters[2] not in "NB", letters[2] in "DCQ")


def _read_sense(cursor: _QplibCursor) -> Sense:
    word = cursor.words("minimize or maximize")[0].lower()
    if not re.fullmatch("(min|max)imi[sz]e", word):
        raise cursor.unexpected("minimize or maximize", word)
    return "min" if word.startswith("min") else "max"


def _read_objective(cursor: _QplibCursor, kind: _ProblemType, n: int) -> Terms:
    terms = Terms()
    if kind.has_products:
        for pair, value in cursor.entries("quadratic terms", n, n, either_way=True):
            terms[pair] = value / 2
    terms |= {(i,): c for i, c in enumerate(cursor.vector("linear terms", n)) if c}
    terms[()] = cursor.value("the objective's constant")
    return terms


def _read_constraint_terms(
    cursor: _QplibCursor, kind: _ProblemType, m: int, n: int
) -> dict[int, Terms]:
    terms: dict[int, Terms] = defaultdict(dict)
    if kind.constraints_have_products:
        what = "constraints' quadratic terms"
        for (k, i, j), value in cursor.entries(what, m, n, n, most=MAX_NONZEROS):
            add_term(terms[k], (min(i, j), max(i, j)), value / 2)
    if kind.has_constraints:
        for (k, i), value in cursor.entries("constraints' linear terms", m, n, most=MAX_NONZEROS):
            terms[k][i,] = value
    return terms


def _skip_starting_values(cursor: _QplibCursor, kind: _ProblemType, m: int, n: int) -> None:
    cursor.vector("the starting point", n)
    if kind.has_constraints:
        cursor.vector("constraint duals", m)
    cursor.vector("bound duals", n)


def _read_ranges(cursor: _QplibCursor, kind: str, n: int) -> list[tuple[float, float, bool]]:
    if kind == "B":
        return [(0, 1, True)] * n
    lower, upper = cursor.vector("lower bounds", n), cursor.vector("upper bounds", n)
    # 0 is continuous, 1 integer and 2 binary.
    types = cursor.vector("variable types", n) if kind in "MG" else [float(kind == "I")] * n
    return [
        (max(low, 0), min(high, 1), True) if own == 2 else (low, high, own == 1)
        for low, high, own in zip(lower, upper, types, strict=True)
    ]


def _plain_entries(
    lines: list[str], sizes: tuple[int, ...], either_way: bool, largest: float
) -> Iterator[tuple[tuple[int, ...], float]] | None:
    """All the entries at once, or None if any is faulty or needs a closer look."""
    try:
        table = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        return None
    if table.shape != (len(lines), len(sizes) + 1):
        return None
    indices, values = table[:, :-1], table[:, -1]
    are_indices = (indices >= 1) & (indices <= sizes) & (indices == np.rint(indices))
    if not (are_indices.all() and (np.abs(values) < min(largest, MAX_EXACT_FLOAT)).all()):
        return None
    keys = (np.sort(indices, axis=1) if either_way else indices).astype(np.int64) - 1
    in_order = keys[np.lexsort(keys.T)]
    has_repeats = (in_order[1:] == in_order[:-1]).all(axis=1).any()
    if has_repeats:
        return None
    return zip(zip(*keys.T.tolist(), strict=True), values.tolist(), strict=True)


class _QplibCursor:
    """Whatever follows the values on a line is a comment."""

    def __init__(self, source: Source) -> None:
        self.line = 1
        self._source, self._lines = source, uncommented(source)
        self._infinity: float | None = None

    def words(self, what: str, count: int = 1) -> list[str]:
        self.line, text = next(self._lines, (self.line, ""))
        words = text.split()
        if not words:
            raise self._source.error(self.line, f"the file ends before {what}: is it truncated?")
        surplus = len(words) > count and re.match(r"[-+]?\.?\d", words[count])
        if len(words) < count or (surplus and not what.endswith("name")):
            raise self.unexpected(f"{count} values for {what}", *words)
        return words[:count]

    def unexpected(self, expected: str, *found: str) -> FormatError:
        return self._source.unexpected(self.line, expected, *found)

    def count(self, what: str, least: int = 0, most: int = MAX_VARIABLES) -> int:
        word = self.words(what)[0]
        return self._source.count(self.line, word, what, least, most)

    def value(self, what: str) -> float:
        return self._number(self.words(what)[0])

    def read_infinity(self) -> None:
        self._infinity = math.inf
        self._infinity = abs(self.value("the value for infinity"))

    def entries(
        self, what: str, *sizes: int, either_way: bool = False, most: int = _MAX_ENTRIES
    ) -> Iterator[tuple[tuple[int, ...], float]]:
        count = self.count(f"the number of {what}", most=most)
        lines = list(itertools.islice(self._lines, count))
        largest = math.inf if self._infinity is None else self._infinity
        if lines and len(lines) == count:
            plain = _plain_entries([text for _, text in lines], sizes, either_way, largest)
            if plain is not None:
                self.line = lines[-1][0]
                return plain
        # Read them again one by one, which copes with more and names the line of a fault.
        self._lines = itertools.chain(lines, self._lines)
        keyed = self._keyed(what, count, sizes, either_way)
        return ((key, self._number(word)) for key, word in keyed)

    def vector(self, what: str, size: int) -> list[float]:
        values = [self.value(f"the default for {what}")] * size
        for (i,), value in self.entries(what, size):
            values[i] = value
        return values

    def names(self, what: str, prefix: str, size: int) -> list[str]:
        count = self.count(f"the number of {what} names", most=_MAX_ENTRIES)
        given = dict(self._keyed(f"{what} names", count, (size,), False))
        return [given.get((i,), f"{prefix}{i + 1}") for i in range(size)]

    def finish(self) -> None:
        for number, text in self._lines:
            raise self._source.error(number, f"found {quote(text)} after the last section")

    def _keyed(
        self, what: str, count: int, sizes: tuple[int, ...], either_way: bool
    ) -> Iterator[tuple[tuple[int, ...], str]]:
        seen: dict[tuple[int, ...], int] = {}
        for _ in range(count):
            *indices, word = self.words(what, len(sizes) + 1)
            pairs = zip(indices, sizes, strict=True)
            key = tuple(
                self._source.count(self.line, i, "an index", 1, size) - 1 for i, size in pairs
            )
            key = tuple(sorted(key)) if either_way else key
            if seen.setdefault(key, self.line) != self.line:
                raise self._source.error(self.line, f"this repeats the entry of line {seen[key]}")
            yield key, word

    def _number(self, word: str) -> float:
        if self._infinity is None:
            return self._source.fortran_number(self.line, word)
        return self._source.limit(self.line, word, self._infinity)
