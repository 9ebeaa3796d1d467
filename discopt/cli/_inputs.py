"""The files that a command is given."""

from __future__ import annotations

import argparse
import os

from discopt.formats._source import Source
from discopt.formats.problem import Problem
from discopt.formats.reading import read
from discopt.formats.results import load_result
from discopt.result import Result


def read_problem(options: argparse.Namespace) -> Problem:
    """Read the problem, and refuse any output that would replace it."""
    problem = read(options.problem, options.format, instance=options.instance)
    for output in filter(None, map(vars(options).get, ("output", "solution"))):
        if os.path.exists(output) and os.path.samefile(output, options.problem):
            raise ValueError(f"{output} is the problem itself: choose another name for the output")
    return problem


def is_saved_result(path: str) -> bool:
    """Whether the file is JSON, whatever its name. If not, it is taken for a .sol file."""
    if not os.path.isfile(path):  # A pipe can be read only once, so its name must tell.
        return not path.lower().endswith(".sol")
    source = Source(path)
    _, first_line = next(source.lines(), (0, ""))
    return first_line.startswith("{") or source.suffix == ".json"


def load_saved(path: str, problem: Problem) -> Result:
    result = load_result(path, problem.objective)
    if result.sense != problem.sense:
        raise ValueError(f"{path}: this result is for a different problem, of the other sense")
    return result
