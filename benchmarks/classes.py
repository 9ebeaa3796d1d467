"""Users' own classes: their speed beside hand-written loops, and their answers beside peers'."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import class_peers
import hand_written
import numpy as np
import plain_classes
import structured
from processes import compile_seconds, in_pairs
from report import figure, heading, row

import discopt as do

# With temperatures that suit them, the same for us and for the hand-written loops.
RATE_CASES = {"kroA100": (200, 10), "pr1002": (200, 10), "nug30": (20, 2), "sko100a": (80, 4)}
QUALITY_CASES = [
    *("berlin52", "kroA100", "pcb442", "pr1002"),
    *("nug30", "tai20a", "bur26a", "tai50a", "sko100a"),
    *("ta001", "ta041", "DSJC125.5"),
]
REPEATS = 5


def moves(library, quick):
    heading(
        "Million moves a second: ours, the hand-written loop's, and the ratio",
        *("Instance", "Compiled, and Numba", "Python on arrays", "Python on lists"),
    )
    for name, case in _cases(library, list(RATE_CASES)[:: 2 if quick else 1]):
        f, temperatures = case.objective, tuple(map(float, RATE_CASES[name]))
        if hasattr(f, "d"):
            loop, matrices, on_lists = hand_written.tour_loop, [f.d], plain_classes.ListTour
        else:
            loop, matrices = hand_written.assignment_loop, [f.flow, f.distance]
            on_lists = plain_classes.ListAssignment
        neighborhood = do.ReverseNeighborhood() if hasattr(f, "d") else do.SwapNeighborhood()
        python_steps = 200_000 if hasattr(f, "d") else 10_000
        contests = [
            (f, hand_written.in_numba, 10**7),
            (plain_classes.interpreted(f), hand_written.on_arrays, python_steps),
            (on_lists(*matrices), hand_written.on_lists, python_steps),
        ]
        start, cells = f.domain.random_point(np.random.default_rng(0)), []
        for ours, prepare, steps in contests:
            theirs = prepare(loop, matrices, start, *temperatures, steps)
            driver = do.GlobalDriver(do.Annealing(neighborhood, steps // len(start), temperatures))
            rates = [
                (_our_rate(driver, ours, start), _their_rate(theirs, steps, case))
                for _ in range(REPEATS)
            ]
            own, other = map(max, zip(*rates, strict=True))
            cells.append(f"{figure(own / 1e6)} / {figure(other / 1e6)} = {own / other:.2f}")
        row(name, *cells)
    heading("Seconds to compile the default search", "Example", "First process", "Second process")
    for example in ("tour", "assignment", "flow_shop", "colouring"):
        row(
            example, *(f"{each:.1f}" for each in compile_seconds(example, "random_instance(30, 0)"))
        )


def classes(library, quick):
    seconds, seeds = (1, 2) if quick else (10, 5)
    heading(
        f"Above the listed value after {seconds} s (for a graph, the conflicts)",
        *("Instance", "discopt, median", "Seeds at the value", "Interpreted", "simanneal", "alns"),
    )
    names = [name for name, _ in _cases(library, QUALITY_CASES[:: 4 if quick else 1])]
    for cells in in_pairs(partial(_beside_peers, library.models, seconds, seeds), names):
        row(*cells)


def _beside_peers(folder, seconds, seeds, name):
    case = structured.load(folder, name)
    limits = {"time_limit": seconds, "target": case.listed}
    ours = [case.value(do.minimize(case.objective, seed=s, **limits).x) for s in range(seeds)]
    others = [
        do.minimize(plain_classes.interpreted(case.objective), seed=0, **limits).x,
        class_peers.by_simanneal(case, seconds),
        class_peers.by_alns(case, seconds),
    ]
    hits = f"{sum(value <= case.listed for value in ours)} of {seeds}"
    gaps = (_gap(case.value(x), case) for x in others)
    return name, _gap(statistics.median(ours), case), hits, *gaps


def tutorial(library, quick):
    """The code of the tutorial on classes, which prints its own speed at each step."""
    print("\n### The tutorial's class\n", flush=True)
    page = Path(__file__).parent.parent / "docs" / "tutorial-class.md"
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "tutorial.py")).write_text("\n".join(blocks), "utf-8")
        subprocess.run([sys.executable, script], check=True)


def _cases(library, names):
    for name in names:
        if (case := structured.load(library.models, name)) is None:
            print(f"Skipped, as --models does not hold it: {name}")
        else:
            yield name, case


def _gap(value, case):
    return f"{value / case.listed - 1:.2%}" if case.listed else f"{value:g}"


def _our_rate(driver, objective, start):
    result = driver.minimize(objective, start, seed=0)
    return result.nfev / result.elapsed


def _their_rate(go, steps, case):
    began = time.perf_counter()
    value, x = go()
    seconds = time.perf_counter() - began
    assert case.value(np.array(x)) == value
    return steps / seconds
