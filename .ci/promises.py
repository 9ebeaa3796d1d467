"""Check that today's code keeps the promises of every release: `python .ci/promises.py`.

Each release is taken from git. Its API and its command's flags are compared with today's, and its
README, docs, examples, typed tests and saved results are run against today's package.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import griffe
from exports import LazyExports

ROOT = Path(__file__).resolve().parent.parent
# Each release, and those of its tests that hold its programs and its saved results.
RELEASES = {
    "3b23c0c": [
        "tests/test_docs.py",
        "tests/test_structure.py::test_right_shapes_pass_mypy_and_wrong_ones_do_not",
        "tests/test_saved_results.py::test_version_1_files_still_load",
        "tests/test_saved_results.py::test_check_says_what_it_checked",
    ],
    "3b2eea5": [
        "tests/test_docs.py",
        "tests/test_structure.py::test_right_shapes_pass_the_type_checker_and_wrong_ones_do_not",
        "tests/test_constrained_results.py::test_version_2_files_still_load",
        "tests/test_constrained_results.py::test_check_says_whether_the_point_is_feasible",
        "tests/test_proofs.py::test_saved_evidence_of_version_3_still_verifies",
    ],
}
# Those tests' files import this private module, which was never promised, for their other tests.
MOVED = {"discopt.formats._result_json": "discopt.formats._json.layout"}
COMMANDS = ["solve", "check", "plot", "convert"]


class GeneratedConstructors(griffe.Extension):
    """Shows Griffe the `__init__` that attrs or `NamedTuple` makes from a class's fields."""

    def on_class_members(self, *, cls, **_):
        decorators = " ".join(str(decorator.value) for decorator in cls.decorators)
        has_fields = "attrs." in decorators or "NamedTuple" in map(str, cls.bases)
        if not has_fields or "__init__" in cls.members:
            return
        fields = [
            member
            for member in cls.members.values()
            if member.is_attribute and member.annotation and "property" not in member.labels
        ]
        parameters = [
            _parameter(field, f"{decorators} {field.value}")
            for field in fields
            if "init=False" not in str(field.value)
        ]
        constructor = griffe.Function("__init__", parameters=griffe.Parameters(*parameters))
        cls.set_member("__init__", constructor)


class DeclaredAttributes(griffe.Extension):
    """Shows Griffe as attributes the protocols' members that only type checkers see as getters."""

    def on_class_members(self, *, cls, **_):
        for name, getter in cls.functions.items():
            if "any_kind_of_attribute" in (str(each.value) for each in getter.decorators):
                cls.set_member(name, griffe.Attribute(name, annotation=getter.returns))


def _parameter(field, settings):
    kinds = griffe.ParameterKind
    kind = kinds.keyword_only if "kw_only=True" in settings else kinds.positional_or_keyword
    default = field.value
    if str(default).startswith("attrs.field("):
        options = {argument.name: argument.value for argument in default.arguments}
        default = options.get("default", "a new value" if "factory" in options else None)
    return griffe.Parameter(field.name, kind=kind, default=default and str(default))


def api_breaks(released, current):
    """What a program written against the package in one folder would miss in the other."""
    old, new = (
        griffe.load(
            "discopt",
            search_paths=[folder],
            extensions=griffe.load_extensions(
                GeneratedConstructors(), DeclaredAttributes(), LazyExports()
            ),
            allow_inspection=False,
            try_relative_path=False,
        )
        for folder in (released, current)
    )
    return [
        f"{breakage.obj.path}: {breakage.kind.value} ({breakage.old_value})"
        for breakage in griffe.find_breaking_changes(old, new)
    ]


def flag_breaks(released, current):
    """The flags and format names that the released command offers and today's does not."""
    return [
        f"discopt {command}: {word} is gone"
        for command in COMMANDS
        for word in sorted(_offered(released, command) - _offered(current, command))
    ]


def _offered(folder, command):
    arguments = [sys.executable, "-m", "discopt", command, "--help"]
    wide = os.environ | {"COLUMNS": "999"}
    text = subprocess.check_output(arguments, cwd=folder, env=wide, text=True)
    formats = "".join(re.findall(r"one of (.*)", text))
    return {*re.findall(r"--[\w-]+", text), *re.findall(r"[\w-]+", formats)}


def program_breaks(released, tests):
    """Run the release's own programs, with its package taken away so that they get today's."""
    shutil.rmtree(released / "discopt")
    for test in (released / "tests").glob("*.py"):
        for old, new in MOVED.items():
            test.write_text(test.read_text("utf-8").replace(old, new), "utf-8")
    today = os.environ | {"PYTHONPATH": str(ROOT), "MYPYPATH": str(ROOT)}
    command = [sys.executable, "-m", "pytest", "-q", *tests]
    failed = subprocess.run(command, cwd=released, env=today).returncode
    return ["its programs or saved results fail"] if failed else []


def extract(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)


def main():
    kept = True
    for commit, tests in RELEASES.items():
        with tempfile.TemporaryDirectory() as folder:
            released = Path(folder)
            extract(commit, released)
            breaks = api_breaks(released, ROOT) + flag_breaks(released, ROOT)
            breaks += program_breaks(released, tests)
        print(f"{commit}:", *(breaks or ["every promise is kept"]), sep="\n  ")
        kept &= not breaks
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
