"""rudy, Biq Mac and OR-Library: all are `n m` and then m lines `i j w`, with different meanings."""

from __future__ import annotations

import itertools

import numpy as np

from discopt.formats._source import MAX_VARIABLES, Source
from discopt.formats._tabular.entries import Entries, read_entries, refuse_more, refuse_repeats
from discopt.formats._tabular.rows import SAY_WHICH_LIST, Rows, numeric_rows
from discopt.formats.problem import Problem
from discopt.objectives.constructors import qubo

_GRAPH_SUFFIXES = (".rudy", ".rud", ".mc", ".gset")


def read_sized_list(source: Source, format: str | None) -> Problem:
    """Read as "rudy" or "biqmac", or with None as whichever the file shows itself to be."""
    remaining = numeric_rows(source)
    header, n, entries = _read_block(source, remaining, may_lack_weights=format == "rudy")
    refuse_more(source, remaining, header)
    note = "" if entries.base else ", numbered from 0"
    if (format or _tell_apart(source, entries)) == "rudy":
        return entries.cut_problem(n, "rudy", None, note)
    what = f"minimise x'Qx over {n:,} binary variables{note}, off-diagonal entries counted twice"
    return Problem(qubo(entries.matrix(n, mirrored=True)), "min", "biqmac", what)


def read_bundle(source: Source, instance: int | None) -> Problem:
    """Read one problem of an OR-Library file, and check that all of it is there."""
    remaining = numeric_rows(source)
    header, cells = next(remaining, (1, []))
    if len(cells) != 1:
        raise source.error(header, "expected the number of problems, on a line of its own")
    count = source.count(header, cells[0], "the number of problems", 1)
    if (instance or count) > count or (instance is None and count > 1):
        raise source.error(
            header, f"this file holds {count:,} problems: choose one with --instance, from 1 up"
        )
    for position in range(1, count + 1):
        block = _read_block(source, remaining)
        if position == (instance or 1):
            _, n, entries = block
    refuse_more(source, remaining, header)
    what = f"maximise x'Qx over {n:,} binary variables, off-diagonal entries counted twice"
    objective = qubo(entries.matrix(n, mirrored=True))
    return Problem(objective, "max", "orlib", f"problem {instance or 1} of {count}, {what}")


def _read_block(
    source: Source, remaining: Rows, *, may_lack_weights: bool = False
) -> tuple[int, int, Entries]:
    header, cells = next(remaining, (None, []))
    if header is None:
        last = max((number for number, _ in source.lines()), default=1)
        raise source.error(last, "the file ends where a line `n m` is expected")
    if len(cells) != 2:
        advice = f" (for a list with no such line, {SAY_WHICH_LIST})" if len(cells) == 3 else ""
        raise source.unexpected(header, "`n m` (variables, entries)", *cells, hint=advice)
    n = source.count(header, cells[0], "the number of variables", 1, MAX_VARIABLES)
    count = source.count(header, cells[1], "the number of entries", 0, 10**9)
    first = list(itertools.islice(remaining, min(count, 1)))
    lacks_weights = may_lack_weights and any(len(cells) == 2 for _, cells in first)
    listed = itertools.chain(first, remaining)
    entries = read_entries(source, listed, n, count, header, has_values=not lacks_weights)
    refuse_repeats(source, entries, either_way=True)
    return header, n, entries


def _tell_apart(source: Source, entries: Entries) -> str:
    diagonal = entries.i == entries.j
    if source.suffix == ".sparse":
        if diagonal.any():
            return "biqmac"
        doubt = "is named like a Biq Mac matrix, but like a graph has no diagonal entry"
    elif not diagonal.any():
        return "rudy"
    else:
        graph_like = (entries.values >= 0).all() or (np.abs(entries.values) == 1).all()
        if not graph_like and source.suffix not in _GRAPH_SUFFIXES:
            return "biqmac"
        doubt = f"looks like a graph, but line {entries.lines[diagonal][0]} is a diagonal entry"
    raise source.error(
        None, f"this {doubt}: say --format rudy (maximise a cut) or --format biqmac (minimise x'Qx)"
    )
