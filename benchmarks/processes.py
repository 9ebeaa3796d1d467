"""Running trials in new processes, and measuring what only a new process shows."""

import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def in_new_process(function, *arguments):
    with _pool(1) as pool:
        return pool.submit(function, *arguments).result()


def in_pairs(function, *arguments):
    """Like `map`, in two new processes. Every solver of a suite gets the same treatment."""
    with _pool(2) as pool:
        yield from pool.map(function, *arguments)


def peak_mb():
    """This process's own peak, on Linux. `getrusage` would count its parent's too."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def compile_seconds(module, call):
    """For the objective that `module.call` makes: with an empty cache, and in the next process."""
    code = (
        f"import discopt, {module}\n"
        f"print(discopt.minimize({module}.{call}, time_limit=0.2).compile_time)"
    )
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-c", code]
        return [
            float(subprocess.check_output(command, env=os.environ | settings)) for _ in range(2)
        ]


def _pool(size):
    return ProcessPoolExecutor(size, multiprocessing.get_context("spawn"))
