"""Writing LP and PIP files."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence

from discopt.errors import PrecisionWarning, UnsupportedObjectiveError
from discopt.formats._atomic import write_atomically
from discopt.formats._lp_names import CONSTANT, alias_notes, portable_names
from discopt.formats._model import Terms, add_term
from discopt.formats._source import suffix_of
from discopt.formats.problem import Problem
from discopt.objectives.polynomial import PolynomialObjective, polynomial_form
from discopt.objectives.popi import POPIObjective, popi_form

_LINE_LENGTH = 100
_MAX_SPINS_IN_A_TERM = 16
# SCIP and HiGHS take a number this large for infinity, and HiGHS refuses a product from the second.
_INFINITE = 1e20
_LARGEST_PRODUCT = 1e15


def write(problem: Problem, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a polynomial problem, keeping its sense, constant, names and order of variables.

    A name that some solver would misread is written as an alias, which `read` turns back.

    Args:
        problem: For a bare objective, pass `Problem(objective)`. Spins are written as binaries.
        path: The file, which is gzipped if its name ends in .gz.
        format: "lp", which holds degrees up to 2, or "pip". None tells it from the name.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, as in Problem(objective), got {problem!r}")
    format = (format or suffix_of(path)[1:]).lower()
    if format not in ("lp", "pip"):
        raise ValueError(f"format must be lp or pip, or the name must end in one; got {format!r}")
    polynomial, popi = polynomial_form(problem.objective), popi_form(problem.objective)
    form = polynomial or popi
    if form is None:
        raise UnsupportedObjectiveError("only a polynomial or POP_I objective can be written")
    terms = _popi_terms(popi) if popi is not None else _polynomial_terms(polynomial)
    if format == "lp" and max(map(len, terms), default=0) > 2:
        raise ValueError("an LP file holds degrees up to 2: write this problem as PIP")
    box = form.domain
    real_names = form.names or [f"x{i + 1}" for i in range(box.n)]
    names = portable_names(real_names)
    _warn_of_large_numbers(terms, format)
    ranges = list(zip(names, box.lower.tolist(), box.upper.tolist(), strict=True))
    bounds = [f" {low} <= {name} <= {high}" for name, low, high in ranges]
    if format == "lp" and terms.get(()):
        bounds.append(f" {CONSTANT} = 1")
    lines = [
        *alias_notes(real_names, names),
        "Minimize" if problem.sense == "min" else "Maximize",
        *_wrapped(_objective(terms, names, format)),
        "Subject To",
        "Bounds",
        *bounds,
        "Binaries",
        *_wrapped(name for name, *ends in ranges if ends == [0, 1]),
        "Generals",
        *_wrapped(name for name, *ends in ranges if ends != [0, 1]),
        "End\n",
    ]
    write_atomically(path, "\n".join(lines))


def _objective(terms: Terms, names: Sequence[str], format: str) -> Iterator[str]:
    def product(key: tuple[int, ...]) -> str:
        powers = ((names[i], len(list(run))) for i, run in itertools.groupby(key))
        return " * ".join(name if power == 1 else f"{name}^{power}" for name, power in powers)

    yield "obj:"
    # Readers number the variables as they meet them, so each comes first on its own.
    yield from (f"{_signed(terms.get((i,), 0.0))} {name}" for i, name in enumerate(names))
    constant = float(terms.get((), 0.0))
    if constant and format == "lp":
        # Gurobi would take a bare number for the name of a variable.
        yield f"{_signed(constant)} {CONSTANT}"
    products, factor = [key for key in terms if len(key) > 1], 2 if format == "lp" else 1
    written = [f"{_signed(factor * terms[key])} {product(key)}" for key in products]
    yield from ["+ [", *written, "] / 2"] if written and format == "lp" else written
    if constant and format == "pip":
        yield _signed(constant)


def _signed(number: float) -> str:
    return f"{'-' if number < 0 else '+'} {repr(abs(number)).removesuffix('.0')}"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _LINE_LENGTH:
            yield line
            line = ""
        line += " " + piece
    yield from [line] if line else []


def _warn_of_large_numbers(terms: Terms, format: str) -> None:
    """No way of writing these helps, but the file is still right for a reader that holds them."""
    largest = max(map(abs, terms.values()), default=0.0)
    largest_product = max((abs(c) for key, c in terms.items() if len(key) > 1), default=0.0)
    constant = terms.get((), 0.0)
    if largest >= _INFINITE:
        fault = f"SCIP and HiGHS take the coefficient {largest:g} for infinity"
    elif format == "lp" and 2 * largest_product >= _LARGEST_PRODUCT:
        fault = f"HiGHS may refuse a product whose coefficient is {largest_product:g}"
    elif float(constant) != constant:
        fault = f"the constant {constant} is written rounded to float64"
    else:
        return
    warnings.warn(f"{fault}: scale the objective down", PrecisionWarning, stacklevel=3)


def _popi_terms(form: POPIObjective) -> Terms:
    entries = form.coupling.tocoo()
    triples = zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True)
    own = {
        (i,) * k: c for k, row in enumerate(form.powers.tolist()) for i, c in enumerate(row) if c
    }
    return own | {(i, j): c for i, j, c in triples if i < j} | {(): form.constant}


def _polynomial_terms(form: PolynomialObjective | None) -> Terms:
    """The terms in x, with each spin multiplied out as 2x - 1."""
    assert form is not None
    spins, terms = set(form.spins), Terms()
    for key, coefficient in form.terms.items():
        own, rest = [i for i in key if i in spins], [i for i in key if i not in spins]
        if len(own) > _MAX_SPINS_IN_A_TERM:
            raise ValueError(f"a term has {len(own)} spins, too many to write out in binaries")
        for size in range(len(own) + 1):
            for chosen in itertools.combinations(own, size):
                share = coefficient * 2**size * (-1) ** (len(own) - size)
                add_term(terms, tuple(sorted([*rest, *chosen])), share)
    return terms
