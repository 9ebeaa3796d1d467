"""Reading Python functions: what they refer to, and what would change their compiled code."""

from __future__ import annotations

import dis
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

COMPILED_AS = "_discopt_compiled_as"


def compiled_form(value: Any) -> Any:
    """What compiled code sees in place of a value. A subclass does not inherit that."""
    is_code = isinstance(value, type | FunctionType)
    return vars(value).get(COMPILED_AS, value) if is_code else value


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> set[str]:
    """Every global and attribute that the code mentions."""
    return {name for inner in codes_in(code) for name in inner.co_names}


def globals_in(code: CodeType) -> list[str]:
    instructions = (each for inner in codes_in(code) for each in dis.get_instructions(inner))
    return sorted({each.argval for each in instructions if each.opname == "LOAD_GLOBAL"})


def without_keyword_only(function: FunctionType) -> tuple[CodeType, tuple[object, ...] | None]:
    """Its code and defaults, with keyword-only parameters made plain, since Numba misreads them."""
    code, defaults = function.__code__, function.__defaults__
    count = code.co_argcount + code.co_kwonlyargcount
    if not code.co_kwonlyargcount or code.co_flags & inspect.CO_VARARGS:
        return code, defaults
    named = function.__kwdefaults__ or {}
    keywords = code.co_varnames[code.co_argcount : count]
    plain = code.replace(co_argcount=count, co_kwonlyargcount=0)
    if not (defaults or named):
        return plain, None
    if set(named) == set(keywords):
        return plain, (*(defaults or ()), *(named[name] for name in keywords))
    return code, defaults


def is_worth_inlining(code: CodeType) -> bool:
    """A loop dwarfs the cost of its call, and would be optimised again in every caller."""
    has_loop = any(each.opname == "FOR_ITER" for each in dis.get_instructions(code))
    return not has_loop or bool(code.co_flags & inspect.CO_GENERATOR)


def describe(code: CodeType) -> str:
    """All that the code does, and nothing of where it stands in its file."""
    return repr(
        [
            (
                *(inner.co_code, inner.co_exceptiontable, inner.co_flags),
                *(inner.co_argcount, inner.co_kwonlyargcount),
                *(inner.co_names, inner.co_varnames, inner.co_freevars, inner.co_cellvars),
                _constants(inner),
            )
            for inner in codes_in(code)
        ]
    )


def _constants(code: CodeType) -> list[str]:
    # A set's order differs between processes.
    plain = (constant for constant in code.co_consts if not isinstance(constant, CodeType))
    return [repr(sorted(map(repr, c)) if isinstance(c, frozenset) else c) for c in plain]
