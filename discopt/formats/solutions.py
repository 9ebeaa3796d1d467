"""Exchanging points with other solvers, as .sol files."""

from __future__ import annotations

import math
import os
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from discopt._capabilities.names import names_of
from discopt._support.validation import MAX_EXACT_FLOAT
from discopt._support.values import as_value
from discopt.box import Point
from discopt.capabilities import box_of
from discopt.domains._membership import point_of
from discopt.errors import UnsupportedObjectiveError
from discopt.formats._algebraic.aliases import LP_NAMES
from discopt.formats._algebraic.export import export, spelled
from discopt.formats._algebraic.model import CONSTANT
from discopt.formats._algebraic.spelling import Spelling
from discopt.formats._atomic import write_atomically
from discopt.formats._sol.reader import Entry, SolutionLines, read_listing
from discopt.formats._source import Source, quote
from discopt.formats.problem import Problem, check_problem
from discopt.objectives.constrained import as_model

__all__ = ["read_solution", "write_solution"]


# Gurobi's tolerance, which is the widest among the usual solvers.
_INTEGER_TOLERANCE = 1e-5
# Solvers print few digits of the objective, and their own variables for it are a little off.
_VALUE_TOLERANCE = 1e-5
# Variables that SCIP and Gurobi add to a model as they read it.
_SOLVERS_OWN = re.compile(
    r"quadobjvar|qmatrixvar|nonlinobjvar|objconst|andresultant_\w+|MPS_Rg.+|Constant"
)


def write_solution(path: str | os.PathLike[str], x: ArrayLike, problem: Problem) -> None:
    """Write a point as a .sol file, which SCIP and Gurobi read beside the problem's own file.

    Variables have the names of the file that the problem was read from, or else those that `write`
    gives them in an LP file. A point that breaks a row is written too, and a comment says so.
    """
    check_problem(problem)
    model, names = as_model(problem.objective), _names(problem)
    point = point_of(model.domain, x, "x")
    value, spelling = as_value(model.unconstrained(point.copy())), _spelling_of(problem, names)
    values = spelling.completed(dict(zip(names, point.tolist(), strict=True)), value)
    lines = [f"# Objective value = {spelled(float(value))}", f"# Variables = {len(values)}"]
    if model.broken_rows(point):
        lines.append("# NOT FEASIBLE: this point breaks constraints")
    lines += [f"{spelling.word(name)} {spelled(each)}" for name, each in values.items()]
    write_atomically(path, "\n".join([*lines, ""]))


def read_solution(path: str | os.PathLike[str], problem: Problem) -> Point:
    """Read the point of a .sol file, to start from. It need not be feasible.

    The file may be from discopt, Gurobi, SCIP, MIPLIB, HiGHS, CBC or a pseudo-Boolean solver. A
    variable that it leaves out is 0.

    Raises:
        FormatError: The file is malformed or cut short, names a variable that the problem does not
            have, or has a value that is not a whole number within its bounds.
    """
    check_problem(problem)
    source = Source(path)
    stated = stated_point(source, problem)
    box = box_of(problem.objective.domain)
    if box is not None:
        for index in np.flatnonzero((stated.x < box.lower) | (stated.x > box.upper)).tolist():
            value = f"variable {quote(stated.names[index])} is {stated.x[index]}"
            bounds = f"{box.lower[index]} to {box.upper[index]}"
            raise source.error(stated.lines[index], f"{value}, and can only be from {bounds}")
    if stated.x not in problem.objective.domain:
        raise source.error(None, f"the point is not in {problem.objective.domain}")
    return stated.x


class StatedPoint(NamedTuple):
    """A solution file's point, which may be out of bounds.

    Attributes:
        x: The point.
        names: The name of each coordinate.
        lines: The line of each, or None if the file leaves it out.
        objective: The value that the file states, if any.
    """

    x: Point
    names: list[str]
    lines: list[int | None]
    objective: Entry | None

    def contradicts(self, value: float) -> bool:
        """Whether the file states another value than this."""
        room = _VALUE_TOLERANCE
        stated = value if self.objective is None else self.objective.value
        return not math.isclose(stated, value, rel_tol=room, abs_tol=room)


def stated_point(source: Source, problem: Problem) -> StatedPoint:
    """Match a solution file's entries with the problem's variables."""
    names = _names(problem)
    spelling = _spelling_of(problem, names)
    known = [*spelling.removed, *names]
    name_of = {name: name for name in known} | {spelling.word(name): name for name in known}
    listing = read_listing(source, name_of, set(spelling.rows))
    entries = _by_name(source, listing, name_of)
    values = [_whole(source, name, entries[name]) if name in entries else 0 for name in names]
    lines = [entries[name].line if name in entries else None for name in names]
    stated = StatedPoint(np.array(values, np.int64), names, lines, listing.objective)
    if None in lines:
        _check_is_complete(source, listing, stated, problem)
    return stated


def _by_name(source: Source, listing: SolutionLines, name_of: dict[str, str]) -> dict[str, Entry]:
    """The entries of the problem's own variables. Those that stand for something are dropped."""
    entries: dict[str, Entry] = {}
    for word, entry in listing.entries.items():
        if word not in name_of and not _SOLVERS_OWN.fullmatch(word):
            raise source.error(entry.line, f"the problem has no variable {quote(word)}")
        if entries.setdefault(name_of.get(word, word), entry) is not entry:
            raise source.error(entry.line, f"variable {quote(name_of[word])} is listed twice")
    return entries


def _whole(source: Source, name: str, entry: Entry) -> int:
    nearest = round(entry.value)
    if abs(entry.value - nearest) > _INTEGER_TOLERANCE:
        raise source.error(entry.line, f"variable {quote(name)} is {entry.value!r}, not an integer")
    if abs(nearest) > MAX_EXACT_FLOAT:
        raise source.error(entry.line, f"variable {quote(name)} is beyond ±2**53")
    return nearest


def _check_is_complete(
    source: Source, listing: SolutionLines, stated: StatedPoint, problem: Problem
) -> None:
    """Only the stated value can show that what is left out was not all zeros."""
    if stated.objective is None or stated.x not in problem.objective.domain:
        return
    value = as_value(as_model(problem.objective).unconstrained(stated.x.copy()))
    if stated.contradicts(value):
        raise source.error(
            listing.last_line,
            f"with the variables that are left out at 0, the value is {value:.15g}, and line "
            f"{stated.objective.line} says {stated.objective.value:.15g}: is the file truncated? "
            "If the objective has changed, remove that line",
        )


def _names(problem: Problem) -> list[str]:
    names, n = names_of(problem.objective), problem.objective.domain.n
    return names if len(names) == n else [f"x{i + 1}" for i in range(n)]


def _spelling_of(problem: Problem, names: list[str]) -> Spelling:
    """As in the problem's file, or else as in the LP or PIP file that `write` would make."""
    if problem.spelling is not None:
        return problem.spelling
    words, _ = LP_NAMES.variables(names)
    spelling = Spelling(aliases=dict(zip(names, words, strict=True)))
    try:
        written = export(problem)
    except (UnsupportedObjectiveError, ValueError):  # No file can hold this problem.
        return spelling
    format = "lp" if written.degree() <= 2 else "pip"
    spelling.rows, _ = LP_NAMES.rows([label for label, _ in written.labelled_rows()])
    spelling.note_objective(written.objective, names, format)
    if format == "lp" and written.objective.get(()):
        spelling.removed[CONSTANT] = {(): 1.0}
    return spelling
