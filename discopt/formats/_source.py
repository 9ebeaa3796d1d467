"""The one place where a file's bytes become lines of text, and where the size limits are."""

from __future__ import annotations

import codecs
import gzip
import io
import itertools
import math
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from discopt._support import notices
from discopt._support.arrays import Floats
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt.errors import FormatError, ModelWarning

# Limits on memory, and on how far to look for the first numbers of a table.
MAX_BYTES = 256 << 20
MAX_VARIABLES = 10_000_000
MAX_TITLE_ROWS = 6
INFINITE = 1e20
"""Solvers write a number this large for infinity, and read it so."""

_CHUNK = 1 << 20  # Read in pieces, so that a gzip file is refused before it fills the memory.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HINT_FOR_A_COMMA = " (write decimals with a point, and no thousands separator)"
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip or spreadsheet", b"BZh9": "bzip2", b"\xfd7zX": "xz"}


class DecimalMark(NamedTuple):
    """A point or a comma, and the line that shows it: 0 if the user said it, None by default."""

    mark: str
    line: int | None = None


class Source:
    """A text file, gzipped or not, in UTF-8, UTF-16 or UTF-32, with any line endings.

    A byte that is not UTF-8 becomes U+FFFD: harmless in a comment, and an error anywhere else.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.suffix = suffix_of(path)
        self.decimal_mark = DecimalMark(".")
        self._data = self._read()
        self._encoding = self._detect_encoding()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line that is not blank, stripped, with its number."""
        return self._lines(str.strip)

    def indented_lines(self) -> Iterator[tuple[int, str]]:
        """The same, with the white space that each line begins with."""
        return self._lines(str.rstrip)

    def opening_comments(self, mark: str) -> Iterator[tuple[int, str]]:
        """The lines at the top that begin with this mark."""
        return itertools.takewhile(lambda line: line[1].startswith(mark), self.lines())

    def ends_at(self, line: int) -> bool:
        """Whether only blank lines follow this one."""
        return not any(number > line for number, _ in self.lines())

    def _lines(self, strip: Callable[[str], str]) -> Iterator[tuple[int, str]]:
        text = io.TextIOWrapper(io.BytesIO(self._data), self._encoding, errors="replace")
        for number, line in enumerate(text, start=1):
            stripped = strip(line)
            if not stripped.isascii():
                stripped = strip(stripped.replace("\ufeff", "").replace("\u2212", "-"))
            # Ctrl-Z ends files from old DOS tools.
            if stripped and stripped != "\x1a":
                yield number, stripped

    def holds(self, character: str) -> bool:
        """A quick test: if false, this ASCII character is nowhere in the text."""
        return character.encode() in self._data

    def occurrences(self, characters: str) -> int:
        """A quick count: these ASCII characters are in the text at most this often."""
        return sum(map(self._data.count, characters.encode()))

    def text(self) -> str:
        return self._data.decode(self._encoding, errors="replace")

    def first_line(self) -> tuple[int, str]:
        """The first of `lines`, or an empty line 1."""
        return next(self.lines(), (1, ""))

    def error(self, line: int | None, message: str) -> FormatError:
        return FormatError(self._located(line, message))

    def unexpected(self, line: int, expected: str, *found: str, hint: str = "") -> FormatError:
        """The error for finding these words."""
        return self.error(line, f"expected {expected}, found {quote(' '.join(found))}{hint}")

    def past_the_end(self, line: int, text: str, end: str) -> FormatError:
        """The error for text after the closing keyword that cannot be skipped as a note."""
        return self.error(
            line,
            f"found {quote(text)} after {end}, and it looks like part of a model: "
            f"move it before {end}, or make it a comment",
        )

    def warn(self, line: int, message: str) -> None:
        notices.warn(self._located(line, message), ModelWarning)

    def _located(self, line: int | None, message: str) -> str:
        return f"{self.path}{'' if line is None else f', line {line}'}: {message}"

    def number(self, line: int, token: str) -> float:
        """Read a finite number that float64 does not spoil."""
        try:
            value = float(token)
        except ValueError:
            hint = _HINT_FOR_A_COMMA if "," in token else ""
            raise self.unexpected(line, "a number", token, hint=hint) from None
        if not math.isfinite(value) or "_" in token:
            raise self.unexpected(line, "a finite number", token)
        if len(token) > 15 and re.fullmatch(r"[+-]?\d{16,400}", token) and int(token) != value:
            raise self.error(line, f"{quote(token)} is too large for float64 to hold exactly")
        return value

    def fortran_number(self, line: int, token: str) -> float:
        """`number`, where the exponent may also begin with a D."""
        return self.number(line, _with_e_exponent(token))

    def limit(self, line: int, token: str, infinite: float = INFINITE) -> float:
        """A bound, which may be infinite or so large that it stands for infinity."""
        with suppress(ValueError):
            if abs(value := float(_with_e_exponent(token))) >= infinite:
                return math.copysign(math.inf, value)
        return self.fortran_number(line, token)

    def numbers(self, lines: Sequence[int], tokens: list[str]) -> Floats:
        """`number` for many tokens, which are spread evenly over `lines`."""
        with suppress(ValueError):
            values = np.array(tokens, dtype=np.float64)
            if np.abs(values).max(initial=0.0) < MAX_EXACT_FLOAT and "_" not in "".join(tokens):
                return values
        each = len(tokens) // len(lines)
        return np.array([self.number(lines[k // each], token) for k, token in enumerate(tokens)])

    def count(
        self, line: int, token: str, what: str, least: int = 0, most: float = math.inf
    ) -> int:
        """Read an integer within limits."""
        value = self.number(line, token)
        if value % 1 or value < least:
            raise self.error(line, f"{what} must be an integer from {least}, found {quote(token)}")
        if value > most:
            raise self.error(line, f"{what} is {value:,.0f}, past the limit of {most:,}")
        return int(value)

    def check_variables(self, line: int | None, count: int) -> None:
        """Refuse a problem with this many variables, if they are too many."""
        if count > MAX_VARIABLES:
            raise self.error(line, f"past the limit of {MAX_VARIABLES:,} variables")

    def _read(self) -> bytes:
        data = io.BytesIO()
        with open(self.path, "rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            try:
                while chunk := stream.read(_CHUNK):
                    if data.tell() + len(chunk) > MAX_BYTES:
                        raise self.error(
                            None, f"the text is past the limit of {MAX_BYTES >> 20} MiB"
                        )
                    if not data.tell() and not chunk.strip(b"\0"):
                        raise self.error(None, "this is not a text file")
                    data.write(chunk)
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise self.error(None, f"the gzip data is truncated or damaged ({error})") from None
        return data.getvalue()

    def _detect_encoding(self) -> str:
        head = self._data[:200]
        if kind := _OTHER_ARCHIVES.get(head[:4]):
            raise self.error(None, f"this is a {kind} file: save it as plain or gzipped text")
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        if b"\0" not in head:
            return "utf-8-sig"
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > 0.9 * len(zeros):
                return encoding
        raise self.error(None, "this is not a text file")


def suffix_of(path: str | os.PathLike[str]) -> str:
    """The name's ending in lower case, before any .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _with_e_exponent(token: str) -> str:
    """Fortran writes 1D3 for 1e3."""
    return _FORTRAN_EXPONENT.sub("e", token) if "D" in token or "d" in token else token


def quote(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def encoding_hint(text: str) -> str:
    """What to add to an error about this text, if some of its bytes could not be decoded."""
    return " (save the file as UTF-8)" if "\ufffd" in text else ""
