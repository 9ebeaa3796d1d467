"""Conformance checks for your own components, to call from your tests.

Each raises `AssertionError` with what went wrong. Give them small problems.
"""

from discopt.testing._domains import check_domain
from discopt.testing._neighborhoods import check_neighborhood
from discopt.testing._objectives import check_objective
from discopt.testing._reformulations import check_reformulation
from discopt.testing._strategies import check_certificate, check_escape, check_local_search

__all__ = [
    "check_certificate",
    "check_domain",
    "check_escape",
    "check_local_search",
    "check_neighborhood",
    "check_objective",
    "check_reformulation",
]
