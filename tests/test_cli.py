"""The command line."""

import json
import os
import subprocess
import sys

import pytest
from oracle import ROOT

from discopt.cli import main

DODECAHEDRON = str(ROOT / "examples" / "dodecahedron.txt")


def test_the_readmes_problem(capsys):
    assert main(["solve", DODECAHEDRON, "--seed", "0"]) == 0
    printed = capsys.readouterr()
    assert "rudy: maximise the cut of 20 nodes" in printed.out
    assert "value    24 (max, proven optimal)" in printed.out
    assert printed.err == ""


def test_json_is_in_the_problems_own_sense(capsys):
    assert main(["solve", DODECAHEDRON, "--target", "24", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert {"x", "fun", "bound", "proven", "stop_reason", "nfev", "elapsed"} <= set(result)
    assert (result["fun"], result["stop_reason"], len(result["x"])) == (24, "target", 20)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "missing.txt"], "missing.txt: No such file"),
        (["solve", str(ROOT / "pyproject.toml")], "pyproject.toml"),
        (["solve", DODECAHEDRON, "--format", "nl"], "format must be one of"),
        (["solve", DODECAHEDRON, "--time-limit", "-1"], "time_limit"),
        (["solve", DODECAHEDRON, "--seed", "x"], "--seed"),
    ],
)
def test_bad_input_is_one_line_on_stderr(arguments, cause, capsys):
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    printed = capsys.readouterr()
    assert status in (1, 2)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", r"\u03bb=1"), ("utf-8", "λ=1")])
def test_a_name_that_the_terminal_lacks_is_escaped(encoding, shown):
    command = sys.executable, "-m", "discopt", "solve", ROOT / "tests/fixtures/cases/greek-name.lp"
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output(command, env=environment, encoding=encoding)
    assert "value    3 (max" in printed
    assert shown in printed
