"""A QUBO matrix as Matrix Market or qbsolv. Each means: minimise x'Qx over binary x."""

from __future__ import annotations

import operator

import numpy as np

from discopt.formats._source import MAX_VARIABLES, Source, quote
from discopt.formats._tabular.entries import (
    MAX_DENSE,
    Entries,
    qubo_problem,
    read_entries,
    read_table,
    refuse_more,
    refuse_repeats,
)
from discopt.formats._tabular.rows import Rows, rows
from discopt.formats.problem import Problem

_LAYOUTS = ("coordinate", "array")
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_matrix_market(source: Source) -> Problem:
    line, layout, field, symmetry = _read_banner(source)
    listed, remaining = layout == "coordinate", rows(source)
    header, sizes = next(remaining, (line, []))
    if len(sizes) != (3 if listed else 2) or sizes[0] != sizes[1]:
        shape = "`n n m`" if listed else "`n n`"
        raise source.error(header, f"expected the size of a square matrix, as {shape}")
    n = source.count(header, sizes[0], "the size", 1, MAX_VARIABLES if listed else MAX_DENSE)
    if listed:
        count = source.count(header, sizes[2], "the number of entries")
        entries = read_entries(source, remaining, n, count, header, has_values=field != "pattern")
        if symmetry != "general":
            _refuse_both_ways(source, entries)
    else:
        entries = _read_columns(source, remaining, n, symmetry, header)
    refuse_more(source, remaining, header)
    if symmetry == "skew-symmetric":
        # In x'Qx, each entry cancels against its reflection.
        entries = entries._replace(values=np.where(entries.i == entries.j, entries.values, 0.0))
    return qubo_problem(entries.matrix(n, mirrored=symmetry != "general"), n, "mtx", None)


def _read_banner(source: Source) -> tuple[int, str, str, str]:
    """Its line, and the layout, field and symmetry."""
    line, banner = source.first_line()
    words = banner.lower().split()
    allowed = ("%%matrixmarket",), ("matrix",), _LAYOUTS, _FIELDS, _SYMMETRIES
    is_known = len(words) == 5 and all(map(operator.contains, allowed, words))
    if not is_known or words[2:4] == ["array", "pattern"]:
        raise source.error(
            line,
            "expected `%%MatrixMarket matrix`, then coordinate or array, a field such as real, and "
            f"a symmetry such as general; found {quote(' '.join(words[1:] or words))}",
        )
    return line, words[2], words[3], words[4]


def _refuse_both_ways(source: Source, entries: Entries) -> None:
    """Repeated entries add, as in SciPy. But one that is mirrored must not be listed mirrored."""
    _, firsts = np.unique((entries.i << 32) + entries.j, return_index=True)
    firsts.sort()
    i, j, values, lines, base = entries
    distinct = Entries(i[firsts], j[firsts], values[firsts], lines[firsts], base)
    refuse_repeats(source, distinct, either_way=True)


def _read_columns(source: Source, remaining: Rows, n: int, symmetry: str, header: int) -> Entries:
    """A file with a symmetry has the lower triangle, and a skew one lacks the diagonal too."""
    skipped = int(symmetry == "skew-symmetric")
    count = n * n if symmetry == "general" else n * (n + 1) // 2 - skipped * n
    values, lines = read_table(source, remaining, count, 1, header)
    j, i = np.divmod(np.arange(count), n) if symmetry == "general" else np.triu_indices(n, skipped)
    return Entries(i, j, values[:, 0], lines, 1)


def read_qbsolv(source: Source) -> Problem:
    remaining = rows(source)
    header, cells = next(remaining, (1, []))
    words = " ".join(cells).split()
    if [word.lower() for word in words[:2]] != ["p", "qubo"] or len(words) != 6:
        raise source.error(header, "expected `p qubo topology maxNodes nNodes nCouplers`")
    n = source.count(header, words[3], "maxNodes", 1, MAX_VARIABLES)
    nodes, couplers = (source.count(header, word, "a number of entries") for word in words[4:])
    entries = read_entries(source, remaining, n, nodes + couplers, header, base=0)
    refuse_repeats(source, entries, either_way=True)
    refuse_more(source, remaining, header)
    if (found := int((entries.i == entries.j).sum())) != nodes:
        raise source.error(
            header, f"this announces {nodes:,} diagonal entries, but {found:,} follow"
        )
    return qubo_problem(entries.matrix(n, mirrored=False), n, "qubo", None)
