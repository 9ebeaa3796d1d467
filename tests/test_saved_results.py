"""Saving, loading, checking and plotting results, and runs that are cut off."""

import contextlib
import json
import math
import os
import pty
import re
import select
import signal
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest
from oracle import ROOT, spin_glass

import discopt as do
from discopt.cli import main
from discopt.formats._json.layout import plain

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def hard(tmp_path):
    """A problem file that no short run proves."""
    do.write(do.Problem(spin_glass(150, density=0.5).f), tmp_path / "hard.lp")
    return str(tmp_path / "hard.lp")


@contextlib.contextmanager
def command(*arguments, **options):
    line = sys.executable, "-m", "discopt", *map(str, arguments)
    with subprocess.Popen(line, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.parametrize(
    "f",
    [
        spin_glass(12).f,
        (do.integer('x"\n', -3, 3) ** 2).objective(),
        (do.spin("a") * do.spin("b") * do.spin("c")).objective(),
        do.FunctionObjective(lambda x: math.nan, do.IntegerBox.binary(2)),
    ],
)
@pytest.mark.parametrize("solve", [do.minimize, do.maximize])
def test_a_result_comes_back_whole(tmp_path, f, solve):
    result = solve(f, seed=0)
    do.save_result(path := tmp_path / "result.json", result, f)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    assert plain(do.load_result(path, f)) == plain(result)
    assert os.listdir(tmp_path) == ["result.json"]


@pytest.mark.parametrize(("name", "fun"), [("sc1", -16236), ("dual", 4), ("cubic", -8.5)])
def test_version_1_files_still_load(name, fun):
    f = do.read(FIXTURES / f"{name}.pip").objective
    result = do.load_result(FIXTURES / f"{name}.v1.json", f)
    assert (result.fun, result.proven, do.verify(f, result)) == (fun, True, name != "cubic")
    assert (result.trace[-1].fun, result.named) == (fun, f.named(result.x))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"discopt_result": 99}, "version 99"),
        ({"fun": 5}, "the problem's value at its x is 4"),
        ({"fun": math.nan}, "fun: expected a number"),
        ({"proven": "false"}, "proven: expected bool"),
        ({"x": [0, 1, 0.5, 1, 0]}, "x: expected int"),
        ({"x": [0, 1]}, "different problem"),
        ({"problem": "0"}, "different problem"),
        ({"sense": "min"}, "other sense"),
        ({"violation": 0}, "'violation' is unknown"),
        ({"surprise": 1}, "'surprise' is unknown"),
        ({"evidence": {"alpha": ["1e999999999"]}}, "evidence: alpha"),
        ({"evidence": {"d": [0] * 5, "offset": [0] * 5}}, "does not establish the proof"),
    ],
)
def test_check_refuses_a_changed_result(tmp_path, capsys, change, cause):
    document = json.loads((FIXTURES / "dual.v1.json").read_text()) | change
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert main(["check", str(FIXTURES / "dual.pip"), str(tmp_path / "result.json")]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(("name", "says"), [("sc1", "is verified"), ("cubic", "NOT checked")])
def test_check_says_what_it_checked(capsys, name, says):
    assert main(["check", str(FIXTURES / f"{name}.pip"), str(FIXTURES / f"{name}.v1.json")]) == 0
    assert says in capsys.readouterr().out


def test_mangled_results_give_only_our_own_error(tmp_path):
    rng, path, loaded = np.random.default_rng(0), tmp_path / "result.json", 0
    junk = ["null", "[]", "{}", '"x"', "true", "1e999", "9" * 400, "-1", "[" * 5000, ""]
    for name in ["sc1", "dual"] * 200:
        pieces = re.split(
            r'("[^"]*"|[-\d.e]{1,30}|\[[^][]*\])', (FIXTURES / f"{name}.v1.json").read_text()
        )
        pieces[2 * rng.integers(len(pieces) // 2) + 1] = junk[rng.integers(len(junk))]
        path.write_text("".join(pieces))
        with contextlib.suppress(do.FormatError):
            loaded += bool(do.load_result(path))
    assert 0 < loaded < 100


def test_the_problem_is_never_overwritten(hard, capsys):
    assert main(["solve", hard, "--output", hard]) == 1
    assert "the problem itself" in capsys.readouterr().err
    assert do.read(hard).objective.domain.n == 150


def test_after_a_kill_the_run_continues_from_its_file(hard, tmp_path, capsys):
    path = tmp_path / "result.json"
    with command("solve", hard, "--time-limit", 600, "--output", path) as process:
        wait_for(lambda: path.exists() and len(do.load_result(path).trace) > 1, process)
    saved = do.load_result(path, do.read(hard).objective)
    assert saved.stop_reason == "running"
    assert main(["solve", hard, "--start", str(path), "--time-limit", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == saved.x.tolist()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_on_a_terminal_that_shows_progress(hard, workers):
    near, far = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": far, "env": os.environ | {"TERM": "xterm"}}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    shown = bytearray()

    def shows_a_gap():
        shown.extend(os.read(near, 9999) if select.select([near], [], [], 0.01)[0] else b"")
        return re.search(rb"best -\d+ +bound -\d+ +gap", shown)

    with command("solve", hard, "--prove", "--workers", workers, "--json", **options) as process:
        wait_for(shows_a_gap, process)
        process.send_signal(signal.SIGINT)
        while process.poll() is None:
            shows_a_gap()  # A terminal that nobody reads would block the process.
        result = json.loads(process.stdout.read())
    os.close(near), os.close(far)
    assert (process.returncode, result["stop_reason"]) == (130, "interrupted")
    assert result["bound"] < result["fun"] == do.read(hard).objective(result["x"])


def test_the_plot_shows_the_value_and_the_bound(tmp_path):
    figure = pytest.importorskip("matplotlib.figure", reason="needs the plot extra")
    result = do.minimize(spin_glass(120).f, seed=0)
    value, bound = do.plot_convergence(result, figure.Figure().subplots()).lines
    assert (value.get_ydata()[-1], bound.get_ydata()[-1]) == (result.fun, result.bound)
    unbounded = attrs.evolve(result, bound=None)
    assert len(do.plot_convergence(unbounded, figure.Figure().subplots()).lines) == 1
    assert main(["plot", str(FIXTURES / "dual.v1.json"), str(tmp_path / "plot.png")]) == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
