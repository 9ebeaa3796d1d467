"""Running a search's loop as machine code, or as Python under NUMBA_DISABLE_JIT."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from discopt._kernels.jit import load_numba, shielded
from discopt.run import Run
from discopt.searches._walking.randomness import BufferedGenerator, MachineGenerator


class _Runnable(Protocol):
    def run(self) -> None: ...


def generator_for(run: Run) -> BufferedGenerator | MachineGenerator:
    """The random numbers for a loop that `runnable` is to be given."""
    return BufferedGenerator(run.rng) if _is_interpreted(run) else MachineGenerator(run.rng)


def runnable(loop: _Runnable, title: str, run: Run) -> Callable[[], None]:
    """A function that calls `loop.run()`. The title names it while it compiles."""

    def compile_loop() -> Callable[[], None]:
        from discopt._compiler.program import MachineCode

        return MachineCode(loop, (), title)

    if _is_interpreted(run):
        return loop.run
    with run.compiling():
        return shielded(compile_loop)


def _is_interpreted(run: Run) -> bool:
    with run.compiling():
        return bool(load_numba().config.DISABLE_JIT)
