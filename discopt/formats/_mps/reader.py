"""MPS, fixed and free, with its quadratic sections.

HiGHS reads no quadratic rows, names no lines, and drops a repeated entry without a word, so its
reader is not used.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterator

from discopt.constraints import rows as limits
from discopt.errors import FormatError
from discopt.formats._algebraic.model import FileModel, Row, Terms, Variable, add_term
from discopt.formats._algebraic.reduction import as_problem
from discopt.formats._mps import bounds
from discopt.formats._mps.lines import (
    ROW_TYPES,
    Line,
    fixed_lines,
    free_lines,
    has_spaced_names,
    is_number,
)
from discopt.formats._mps.size import check_rough_size
from discopt.formats._source import Source, quote
from discopt.formats.problem import Problem

_SENSE = re.compile(r"(min|max)(?:imi[sz]e)?", re.IGNORECASE)
# Unless it is asked for OBJSENSE, PuLP says the sense only in a comment.
_PULP_MAXIMISES = re.compile(r"\*\s*SENSE\s*:\s*max", re.IGNORECASE)
_SPECIAL_ORDERED_SETS = "SOS constraints"
_UNSUPPORTED = {
    "SOS": _SPECIAL_ORDERED_SETS,
    "SETS": _SPECIAL_ORDERED_SETS,
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "USERCUTS": "user cuts",
    "PWLOBJ": "a piecewise-linear objective",
    "CSECTION": "cones",
}
# What an entry is multiplied by, on the diagonal and off it.
_QUADRATIC_SHARES = {
    "QUADOBJ": (0.5, 1.0),
    "QSECTION": (0.5, 1.0),
    "QMATRIX": (0.5, 0.5),
    "QCMATRIX": (1.0, 1.0),
}
_BOTH_TRIANGLES = "QMATRIX", "QCMATRIX"

_Data = Iterator[list[str]]
_Products = dict[tuple[int, int], tuple[float, int]]
"""The value and the line of each entry of a quadratic section."""


def read_mps(source: Source) -> Problem:
    check_rough_size(source)
    try:
        model = _Parser(source, free_lines(source)).model()
    except FormatError:
        if not has_spaced_names(source):
            raise
        model = _Parser(source, fixed_lines(source)).model()
    return as_problem(model, "mps")


class _Parser:
    def __init__(self, source: Source, lines: Iterator[Line]) -> None:
        self._source, self._lines, self._model = source, lines, FileModel(source)
        self._line, self._heading, self._title = 1, "", list[str]()
        self._next_heading: Line | None = None
        self._objective_name: str | None = None
        self._rows: dict[str, Row] = {}
        self._row_types: dict[str, str] = {}
        self._sides: dict[str, float] = {}
        self._ranges: dict[str, float] = {}
        # The key of each variable's linear term, which all rows share.
        self._keys: dict[str, tuple[int]] = {}
        self._bounds = bounds.StatedBounds(source, self._model.variables)
        # A line and its warning, which waits since the file may be read again in the other layout.
        self._doubt: tuple[int, str] | None = None

    def model(self) -> FileModel:
        if any(_PULP_MAXIMISES.match(text) for _, text in self._source.opening_comments("*")):
            self._model.sense = "max"
        try:
            self._read_sections()
        except FormatError as error:
            if self._source.ends_at(self._line):
                raise FormatError(f"{error}: is the file truncated?") from None
            raise
        self._skip_closing_text()
        self._bounds.apply()
        self._finish_rows()
        if self._doubt is not None:
            self._source.warn(*self._doubt)
        return self._model

    def _read_sections(self) -> None:
        self._read_no_data(self._data())
        while self._begin_section() != "ENDATA":
            self._section_reader()(self._data())

    def _skip_closing_text(self) -> None:
        """Notes and branching priorities may follow ENDATA. More of the model would be lost."""
        rest_of_line: Line = self._line, None, self._title
        for line, heading, fields in itertools.chain([rest_of_line], self._lines):
            is_section = heading not in (None, "NAME", "ENDATA")
            if is_section or self._is_entry(fields):
                raise self._source.past_the_end(line, heading or " ".join(fields), "ENDATA")

    def _is_entry(self, fields: list[str]) -> bool:
        """Whether some section could take this line. None takes only a column and a number."""
        fields = self._without_remark(fields)
        if not 2 <= len(fields) <= 5:
            return False
        if fields[0].upper() in bounds.TYPES_WITH_NO_VALUE and fields[-1] in self._keys:
            return True
        is_for_a_row = fields[-2] in self._rows
        is_for_a_column = fields[-2] in self._keys and len(fields) > 2
        return (is_for_a_row or is_for_a_column) and is_number(fields[-1])

    def _begin_section(self) -> str:
        if self._next_heading is None:
            raise self._error("ENDATA is missing")
        (self._line, heading, self._title), self._next_heading = self._next_heading, None
        self._heading = heading or ""
        return self._heading

    def _section_reader(self) -> Callable[[_Data], None]:
        readers: dict[str, Callable[[_Data], None]] = {
            "NAME": self._read_name,
            "OBJSENSE": self._read_sense,
            "OBJSENCE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_rows,
            "LAZYCONS": self._read_rows,
            "COLUMNS": self._read_columns,
            "RHS": lambda data: self._read_vector(data, self._sides),
            "RANGES": lambda data: self._read_vector(data, self._ranges),
            "BOUNDS": self._read_bounds,
            **dict.fromkeys(_QUADRATIC_SHARES, self._read_products),
        }
        return readers.get(self._heading, self._refuse_section)

    def _data(self) -> _Data:
        """The fields of each line up to the next heading."""
        for line in self._lines:
            self._line, heading, fields = line
            if heading is not None:
                self._next_heading = line
                return
            yield self._without_remark(fields) if "$" in "".join(fields) else fields

    def _without_remark(self, fields: list[str]) -> list[str]:
        """From the third field on, a `$` begins a remark, unless it begins a name."""
        for place, field in enumerate(fields[2:], start=2):
            if field[0] == "$" and field not in self._rows and field not in self._keys:
                return fields[:place]
        return fields

    def _read_no_data(self, data: _Data) -> None:
        for fields in data:
            raise self._unexpected("a section such as NAME or ROWS", fields)

    def _read_name(self, data: _Data) -> None:
        if self._rows:
            raise self._error("NAME must come before ROWS")
        self._read_no_data(data)

    def _refuse_section(self, data: _Data) -> None:
        for fields in data:
            what = f"{self._heading} has {_UNSUPPORTED[self._heading]}"
            raise self._error(
                f"{what}, as in {quote(' '.join(fields))}, which discopt cannot solve"
            )

    def _read_sense(self, data: _Data) -> None:
        words = self._title or next(data, [])
        if len(words) != 1 or (sense := _SENSE.fullmatch(words[0])) is None:
            raise self._unexpected("MIN or MAX after OBJSENSE", words)
        self._model.sense = "min" if sense[1].lower() == "min" else "max"
        self._read_no_data(data)

    def _read_objective_name(self, data: _Data) -> None:
        if self._rows:
            raise self._error("OBJNAME must come before ROWS")
        self._objective_name = " ".join(self._title or next(data, []))
        self._read_no_data(data)

    def _read_rows(self, data: _Data) -> None:
        for fields in data:
            if len(fields) != 2 or fields[0].upper() not in ROW_TYPES:
                raise self._unexpected("N, L, G or E, and the row's name", fields)
            kind, name = fields[0].upper(), fields[1]
            if name in self._rows:
                raise self._error(f"row {quote(name)} is already on line {self._rows[name].line}")
            if kind == "N" and self._objective_name is None:
                self._objective_name = name
            self._rows[name] = Row(name, self._line, {}, -math.inf, math.inf)
            self._row_types[name] = kind
        limits.check_size(sum(kind != "N" for kind in self._row_types.values()), 0)

    def _read_columns(self, data: _Data) -> None:
        is_marked = False
        for fields in data:
            if len(fields) == 3 and fields[1].upper() == "'MARKER'":
                is_marked = self._is_start_of_integers(fields)
                continue
            if len(fields) not in (3, 5):
                raise self._unexpected("a column, and one or two rows with their values", fields)
            key = self._keys.get(fields[0]) or self._declare(fields[0], is_marked)
            self._add_entry(key, fields[0], fields[1], fields[2])
            if len(fields) == 5:
                self._add_entry(key, fields[0], fields[3], fields[4])

    def _is_start_of_integers(self, marker: list[str]) -> bool:
        kind = marker[-1].upper()
        if kind == "'SOSORG'":
            raise self._error(f"this marks {_SPECIAL_ORDERED_SETS}, which discopt cannot solve")
        if kind not in ("'INTORG'", "'INTEND'"):
            raise self._unexpected("'INTORG' or 'INTEND'", marker[-1:])
        return kind == "'INTORG'"

    def _add_entry(self, key: tuple[int], column: str, row: str, value: str) -> None:
        terms = self._row(row).terms
        if key in terms:
            raise self._error(f"column {quote(column)} already has an entry in row {quote(row)}")
        terms[key] = self._source.fortran_number(self._line, value)

    def _read_vector(self, data: _Data, vector: dict[str, float]) -> None:
        for fields in data:
            if not 2 <= len(fields) <= 5:
                raise self._unexpected("one or two rows with their values", fields)
            # The name of the set comes first, if it has one.
            pairs = fields[len(fields) % 2 :]
            for name, value in zip(pairs[::2], pairs[1::2], strict=True):
                self._row(name)
                if name in vector:
                    raise self._error(f"row {quote(name)} is in {self._heading} twice")
                vector[name] = self._source.limit(self._line, value)

    def _read_bounds(self, data: _Data) -> None:
        for fields in data:
            kind = fields[0].upper()
            if kind in ("SC", "SI") and len(fields) > 2:
                name = quote(fields[-2] if fields[-2] in self._keys else fields[-1])
                raise self._error(f"variable {name} is semi-continuous, which discopt cannot solve")
            name, value = self._bounded_column(kind, fields)
            if name not in self._keys and kind in bounds.INTEGER_TYPES:
                # Pyomo leaves a variable out of COLUMNS if it is only in products.
                self._declare(name, is_integer=True)
            self._bounds.add(self._line, kind, self._column(name), value)

    def _bounded_column(self, kind: str, fields: list[str]) -> tuple[str, float]:
        """The name of the set may be left out, and a type that needs no value may have one."""
        if kind in bounds.TYPES_WITH_A_VALUE and len(fields) in (3, 4):
            return fields[-2], self._source.limit(self._line, fields[-1])
        if kind in bounds.TYPES_WITH_NO_VALUE and len(fields) in (2, 3, 4):
            is_column_last = len(fields) == 2 or fields[-1] in self._keys
            has_value = len(fields) == 4 or (not is_column_last and fields[1] in self._keys)
            if has_value:
                self._source.limit(self._line, fields[-1])
            return fields[-2 if has_value else -1], 0.0
        raise self._unexpected("a type such as UP or BV, a column and its bound", fields)

    def _read_products(self, data: _Data) -> None:
        terms, heading = self._terms_of_section(), self._heading
        entries: _Products = {}
        for fields in data:
            if len(fields) != 3:
                raise self._unexpected("two columns and a value", fields)
            pair = self._column(fields[0]), self._column(fields[1])
            # SCIP writes a square as two halves.
            earlier, _ = entries.get(pair, (0.0, 0))
            entries[pair] = earlier + self._source.fortran_number(self._line, fields[2]), self._line
        is_complete = self._next_heading is not None
        for (i, j), (value, line) in entries.items():
            mirrored, _ = entries.get((j, i), (0.0, 0))
            if heading in _BOTH_TRIANGLES and is_complete and not math.isclose(value, mirrored):
                fault = f"{heading} must be symmetric, and this entry's mirror is {mirrored:g}"
                raise self._source.error(line, fault)
            add_term(terms, (min(i, j), max(i, j)), _QUADRATIC_SHARES[heading][i != j] * value)
        if heading not in _BOTH_TRIANGLES and self._doubt is None:
            self._doubt = _doubt_about_mirrors(heading, entries)

    def _terms_of_section(self) -> Terms:
        if self._title:
            return self._row(" ".join(self._title)).terms
        if self._heading == "QCMATRIX":
            raise self._error("QCMATRIX needs the name of its row")
        return self._model.objective

    def _finish_rows(self) -> None:
        name, model = self._objective_name, self._model
        if name is not None:
            if self._row_types.get(name) != "N":
                raise self._source.error(None, f"OBJNAME's {quote(name)} is not a row of type N")
            for key, coefficient in self._rows[name].terms.items():
                add_term(model.objective, key, coefficient)
            model.objective[()] = -self._sides.get(name, 0.0)
        for name, row in self._rows.items():
            if (kind := self._row_types[name]) != "N":
                side, span = self._sides.get(name, 0.0), self._ranges.get(name)
                row.lower, row.upper = _row_range(kind, side, span)
                model.rows.append(row)

    def _row(self, name: str) -> Row:
        if name not in self._rows:
            raise self._error(f"{quote(name)} is not among the ROWS")
        return self._rows[name]

    def _column(self, name: str) -> int:
        if name not in self._keys:
            raise self._error(f"{quote(name)} is not among the COLUMNS")
        return self._keys[name][0]

    def _declare(self, name: str, is_integer: bool) -> tuple[int]:
        self._source.check_variables(self._line, len(self._keys) + 1)
        self._keys[name] = (len(self._keys),)
        self._model.variables.append(Variable(name, self._line, is_integer=is_integer))
        return self._keys[name]

    def _unexpected(self, expected: str, fields: list[str]) -> FormatError:
        return self._error(f"expected {expected}, found {quote(' '.join(fields))}")

    def _error(self, message: str) -> FormatError:
        return self._source.error(self._line, message)


def _doubt_about_mirrors(heading: str, entries: _Products) -> tuple[int, str] | None:
    """The first product that is listed both ways, in a section that is meant for one triangle."""
    for (i, j), (value, line) in entries.items():
        mirrored, mirror_line = entries.get((j, i), (0.0, 0))
        if value and mirrored and mirror_line < line:
            way_out = "delete one line of each such pair"
            if heading == "QUADOBJ":
                way_out = f"rename the section to QMATRIX, or {way_out}"
            return line, (
                f"{heading} takes one triangle, but this entry mirrors line {mirror_line}, so "
                "their product counts twice. If the file lists the whole matrix, as Pyomo 6.8 "
                f"does, {way_out}. If both are meant, write their sum on one line"
            )
    return None


def _row_range(kind: str, side: float, span: float | None) -> tuple[float, float]:
    """A row's two bounds, from its right-hand side and its entry in RANGES."""
    if span is None or math.isinf(side):
        return (-math.inf if kind == "L" else side), (math.inf if kind == "G" else side)
    if kind == "L" or (kind == "E" and span < 0):
        return side - abs(span), side
    return side, side + abs(span)
