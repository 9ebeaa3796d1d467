"""Choosing a file's reader."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable

from discopt._validation import check_count
from discopt.errors import FormatError
from discopt.formats import _edge_lists, _lp, _matrices, _qplib
from discopt.formats._lp_tokens import SECTION
from discopt.formats._rows import numeric_rows
from discopt.formats._source import Source
from discopt.formats.problem import Problem

FORMATS = ("rudy", "biqmac", "orlib", "lp", "pip", "qplib", "qubo", "csv", "mtx")
"""The names that `read` and `--format` take."""

_ALIASES = {"gset": "rudy", "biqmac-sparse": "biqmac", "orlib-bqp": "orlib", "qbsolv": "qubo"}
_READERS: dict[str | None, Callable[[Source], Problem]] = {
    None: lambda source: _edge_lists.read_edge_list(source, None),
    "rudy": lambda source: _edge_lists.read_edge_list(source, "rudy"),
    "biqmac": lambda source: _edge_lists.read_edge_list(source, "biqmac"),
    "lp": lambda source: _lp.read_lp(source, "lp"),
    "pip": lambda source: _lp.read_lp(source, "pip"),
    "qplib": _qplib.read_qplib,
    "qubo": _matrices.read_qbsolv,
    "csv": _matrices.read_csv,
    "mtx": _matrices.read_matrix_market,
}


def read(
    path: str | os.PathLike[str], format: str | None = None, *, instance: int | None = None
) -> Problem:
    """Read a problem file, which may be gzipped.

    Args:
        path: The file.
        format: One of `FORMATS`. None tells it from the name and contents, or raises if in doubt.
        instance: Which problem of an OR-Library bundle, counting from 1.

    Raises:
        FormatError: The file is malformed, ambiguous, too large, or not a problem on a box.
    """
    if format is not None:
        format = _ALIASES.get(format.lower(), format.lower())
        if format not in FORMATS:
            raise ValueError(f"format must be one of {', '.join(FORMATS)}; got {format!r}")
    if instance is not None:
        check_count("instance", instance, 1)
    source = Source(path)
    try:
        format = format or _detect(source)
        if format == "orlib":
            return _edge_lists.read_bundle(source, instance)
        if instance not in (None, 1):
            raise source.error(None, f"there is no instance {instance}: the file holds one problem")
        return _READERS[format](source)
    except FormatError:
        raise
    except (ValueError, OverflowError) as error:  # The objective's own checks, as on magnitudes.
        raise source.error(None, str(error)) from None


def _detect(source: Source) -> str | None:
    """The format, or None for an edge list, whose kind shows only once it is read."""
    if source.suffix[1:] in ("lp", "pip", "qplib", "qubo", "mtx"):
        return source.suffix[1:]
    if next(source.lines(), (0, ""))[1].lower().startswith("%%matrixmarket"):
        return "mtx"
    words = (
        own for _, own in _qplib.meaningful_lines(source) if own[0] != "c" and own[0][0] != "\\"
    )
    first, second, third = itertools.islice(itertools.chain(words, itertools.repeat([""])), 3)
    if [word.lower() for word in first[:2]] == ["p", "qubo"]:
        return "qubo"
    if _qplib.PROBLEM_TYPE.fullmatch(second[0]) and third[0].lower().startswith(("min", "max")):
        return "qplib"
    lengths = [len(cells) for _, cells in itertools.islice(numeric_rows(source), 3)]
    if lengths[:2] == [2, 3]:
        return None
    if lengths == [1, 2, 3]:
        return "orlib"
    if (heading := SECTION.match(first[0])) and heading.lastgroup in ("min", "max"):
        return "pip" if source.suffix != ".csv" else "csv"
    return "csv" if source.suffix in (".csv", ".tsv") or min(lengths, default=0) > 3 else None
