"""QPLIB's own format: a fixed sequence of values, vectors and lists of entries."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.constraints.rows import MAX_NONZEROS, MAX_ROWS
from discopt.formats._algebraic.aliases import QPLIB_NAMES
from discopt.formats._algebraic.model import FileModel, Row, Terms, Variable, add_term
from discopt.formats._algebraic.reduction import as_problem
from discopt.formats._source import MAX_VARIABLES, Source, quote, with_e_exponent
from discopt.formats.problem import Problem
from discopt.result import Sense

PROBLEM_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]", re.IGNORECASE)
_MAX_ENTRIES = 10**9


def meaningful_lines(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that is not a comment."""
    return ((number, line.split()) for number, line in _uncommented(source))


def _uncommented(source: Source) -> Iterator[tuple[int, str]]:
    return (numbered for numbered in source.lines() if numbered[1][0] not in "!%#")


class _Kind(NamedTuple):
    """What the three letters of the problem's type say about the sections that follow."""

    has_products: bool
    variables: str
    has_rows: bool
    rows_have_products: bool


def read_qplib(source: Source) -> Problem:
    reader = _Reader(source)
    reader.words("the problem's name")
    kind = _read_kind(source, reader)
    model = FileModel(source, _read_sense(source, reader))
    n = reader.count("the number of variables", 1)
    m = reader.count("the number of constraints", most=MAX_ROWS) if kind.has_rows else 0
    model.objective = _read_objective(reader, kind, n)
    terms = _read_row_terms(reader, kind, m, n)
    reader.read_infinity()
    lower = reader.vector("left-hand sides", m) if kind.has_rows else []
    upper = reader.vector("right-hand sides", m) if kind.has_rows else []
    ranges = _read_ranges(reader, kind.variables, n)
    _skip_starting_values(reader, kind, m, n)
    names, row_names = reader.names("variable", "x", n), reader.names("constraint", "c", m)
    reader.finish()
    model.variables = [Variable(name, None, *own) for name, own in zip(names, ranges, strict=True)]
    model.rows = [Row(name, None, terms[k], lower[k], upper[k]) for k, name in enumerate(row_names)]
    QPLIB_NAMES.restore(model)
    return as_problem(model, "qplib")


def _read_kind(source: Source, reader: _Reader) -> _Kind:
    letters = reader.words("the problem's type")[0].upper()
    if not PROBLEM_TYPE.fullmatch(letters):
        raise source.error(reader.line, f"expected a type such as QBN, found {quote(letters)}")
    return _Kind(letters[0] != "L", letters[1], letters[2] not in "NB", letters[2] in "DCQ")


def _read_sense(source: Source, reader: _Reader) -> Sense:
    word = reader.words("minimize or maximize")[0].lower()
    if not re.fullmatch("(min|max)imi[sz]e", word):
        raise source.error(reader.line, f"expected minimize or maximize, found {quote(word)}")
    return "min" if word.startswith("min") else "max"


def _read_objective(reader: _Reader, kind: _Kind, n: int) -> Terms:
    terms = Terms()
    if kind.has_products:
        for pair, value in reader.entries("quadratic terms", n, n, either_way=True):
            terms[pair] = value / 2
    terms |= {(i,): c for i, c in enumerate(reader.vector("linear terms", n)) if c}
    terms[()] = reader.value("the objective's constant")
    return terms


def _read_row_terms(reader: _Reader, kind: _Kind, m: int, n: int) -> dict[int, Terms]:
    rows: dict[int, Terms] = defaultdict(dict)
    if kind.rows_have_products:
        what = "constraints' quadratic terms"
        for (row, i, j), value in reader.entries(what, m, n, n, most=MAX_NONZEROS):
            add_term(rows[row], (min(i, j), max(i, j)), value / 2)
    if kind.has_rows:
        for (row, i), value in reader.entries("constraints' linear terms", m, n, most=MAX_NONZEROS):
            rows[row][i,] = value
    return rows


def _skip_starting_values(reader: _Reader, kind: _Kind, m: int, n: int) -> None:
    reader.vector("the starting point", n)
    if kind.has_rows:
        reader.vector("constraint duals", m)
    reader.vector("bound duals", n)


def _read_ranges(reader: _Reader, kind: str, n: int) -> list[tuple[float, float, bool]]:
    if kind == "B":
        return [(0, 1, True)] * n
    lower, upper = reader.vector("lower bounds", n), reader.vector("upper bounds", n)
    # 0 is continuous, 1 integer and 2 binary.
    types = reader.vector("variable types", n) if kind in "MG" else [float(kind == "I")] * n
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
    if not (are_indices.all() and (np.abs(values) < largest).all()):
        return None
    keys = (np.sort(indices, axis=1) if either_way else indices).astype(np.int64) - 1
    in_order = keys[np.lexsort(keys.T)]
    has_repeats = (in_order[1:] == in_order[:-1]).all(axis=1).any()
    return (
        None
        if has_repeats
        else zip(zip(*keys.T.tolist(), strict=True), values.tolist(), strict=True)
    )


class _Reader:
    """Whatever follows the values on a line is a comment."""

    def __init__(self, source: Source) -> None:
        self.line = 1
        self._source, self._lines = source, _uncommented(source)
        self._infinity: float | None = None

    def words(self, what: str, count: int = 1) -> list[str]:
        self.line, text = next(self._lines, (self.line, ""))
        words = text.split()
        if not words:
            raise self._source.error(self.line, f"the file ends before {what}: is it truncated?")
        surplus = len(words) > count and re.match(r"[-+]?\.?\d", words[count])
        if len(words) < count or (surplus and not what.endswith("name")):
            found = quote(" ".join(words))
            raise self._source.error(
                self.line, f"expected {count} values for {what}, found {found}"
            )
        return words[:count]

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
        largest = (
            MAX_EXACT_FLOAT if self._infinity is None else min(self._infinity, MAX_EXACT_FLOAT)
        )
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
        word = with_e_exponent(word)
        if self._infinity is not None:
            with suppress(ValueError):
                if abs(float(word)) >= self._infinity:
                    return math.copysign(math.inf, float(word))
        return self._source.number(self.line, word)
