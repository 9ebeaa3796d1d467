"""Lists of `u v w` with no size line: a graph's edges, or a QUBO's entries. Labels become names."""

from __future__ import annotations

import ast
import itertools
import re
from array import array
from collections import defaultdict

import numpy as np

from discopt._support.arrays import Floats
from discopt.formats._source import Source, encoding_hint, quote
from discopt.formats._tabular.cells import LIST_COMMENT, is_digits, is_missing, is_number
from discopt.formats._tabular.entries import Entries, qubo_problem, refuse_repeats
from discopt.formats._tabular.list_layout import ListLayout, find_layout, is_attributes
from discopt.formats._tabular.rows import SAY_WHICH_LIST, as_written, rows
from discopt.formats.problem import Problem

_ADD_A_HEADING = "put a heading `source target` above the first edge"
_GRAPH_SUFFIXES = (".edges", ".edgelist")
_INTEGER = re.compile(r"-?[0-9]+(\.0*|(\.[0-9]*)?[eE]\+[0-9]+)?")
_ONLY_A_WEIGHT = re.compile(r"\{'weight': ([-+.\de]+)\}")


def read_list(source: Source, format: str | None) -> Problem:
    """Read as "edges" or "entries", or with None as whichever the file shows itself to be."""
    layout = find_layout(source)
    if layout is None:
        first = next(rows(source, LIST_COMMENT), (1, []))[0]
        raise source.error(first, "expected a list of `u v weight` or `u v`, one to a line")
    _check_weight_column(source, layout, format)
    entries, names = _read_entries(source, layout)
    _refuse_doubtful_start(source, layout, entries, names)
    format = format or _tell_apart(source, layout, entries, names)
    refuse_repeats(source, entries, either_way=format == "edges", names=names)
    n = len(names)
    if format == "entries":
        return qubo_problem(entries.matrix(n, mirrored=False), n, "entries", names)
    return entries.cut_problem(n, "edges", names)


def _check_weight_column(source: Source, layout: ListLayout, format: str | None) -> None:
    columns = " or ".join(quote(layout.heading[k]) for k in layout.weights if layout.heading)
    if len(layout.weights) > 1:
        advice = "name one column `weight`, and drop any others like it"
        raise source.error(None, f"the weight may be in {columns}: {advice}")
    if layout.kind and layout.weights and not layout.names_its_weight and format is None:
        raise source.error(None, f"{columns} may not hold weights: if it does, {SAY_WHICH_LIST}")


def _read_entries(source: Source, layout: ListLayout) -> tuple[Entries, list[str]]:
    """The entries, and the name of each index."""
    places: dict[str, int] = defaultdict(itertools.count().__next__)
    ends, lines, weights = array("q"), array("q"), []
    (u, v), start = layout.ends, layout.sample[0][0]
    least_width = max(u, v, *layout.weights) + 1
    for number, cells in rows(source, LIST_COMMENT):
        if number < start:
            continue
        if not least_width <= len(cells) <= layout.width:
            shape = "`u v weight`" if layout.weights else "`u v`"
            raise source.unexpected(number, shape, *cells)
        ends.extend((places[cells[u]], places[cells[v]]))
        lines.append(number)
        weights.append(cells[layout.weights[0]] if layout.weights else "1")
    source.check_variables(None, len(places))
    for label, place in places.items():
        # Two labels that cannot be decoded might be taken for one.
        hint = encoding_hint(label)
        if not label or is_missing(label) or hint:
            raise source.unexpected(lines[ends.index(place) // 2], "a label", label, hint=hint)
    names, indices = _in_order(list(places))
    i, j = np.array(indices)[np.array(ends)].reshape(-1, 2).T
    return Entries(i, j, _weights(source, lines, weights), np.array(lines), 0), names


def _in_order(labels: list[str]) -> tuple[list[str], list[int]]:
    """The names, and each label's index: integers by size, and others as they come."""
    if not all(map(_is_integer, labels)):
        return labels, list(range(len(labels)))
    # NumPy writes the node 2 as 2.000000000000000000e+00.
    spelled = [label if is_digits(label.lstrip("-")) else f"{float(label):.0f}" for label in labels]
    names = sorted(dict.fromkeys(spelled), key=int)
    index = {name: k for k, name in enumerate(names)}
    return names, [index[name] for name in spelled]


def _is_integer(label: str) -> bool:
    return _INTEGER.fullmatch(label) is not None and float(label).is_integer()


def _weights(source: Source, lines: array[int], cells: list[str]) -> Floats:
    if is_attributes(cells[0]):
        cells = [_weight_in(source, line, cell) for line, cell in zip(lines, cells, strict=True)]
    return source.numbers(lines, cells)


def _weight_in(source: Source, line: int, cell: str) -> str:
    """The weight, by default 1, in NetworkX's dict of attributes. It is parsed, and never run."""
    if usual := _ONLY_A_WEIGHT.fullmatch(cell):
        return usual[1]
    if cell == "{}":
        return "1"
    try:
        attributes = ast.parse(cell, mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        attributes = None
    if not isinstance(attributes, ast.Dict):
        raise source.unexpected(line, "a dict such as {'weight': 2}", cell)
    for key, value in zip(attributes.keys, attributes.values, strict=True):
        if isinstance(key, ast.Constant) and key.value == "weight":
            text = ast.get_source_segment(cell, value) or ""
            numpy_scalar = re.fullmatch(r"np\.\w+\((.*)\)", text)
            return numpy_scalar[1] if numpy_scalar else text
    return "1"


def _refuse_doubtful_start(
    source: Source, layout: ListLayout, entries: Entries, names: list[str]
) -> None:
    """A first row whose words occur nowhere else may be a heading or a title, and not an edge."""
    if layout.kind or layout.has_attributes or len(entries.i) < 3:
        return
    line, cells = layout.sample[0]
    later = np.unique(np.concatenate([entries.i[1:], entries.j[1:]]))
    words = [k for k in (entries.i[0], entries.j[0]) if not is_number(names[k])]
    if not words or np.isin(words, later).any():
        return
    # Spreadsheets have headings as a rule, and NetworkX, which parts cells at spaces, has none.
    is_like_heading = len(words) == len(cells) and as_written(source, line)[1] in ",;"
    if is_like_heading or all(is_number(names[k]) for k in later):
        raise source.error(
            line, f"{quote(' '.join(cells))} may be a title or an edge: {_ADD_A_HEADING}"
        )


def _tell_apart(source: Source, layout: ListLayout, entries: Entries, names: list[str]) -> str:
    """A QUBO with no negative entry has its minimum at 0, so such a list is meant as a graph."""
    if layout.has_attributes:
        return "edges"
    _refuse_other_meanings(source, layout, entries, names)
    _refuse_stray_label(source, entries, names)
    diagonal, negative = entries.i == entries.j, entries.values < 0
    is_called_graph = layout.kind == "graph" or source.suffix in _GRAPH_SUFFIXES
    if is_called_graph and not (diagonal.any() and negative.any()):
        return "edges"
    if layout.kind in ("matrix", "either") and diagonal.any() and negative.any():
        return "entries"
    if diagonal.any():
        line, doubt = entries.lines[diagonal][0], "this may be a loop or a diagonal entry"
    elif negative.any():
        line, doubt = entries.lines[negative][0], "this may be a signed edge or a QUBO's entry"
    elif layout.kind == "matrix":
        line, doubt = entries.lines[0], "the heading is a matrix's, but the entries are a graph's"
    else:
        return "edges"
    raise source.error(int(line), f"{doubt}: {SAY_WHICH_LIST}")


def _refuse_stray_label(source: Source, entries: Entries, names: list[str]) -> None:
    """Among integers, one other label is more likely a slip than a node."""
    strays = [k for k, name in enumerate(names) if not _is_integer(name)]
    if len(strays) == 1 and len(names) > 2:
        line = entries.lines[(entries.i == strays[0]) | (entries.j == strays[0])][0]
        fault = f"{quote(names[strays[0]])} is the only label that is not an integer"
        raise source.error(int(line), f"{fault}: if it is meant, {SAY_WHICH_LIST}")


def _refuse_other_meanings(
    source: Source, layout: ListLayout, entries: Entries, names: list[str]
) -> None:
    """Some files look like lists but for a first line that gives sizes, labels or a type."""
    top, text = source.first_line()
    if "vartype=SPIN" in text:
        raise source.error(top, "this lists an Ising model, and discopt reads no list of spins")
    line, cells = layout.sample[0]
    if layout.heading or not all(map(is_digits, [*cells, *names])):
        return
    if cells == ["0", "1", "2"][: len(cells)] and as_written(source, line)[1] in ",;":
        raise source.error(
            line, f"this row may number the columns: delete it if so, and else {SAY_WHICH_LIST}"
        )
    is_largest_node = cells[0] == names[-1]
    could_count_the_rest = int(cells[-1]) >= len(entries.i) - 1 > 0
    if len(cells) == 2 and is_largest_node and could_count_the_rest:
        raise source.error(
            line,
            "this may be `n m` (nodes, edges) or an edge: say --format rudy or --format edges",
        )
