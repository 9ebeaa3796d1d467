"""Compiled code is loaded only from where no other user can write, and warm-up fills the cache."""

import logging
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import discopt as do
from discopt._compiler.cache import folders, store
from discopt._compiler.cache.kernels import dispatcher_for
from discopt._compiler.cache.sources import Sources
from discopt.cli import main

NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act for another user")


def double(k):
    return 2 * k


@pytest.fixture
def compiles(tmp_path, monkeypatch, caplog):
    """Runs a kernel as a new process would, with its cache in `outer/cache`."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "outer" / "cache"))
    numba.config.reload_config()
    caplog.set_level(logging.INFO, "discopt.compile")

    def run(sources=None):
        caplog.clear()
        assert dispatcher_for(double, sources or Sources(tmp_path))(4) == 8
        return "compiling" in caplog.text

    yield run
    monkeypatch.undo()
    numba.config.reload_config()


def test_the_cache_is_made_private_whatever_the_umask(compiles, tmp_path):
    previous = os.umask(0)
    try:
        assert [compiles(), compiles()] == [True, False]
    finally:
        os.umask(previous)
    assert [stat.S_IMODE(each.stat().st_mode) & 0o77 for each in tmp_path.rglob("*")] == [0] * 4


@pytest.mark.parametrize(
    ("pattern", "mode"),
    [("outer", 0o777), ("discopt", 0o777), ("discopt", 0o1777), ("*.program", 0o666)],
)
def test_what_others_can_write_is_not_loaded(compiles, tmp_path, caplog, pattern, mode):
    compiles()
    [path] = tmp_path.rglob(pattern)
    path.chmod(mode)
    assert compiles()
    assert f"other users can write to {path}" in caplog.text


@as_root
@pytest.mark.parametrize(("owner", "group"), [(NOBODY, -1), (-1, NOBODY)])
def test_another_users_or_groups_folder_is_not_used(compiles, tmp_path, owner, group):
    compiles()
    (tmp_path / "outer").chmod(0o770)
    os.chown(tmp_path / "outer", owner, group)
    assert compiles()


def test_nothing_is_written_through_a_link_to_an_open_folder(compiles, tmp_path):
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o777)
    (tmp_path / "outer").symlink_to(tmp_path / "open")
    assert compiles()
    assert not list((tmp_path / "open").iterdir())


def test_a_private_folder_in_a_sticky_one_is_used(compiles, tmp_path):
    compiles()
    (tmp_path / "outer").chmod(0o1777)
    assert not compiles()


def test_an_upgrade_under_a_running_process_does_not_poison_the_cache(compiles, tmp_path):
    (tmp_path / "helper.py").write_text("old")
    imported = Sources(tmp_path)
    (tmp_path / "helper.py").write_text("new")
    assert [compiles(imported), compiles(), compiles()] == [True, True, False]


def test_warm_up_refuses_an_open_folder(compiles, tmp_path, capsys):
    (tmp_path / "outer").mkdir()
    (tmp_path / "outer").chmod(0o777)
    assert main(["warm-up"]) == 1
    assert "other users can write to" in capsys.readouterr().err


def test_what_is_shared_can_be_read_by_all(compiles, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_in_use", {})
    compiles()
    folder = folders.ready_for_warm_up()
    assert store.share(folder) == 1
    modes = [stat.S_IMODE(each.stat().st_mode) for each in (folder, *folder.iterdir())]
    assert modes == [0o755, 0o644]


DEFAULT_RUNS = """
import logging, numpy as np, discopt as do
logging.basicConfig(format="%(message)s")
logging.getLogger("discopt.compile").setLevel("INFO")
rng, limits = np.random.default_rng(0), dict(max_evaluations=200_000, time_limit=0.2)
x, z = do.binaries("x", 60), do.binaries("z", (6, 6))
do.minimize(x @ rng.normal(size=(60, 60)) @ x, **limits)
do.maximize(rng.random(60) @ x, constraints=[rng.random(60) @ x <= 9], **limits)
do.minimize((z[1:] * z[:-1]).sum(), constraints=[z.sum(axis=1) == 1], **limits)
"""
UNUSED_KERNELS = """
import gc
from discopt._kernels.jit import Kernel
from discopt.cli import main
assert main(["warm-up"]) == 0
kernels = [each for each in gc.get_objects() if isinstance(each, Kernel)]
print([each.interpreted.__name__ for each in kernels if not each._compiled])
"""


def test_after_warm_up_a_user_with_no_cache_compiles_nothing(tmp_path):
    installed = tmp_path / "site"
    ignore = shutil.ignore_patterns("warmed-up")
    shutil.copytree(Path(do.__file__).parent, installed / "discopt", ignore=ignore)

    def python(code, **settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(installed)} | settings
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        return done.stdout.decode()

    assert python(UNUSED_KERNELS).splitlines()[-1] == "[]"
    python(DEFAULT_RUNS, HOME=os.devnull, XDG_CACHE_HOME=os.devnull, NUMBA_NUM_THREADS="1")
