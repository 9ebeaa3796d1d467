"""Files that are held open, full disks and wrong paths lose neither a run nor its result."""

import errno
import json
import math
import os
import re
import time

import pytest
from oracle import ROOT, spin_glass

import discopt as do
from discopt.cli import main

DODECAHEDRON = str(ROOT / "examples" / "dodecahedron.txt")


class Lock:
    """Refuses to replace result.json, as Windows does while another program has it open."""

    def __init__(self):
        self.refusals, self.code, self.pauses, self._replace = 0, errno.EACCES, [], os.replace

    def replace(self, draft, target):
        if self.refusals and os.path.basename(target) == "result.json":
            self.refusals -= 1
            raise OSError(self.code, os.strerror(self.code))
        self._replace(draft, target)


@pytest.fixture
def lock(monkeypatch):
    lock = Lock()
    monkeypatch.setattr(os, "replace", lock.replace)
    monkeypatch.setattr(time, "sleep", lock.pauses.append)
    return lock


def event(kind, elapsed, result):
    return do.Event(kind, result.x, do.Progress(elapsed, 1, result.fun, None), lambda: result)


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, lock):
    f = spin_glass(6).f
    result, lock.refusals = do.minimize(f), 3
    do.save_result(tmp_path / "result.json", result, f)
    assert do.load_result(tmp_path / "result.json", f).fun == result.fun
    assert (len(lock.pauses), os.listdir(tmp_path)) == (3, ["result.json"])


@pytest.mark.parametrize("code", [errno.EACCES, errno.ENOSPC])
def test_a_failed_autosave_warns_once_and_tries_again(tmp_path, lock, caplog, code):
    f, path = spin_glass(6).f, tmp_path / "result.json"
    result, autosave = do.minimize(f), do.Autosave(path, f)
    lock.refusals, lock.code = math.inf, code
    for second in range(5):
        autosave(event("improved", second, result))
    assert [(record.name, record.levelname) for record in caplog.records] == [
        ("discopt", "WARNING")
    ]
    assert sum(lock.pauses) < 1
    assert not os.listdir(tmp_path)
    lock.refusals = 0
    autosave(event("tick", 5, result))
    assert do.load_result(path, f).fun == result.fun


def test_a_result_that_cannot_be_saved_is_printed_and_kept_elsewhere(tmp_path, lock, capsys):
    lock.refusals = math.inf
    assert main(["solve", DODECAHEDRON, "--json", "--output", str(tmp_path / "result.json")]) == 1
    printed = capsys.readouterr()
    spare = re.search("the result is in (.*) instead", printed.err)[1]
    assert do.load_result(spare).fun == json.loads(printed.out)["fun"] == 24


@pytest.mark.parametrize("name", ["missing/result.json", ".", "x" * 300])
def test_a_path_that_can_never_work_is_reported_at_the_start(tmp_path, capsys, monkeypatch, name):
    f, path = spin_glass(6).f, tmp_path / name
    with pytest.raises(OSError, match=re.escape(path.name)):
        do.minimize(f, observers=[do.Autosave(path, f)])
    monkeypatch.setattr(do.Problem, "solve", lambda *_, **__: pytest.fail("the run began"))
    assert main(["solve", DODECAHEDRON, "--output", str(path)]) == 1
    assert str(path) in capsys.readouterr().err
