"""Turning Numba's pages of errors into the user's line, the cause and the way out."""

from __future__ import annotations

import linecache
import re
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FunctionType

from discopt._compiler.functions import codes_in

_PACKAGE = Path(__file__).parent.parent
_PLACE = re.compile(
    r'File "(?P<file>[^"]+)", line (?P<line>\d+)| at (?P<path>\S.*) \((?P<at>\d+)\)'
)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_MAX_CAUSE = 220
_WAY_OUT = (
    "Rewrite it with the loops, numbers and arrays that Numba compiles, or remove "
    "@discopt.compiled to run it interpreted."
)
_READ_ONLY = "self is read-only, since workers share it: use a local array, or `make_state`"
_NO_SUPER = (
    "super() compiles only as super().f(…), in a method whose source can be read: "
    "write it as Parent.f(self, …)"
)
_NO_WALRUS = "Numba cannot type a value: if it comes from `:=`, assign it on a line of its own"
_CAUSES = {
    r"Type of variable .\$.* cannot be determined": _NO_WALRUS,
    r"setitem\(readonly array|mutable array|cannot set self|resolve setattr": _READ_ONLY,
    r"Untyped global name 'super'|LOAD_SUPER_ATTR": _NO_SUPER,
    r"[Uu]nify.*(Tuple|x \d+\))": "its moves or tuples are not all of one kind and length",
}


def explain(error: Exception, functions: Iterable[FunctionType]) -> str:
    """A short message for an error in compiling these functions."""
    text = _COLOURS.sub("", str(error))
    codes = [function.__code__ for function in functions]
    own = [code for code in codes if _PACKAGE not in Path(code.co_filename).parents]
    place = _first_place(text, own)
    if place is None:
        return f"cannot compile: {_cause(text)}\n{_WAY_OUT}"
    code, line = place
    source = linecache.getline(code.co_filename, line).strip()
    heading = f"cannot compile {code.co_qualname}, at {code.co_filename}, line {line}"
    return "\n".join(filter(None, [heading, source and f"    {source}", _cause(text), _WAY_OUT]))


def _first_place(text: str, codes: list[CodeType]) -> tuple[CodeType, int] | None:
    """Numba reports the innermost place first."""
    for match in _PLACE.finditer(text):
        name, line = Path(match["file"] or match["path"]).name, int(match["line"] or match["at"])
        for code in codes:
            lines = {number for inner in codes_in(code) for _, _, number in inner.co_lines()}
            if Path(code.co_filename).name == name and line in lines:
                return code, line
    return None


def _cause(text: str) -> str:
    lines = [line.strip() for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith(("Failed in ", "- Resolution"))]
    cause = lines[0] if lines else "Numba gave no reason"
    if cause.startswith("No implementation of function") and len(lines) > 1:
        cause = f"Numba has no {lines[1].removeprefix('>>> ')}"
    for pattern, plainly in _CAUSES.items():
        if re.search(pattern, cause):
            return plainly
    return cause if len(cause) <= _MAX_CAUSE else cause[:_MAX_CAUSE] + "…"
