"""Choosing a file's reader."""

from __future__ import annotations

import os

from discopt.errors import FormatError
from discopt.formats._edge_lists import read_edge_list
from discopt.formats._source import Source
from discopt.formats.problem import Problem

FORMATS = ("rudy", "biqmac")
"""The names that `read` and `--format` take."""

_ALIASES = {"gset": "rudy", "biqmac-sparse": "biqmac", "sparse": "biqmac"}


def read(path: str | os.PathLike[str], format: str | None = None) -> Problem:
    """Read a problem file, which may be gzipped.

    Args:
        path: The file.
        format: One of `FORMATS`. None tells it from the name and contents, or raises if in doubt.

    Raises:
        FormatError: The file is malformed, ambiguous or too large.
    """
    if format is not None:
        format = _ALIASES.get(format.lower(), format.lower())
        if format not in FORMATS:
            raise ValueError(f"format must be one of {', '.join(FORMATS)}; got {format!r}")
    source = Source(path)
    try:
        return read_edge_list(source, format)
    except FormatError:
        raise
    except ValueError as error:  # The objective's own checks, such as on magnitudes.
        raise source.error(None, str(error)) from None
