"""Conformance checks for your own components, to call from your tests.

Each raises `AssertionError` with what went wrong. Give them small problems.
"""

from discopt.testing._moves import check_neighborhood, check_objective
from discopt.testing._strategies import check_certificate, check_escape, check_local_search

__all__ = [
    "check_certificate",
    "check_escape",
    "check_local_search",
    "check_neighborhood",
    "check_objective",
]
