"""The LP files of QPLIB and MINLPLib, read and evaluated without discopt.

It knows only as much of the format as those files use.
"""

import gzip
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

# A row may pass its bound by this share of the sizes of its terms.
TOLERANCE = 1e-9

_HEADING = re.compile(r"^(Minimize|Maximize|Subject To|Bounds|Binary|General)\s*$", re.MULTILINE)
_TOKEN = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|[A-Za-z_]\w*|\^2|[-+]")
_ROW = re.compile(r"\w+:([^<>=]*)([<>]?=)\s*(\S+)")


class Row(NamedTuple):
    terms: dict
    lower: float
    upper: float

    def holds(self, point):
        values = term_values(self.terms, point)
        room = TOLERANCE * sum(map(abs, values))
        return self.lower - room <= math.fsum(values) <= self.upper + room


class LpModel(NamedTuple):
    """Terms map tuples of names to coefficients. Every variable is an integer."""

    sense: str
    objective: dict
    rows: list
    bounds: dict

    def value(self, point):
        """The objective at a point given by name, or None if the point is not feasible."""
        point = {name: low for name, (low, high) in self.bounds.items() if low == high} | point
        is_inside = all(low <= point[name] <= high for name, (low, high) in self.bounds.items())
        if not is_inside or not all(row.holds(point) for row in self.rows):
            return None
        return math.fsum(term_values(self.objective, point))


def term_values(terms, point):
    return [c * math.prod(point[name] for name in names) for names, c in terms.items()]


def text_of(path):
    content = Path(path).read_bytes()
    return (gzip.decompress(content) if str(path).endswith(".gz") else content).decode()


def lp_text(path):
    """The file without comments, up to its first End."""
    return re.sub(r"\\.*", "", text_of(path)).partition("\nEnd")[0]


def lp_text_of_mps(path):
    """A linear MPS file as HiGHS reads it, with its variables called x0, x1 and so on."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp, rows = highs.getLp(), defaultdict(list)
    starts, indices, values = lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_
    for column in range(lp.num_col_):
        for entry in range(starts[column], starts[column + 1]):
            rows[indices[entry]].append(f"{values[entry]:+} x{column}")
    costs = (f"{cost:+} x{i}" for i, cost in enumerate(lp.col_cost_))
    lines = ["Minimize", "obj:", *costs, "Subject To"]
    for k, (low, high) in enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True)):
        for label, relation, side in (
            [("e", "=", low)] if low == high else [("l", ">=", low), ("u", "<=", high)]
        ):
            if rows[k] and math.isfinite(side):
                lines += [f"r{k}{label}:", *rows[k], f"{relation} {side}"]
    ranges = enumerate(zip(lp.col_lower_, lp.col_upper_, strict=True))
    lines += ["Bounds", *(f"{low} <= x{i} <= {high:+}" for i, (low, high) in ranges)]
    return "\n".join([*lines, "General", *(f"x{i}" for i in range(lp.num_col_)), "End"])


def read(path):
    _, *parts = _HEADING.split(lp_text(path))
    sections = defaultdict(str, zip(parts[::2], parts[1::2], strict=True))
    sense = "max" if "Maximize" in sections else "min"
    objective = _terms((sections["Minimize"] + sections["Maximize"]).partition(":")[2])
    rows = [
        Row(_terms(left), *_sides(relation, float(right)))
        for left, relation, right in _ROW.findall(sections["Subject To"])
    ]
    bounds = dict.fromkeys(sections["General"].split(), (0, math.inf))
    bounds |= dict.fromkeys(sections["Binary"].split(), (0, 1))
    for line in filter(str.strip, sections["Bounds"].splitlines()):
        _set_bounds(bounds, line.split())
    return LpModel(sense, objective, rows, bounds)


def _sides(relation, side):
    return -math.inf if relation == "<=" else side, math.inf if relation == ">=" else side


def _set_bounds(bounds, words):
    match words:
        case [name, "=", value]:
            bounds[name] = float(value), float(value)
        case [low, "<=", name, "<=", high]:
            bounds[name] = float(low), float(high)
        case [name, "<=", high] if name in bounds:
            bounds[name] = bounds[name][0], float(high)
        case [low, "<=", name]:
            bounds[name] = float(low), bounds[name][1]
        case _:
            raise ValueError(f"unknown bound: {' '.join(words)}")


def _terms(text):
    linear, _, quadratic = text.partition("[")
    quadratic, _, after = quadratic.partition("]")
    after, halvings = re.subn(r"^\s*/\s*2", "", after)
    terms = defaultdict(float)
    for part, factor in ((linear, 1), (quadratic, 0.5**halvings), (after, 1)):
        for names, coefficient in _products(part):
            terms[names] += factor * coefficient
    return {names: coefficient for names, coefficient in terms.items() if coefficient}


def _products(text):
    names, coefficient, is_begun = [], 1.0, False
    for token in [*_TOKEN.findall(text), "+"]:
        if token in "+-":
            if is_begun:
                yield tuple(sorted(names)), coefficient
                names, coefficient, is_begun = [], 1.0, False
            coefficient *= -1 if token == "-" else 1
            continue
        is_begun = True
        if token == "^2":
            names.append(names[-1])
        elif token[0] in "0123456789.":
            coefficient *= float(token)
        else:
            names.append(token)
