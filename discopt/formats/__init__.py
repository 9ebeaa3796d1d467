"""Reading problem files."""

from discopt.formats.problem import Problem
from discopt.formats.reading import FORMATS, read

__all__ = ["FORMATS", "Problem", "read"]
