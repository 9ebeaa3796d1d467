"""Types as users meet them, and which part of the package may import which."""

import ast
import subprocess
import sys

from oracle import ROOT

# A module may import from its own layer and those before it. What is not listed is the core.
STRATEGIES = {"objectives", "neighborhoods", "searches", "certificates", "escapes", "verification"}
COMPOSITIONS = {"presets", "api"}
EDGES = {"formats", "interop", "testing", "cli", "plotting", "__init__", "__main__"}
LAYERS = [STRATEGIES, COMPOSITIONS, EDGES]


def layer(part):
    return next((k for k, members in enumerate(LAYERS, start=1) if part in members), 0)


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            for alias in node.names:
                package, part, *_ = *prefix, *alias.name.split("."), "__init__"
                if package == "discopt":
                    yield part


def test_imports_point_towards_the_core():
    package = ROOT / "discopt"
    parts = {path.stem for path in package.iterdir()}
    assert set.union(*LAYERS) <= parts
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for part in imported_parts(path):
            assert part in parts, f"{path} imports through the top-level package"
            assert layer(part) <= layer(own), f"{path} imports {part}"
            assert own != "_kernels" or part == own, f"{path} imports {part}"
            assert part != "_kernels" or own in {*STRATEGIES, part}, f"{path} imports a kernel"


def test_right_shapes_pass_mypy_and_wrong_ones_do_not():
    files = "tests/typed/components.py", "examples/assignment.py"
    command = sys.executable, "-m", "mypy", "--strict", *files
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
