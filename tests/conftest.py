import compileall
import gc
import os
import signal
from pathlib import Path

import pytest

# A shell starts a background job with Ctrl-C ignored, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Numba and the other solvers leave millions of objects, which each full collection would visit.
gc.set_threshold(50_000, 20, 50)


def pytest_sessionstart(session):
    """Many tests start a Python of their own, which should not have to parse the package anew."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "discopt", quiet=1)


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
