"""A QUBO matrix as CSV, Matrix Market or qbsolv. Each means: minimise x'Qx over binary x."""

from __future__ import annotations

import itertools

import numpy as np

from discopt.box import Floats
from discopt.formats._rows import (
    Entries,
    Rows,
    is_number,
    read_entries,
    read_table,
    refuse_more,
    refuse_repeats,
    rows,
)
from discopt.formats._source import MAX_VARIABLES, Source, quote
from discopt.formats.problem import Problem
from discopt.objectives._matrices import Matrix
from discopt.objectives.constructors import qubo

_MAX_DENSE = 15_000
_MAX_TITLE_ROWS = 6


def read_csv(source: Source) -> Problem:
    """A square table, under any title, and with or without labels on its columns and rows."""
    heading, remaining = _split_heading(source)
    first = list(itertools.islice(remaining, 2))
    has_corner = heading[:1] == [""]
    labelled = has_corner or not any(is_number(cells[0]) for _, cells in first)
    table: list[Floats] = []
    labels, line = [], 1
    for line, cells in itertools.chain(first, remaining):
        labels += [cells.pop(0)] if labelled else []
        width = len(table[0]) if table else len(cells)
        if len(cells) != width or "" in cells:
            raise source.error(line, f"expected a row of {width:,} numbers, with a 0 in every gap")
        if width > _MAX_DENSE or len(table) > width:
            raise source.error(line, f"a table must be square, with at most {_MAX_DENSE:,} columns")
        table.append(source.numbers([line], cells))
    n = len(table[0]) if table else 0
    if len(table) == n + 1 and not labels and _counts_up([f"{v:g}" for v in table[0]]):
        del table[0]  # The columns are numbered.
    if not n or len(table) != n:
        found = f"found {len(table):,} rows of {n:,} numbers"
        raise source.error(line, f"{found}, which is not square: is it truncated?")
    names = heading[-n:] if len(heading) in (n, n + labelled) else labels
    if has_corner and all(map(is_number, heading[1:])) and not _counts_up(heading[1:]):
        raise source.error(first[0][0] - 1, "this row has a gap: write a 0 in every gap")
    if labels and labels != names and (not _counts_up(labels) or set(labels) == set(names)):
        raise source.error(None, "the rows and the columns are not labelled alike, in one order")
    return _problem(np.array(table), n, "csv", names or None)


def _split_heading(source: Source) -> tuple[list[str], Rows]:
    """The last row above the numbers, and the rows from there on."""
    heading: list[str] = []
    remaining = rows(source)
    for row in itertools.islice(remaining, _MAX_TITLE_ROWS):
        cells = row[1]
        # A row of numbers with a slip in it is no title.
        if cells[0] and sum(map(is_number, cells)) * 2 >= len(cells):
            first = [row, *itertools.islice(remaining, 1)]
            if _counts_up(cells) and len(first[-1][1]) == len(cells) + 1:
                # Numbered rows and columns, whose empty corner was white space.
                heading = ["", *first.pop(0)[1]]
            return heading, itertools.chain(first, remaining)
        heading = cells
    return heading, remaining


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(base + k) for k in range(len(cells))] for base in (0, 1))


def read_matrix_market(source: Source) -> Problem:
    line, banner = next(source.lines(), (1, ""))
    words = banner.lower().split()
    allowed = ["%%matrixmarket"], ["matrix"], ["coordinate", "array"], ["real", "integer"]
    choices = zip(words, (*allowed, ["general", "symmetric"]), strict=False)
    if len(words) != 5 or not all(word in choice for word, choice in choices):
        raise source.error(
            line,
            "expected `%%MatrixMarket matrix`, then coordinate or array, real or integer, and "
            f"general or symmetric; found {quote(' '.join(words[1:] or words))}",
        )
    listed, symmetric, remaining = words[2] == "coordinate", words[4] == "symmetric", rows(source)
    header, sizes = next(remaining, (line, []))
    if len(sizes) != 2 + listed or sizes[0] != sizes[1]:
        raise source.error(header, f"expected the size of a square matrix, as `n n{' m' * listed}`")
    n = source.count(header, sizes[0], "the size", 1, MAX_VARIABLES if listed else _MAX_DENSE)
    if listed:
        count = source.count(header, sizes[2], "the number of entries")
        entries = read_entries(source, remaining, n, count, header)
        refuse_repeats(source, entries, either_way=symmetric)
    else:
        entries = _read_columns(source, remaining, n, symmetric, header)
    refuse_more(source, remaining, header)
    return _problem(entries.matrix(n, mirrored=symmetric), n, "mtx", None)


def _read_columns(source: Source, remaining: Rows, n: int, symmetric: bool, header: int) -> Entries:
    count = n * (n + 1) // 2 if symmetric else n * n
    values, lines = read_table(source, remaining, count, 1, header)
    j, i = np.triu_indices(n) if symmetric else np.divmod(np.arange(count), n)
    return Entries(i, j, values[:, 0], lines, 1)


def read_qbsolv(source: Source) -> Problem:
    remaining = rows(source)
    header, words = next(remaining, (1, []))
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
    return _problem(entries.matrix(n, mirrored=False), n, "qubo", None)


def _problem(matrix: Matrix, n: int, format: str, names: list[str] | None) -> Problem:
    what = f"minimise x'Qx over {n:,} binary variables, each entry of Q counted once"
    return Problem(qubo(matrix, names=names), "min", format, what)
