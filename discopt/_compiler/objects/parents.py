"""Writing `super().name(…)`, which Numba lacks, as a call of the parent's own function."""

from __future__ import annotations
import __future__

import ast
import linecache
from types import CellType, CodeType, FunctionType

from discopt._compiler.functions import codes_in, compiled_form, describe

_SOURCE = "_discopt_source"


def remember_sources(cls: type) -> None:
    """Keep the text of each method that uses `super()`, since its file may be edited later."""
    for base in cls.__mro__:
        for name, method in vars(base).items():
            if name != "__init__" and isinstance(method, FunctionType) and _uses_super(method):
                linecache.checkcache(method.__code__.co_filename)
                vars(method).setdefault(_SOURCE, _read_source(method))


def without_super(function: FunctionType, receiver_class: type | None = None) -> FunctionType:
    """The function with no `super()`, or as it is if the text that it came from is not to be had.

    With several parents, the next one depends on `receiver_class`, which by default is the class
    that defines the function.
    """
    code = function.__code__
    if not _uses_super(function) or (tree := _tree_of(function)) is None:
        return function
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
    owner = cells["__class__"].cell_contents
    calls = _ParentCalls(code.co_varnames[0], owner, receiver_class or owner)
    module, line = tree
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and _first_line(node) == line:
            calls.visit(node)
    rewritten = _versions_of(code, ast.fix_missing_locations(module))[line]
    closure: tuple[CellType, ...] = tuple(cells[name] for name in rewritten.co_freevars)
    scope = function.__globals__ | calls.functions
    copy = FunctionType(rewritten, scope, function.__name__, function.__defaults__, closure)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


class _ParentCalls(ast.NodeTransformer):
    def __init__(self, receiver: str, owner: type, receiver_class: type) -> None:
        self.functions: dict[str, object] = {}
        self._receiver, self._owner, self._receiver_class = receiver, owner, receiver_class

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and ast.unparse(node.func.value) == "super()":
            # No name of the user's can be spelled like this.
            name = f"super().{node.func.attr}"
            self.functions[name] = self._inherited(node.func.attr)
            node.func = ast.Name(name, ast.Load())
            node.args.insert(0, ast.Name(self._receiver, ast.Load()))
        return node

    def _inherited(self, name: str) -> object:
        if name.startswith("__") and not name.endswith("__"):
            name = f"_{self._owner.__name__.lstrip('_')}{name}"
        method = compiled_form(getattr(super(self._owner, self._receiver_class), name))
        is_plain = isinstance(method, FunctionType)
        return without_super(method, self._receiver_class) if is_plain else method


def _uses_super(function: FunctionType) -> bool:
    return "super" in function.__code__.co_names and "__class__" in function.__code__.co_freevars


def _read_source(function: FunctionType) -> str:
    return "".join(linecache.getlines(function.__code__.co_filename, function.__globals__))


def _tree_of(function: FunctionType) -> tuple[ast.Module, int] | None:
    """A module that compiles to exactly this function's code, and the function's line in it.

    The text around a method shapes its code: its class mangles names, for one.
    """
    code = function.__code__
    try:
        whole = ast.parse(vars(function).get(_SOURCE) or _read_source(function))
        # A notebook compiles each statement of a cell by itself.
        for module in [whole, *(ast.Module([statement], []) for statement in whole.body)]:
            for line, version in _versions_of(code, module).items():
                if describe(version) == describe(code):
                    return module, line
    except (SyntaxError, ValueError):
        pass
    return None


def _versions_of(code: CodeType, module: ast.Module) -> dict[int, CodeType]:
    """The module's functions that have this one's name, by their first lines."""
    flags = code.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    found = codes_in(compile(module, code.co_filename, "exec", flags, dont_inherit=True))
    return {each.co_firstlineno: each for each in found if each.co_qualname == code.co_qualname}


def _first_line(node: ast.FunctionDef) -> int:
    return node.decorator_list[0].lineno if node.decorator_list else node.lineno
