"""The files that a command is given."""

from __future__ import annotations

import argparse
import os

from discopt.formats._json.claims import checked_result
from discopt.formats._source import Source
from discopt.formats.problem import Problem
from discopt.formats.reading import read
from discopt.result import Result


def read_problem(options: argparse.Namespace) -> Problem:
    """Read the problem, and refuse any output that would replace it."""
    problem = read(options.problem, options.format, instance=options.instance)
    for output in filter(None, map(vars(options).get, ("output", "solution"))):
        if os.path.exists(output) and os.path.samefile(output, options.problem):
            raise ValueError(f"{output} is the problem itself: choose another name for the output")
    return problem


def saved_result(source: Source, problem: Problem) -> Result | None:
    """The file's result if it is JSON, whatever its name. If not, it is taken for a .sol file."""
    _, first_line = source.first_line()
    if not first_line.startswith("{") and source.suffix != ".json":
        return None
    result = checked_result(source, problem.objective)
    if result.sense != problem.sense:
        raise source.error(None, "this result is for a different problem, of the other sense")
    return result
