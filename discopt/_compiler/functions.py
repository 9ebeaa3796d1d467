"""Reading Python functions: what they refer to, and what would change their compiled code."""

from __future__ import annotations

import ast
import dis
import inspect
import sys
import textwrap
from collections.abc import Iterator
from types import CodeType, FunctionType

_LIBRARIES = {"numba", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}
_PORTABLE = "discopt._compiler.portable"


def is_library(module: object) -> bool:
    """Whether Numba has its own versions of what this module defines, if any."""
    return module == _PORTABLE or str(module).partition(".")[0] in _LIBRARIES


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


def without_super(function: FunctionType, receiver_class: type | None = None) -> FunctionType:
    """The function with each `super().name(…)` written as a call of the parent's own function.

    Numba has no `super`. With several parents, the next one depends on `receiver_class`, which
    by default is the class that defines the function. If the source is not to be had, the function
    stays as it is.
    """
    code = function.__code__
    if "super" not in code.co_names or "__class__" not in code.co_freevars:
        return function
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError):
        return function
    ast.increment_lineno(tree, code.co_firstlineno - 1)
    if not _is_source_of(tree, code):
        return function
    scope = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    owner = scope["__class__"]
    parents = _ParentCalls(code.co_varnames[0], owner, receiver_class or owner)
    rewritten = _function_code(ast.fix_missing_locations(parents.visit(tree)), code)
    return FunctionType(rewritten, scope | parents.functions, argdefs=function.__defaults__)


class _ParentCalls(ast.NodeTransformer):
    def __init__(self, receiver: str, owner: type, receiver_class: type) -> None:
        self.functions: dict[str, object] = {}
        self._receiver, self._owner, self._receiver_class = receiver, owner, receiver_class

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and ast.unparse(node.func.value) == "super()":
            name = f"parent_{node.func.attr}"
            self.functions[name] = self._inherited(node.func.attr)
            node.func = ast.Name(name, ast.Load())
            node.args.insert(0, ast.Name(self._receiver, ast.Load()))
        return node

    def _inherited(self, name: str) -> object:
        method = getattr(super(self._owner, self._receiver_class), name)
        is_plain = isinstance(method, FunctionType)
        return without_super(method, self._receiver_class) if is_plain else method


def _is_source_of(tree: ast.Module, code: CodeType) -> bool:
    """The file may have been edited since it was imported."""
    again = _function_code(tree, code)
    return again.co_varnames == code.co_varnames and _constants(again) == _constants(code)


def _function_code(tree: ast.Module, original: CodeType) -> CodeType:
    module = compile(tree, original.co_filename, "exec")
    return next(inner for inner in codes_in(module) if inner.co_name == original.co_name)


def _constants(code: CodeType) -> list[str]:
    # A set's order differs between processes.
    plain = (constant for constant in code.co_consts if not isinstance(constant, CodeType))
    return [repr(sorted(map(repr, c)) if isinstance(c, frozenset) else c) for c in plain]
