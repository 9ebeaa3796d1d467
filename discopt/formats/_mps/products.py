"""The quadratic sections of an MPS file."""

from __future__ import annotations

import math

from discopt.formats._mps.cursor import MpsCursor
from discopt.reformulations._substitution.model import Terms, add_term

# What an entry is multiplied by, on the diagonal and off it.
QUADRATIC_SHARES = {
    "QUADOBJ": (0.5, 1.0),
    "QSECTION": (0.5, 1.0),
    "QMATRIX": (0.5, 0.5),
    "QCMATRIX": (1.0, 1.0),
}
_BOTH_TRIANGLES = "QMATRIX", "QCMATRIX"

_Products = dict[tuple[int, int], tuple[float, int]]
"""The value and the line of each entry of a quadratic section."""


def read_products(cursor: MpsCursor) -> tuple[int, str] | None:
    """Add the section to its row or to the objective. Return any line to warn of, and why."""
    terms, heading, source = _terms_of_section(cursor), cursor.heading, cursor.source
    entries: _Products = {}
    for fields in cursor.data():
        if len(fields) != 3:
            raise cursor.unexpected("two columns and a value", fields)
        pair = cursor.column(fields[0]), cursor.column(fields[1])
        # SCIP writes a square as two halves.
        earlier, _ = entries.get(pair, (0.0, 0))
        entries[pair] = earlier + source.fortran_number(cursor.line, fields[2]), cursor.line
    is_complete = cursor.next_heading is not None
    for (i, j), (value, line) in entries.items():
        mirrored, _ = entries.get((j, i), (0.0, 0))
        if heading in _BOTH_TRIANGLES and is_complete and not math.isclose(value, mirrored):
            fault = f"{heading} must be symmetric, and this entry's mirror is {mirrored:g}"
            raise source.error(line, fault)
        add_term(terms, (min(i, j), max(i, j)), QUADRATIC_SHARES[heading][i != j] * value)
    return None if heading in _BOTH_TRIANGLES else _doubt_about_mirrors(heading, entries)


def _terms_of_section(cursor: MpsCursor) -> Terms:
    if cursor.title:
        return cursor.row(" ".join(cursor.title)).terms
    if cursor.heading == "QCMATRIX":
        raise cursor.error("QCMATRIX needs the name of its row")
    return cursor.model.objective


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
