"""Problems with constraints. Every value is recomputed from the point, outside the solver.

CP-SAT runs under the Python that the environment variable CPSAT_PYTHON names, or else this one.
"""

import csv
import json
import math
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import lp_models
import numpy as np
import row_families
import row_instances
import row_peers
from report import heading, row
from row_instances import Entry, entries
from scipy.optimize import LinearConstraint

import discopt as do

SECONDS = 10
_QUICK_FILES = 3
_PEERS_AT_ONCE = 2
# A peer's process is ended this long after its limit, which leaves time to state the model.
_OVERTIME = 60
# Gurobi proves the same optimum as we do, -23.998559, and no point is given for the listed value.
_LISTED_PAST_THE_OPTIMUM = {"QPLIB_10061"}
_COLUMNS = "Instance", "Listed", "Value", "Gap", "Seconds", "Stopped by"
_SUMMARY = "Solver", "Instances", "Feasible", "At the listed value", "Within 1 s", "Mean gap"


class Outcome(NamedTuple):
    """The value is None with no feasible point."""

    entry: Entry
    value: float | None
    seconds: float | None


def race(library, quick):
    """The defaults on every LP file of race/."""
    heading(f"Constrained integer quadratics, {SECONDS} s", *_COLUMNS)
    outcomes = [_solve_file(entry) for entry in _some(library, "race", quick)]
    heading("In all", *_SUMMARY)
    _summarise("discopt", outcomes)


def race_peers(library, quick):
    """Other solvers on the same files, each on those that it can take."""
    files, peers = _some(library, "race", quick), list(row_peers.PEERS)
    outcomes = {peer: [] for peer in peers}
    heading(f"Peers, {SECONDS} s: value (seconds)", "Instance", "Listed", *peers)
    with ThreadPoolExecutor(_PEERS_AT_ONCE) as pool:
        jobs = [
            [pool.submit(ask_peer, peer, entry, SECONDS, entry.target) for peer in peers]
            for entry in files
        ]
        for entry, answers in zip(files, jobs, strict=True):
            model, cells = lp_models.read(entry.path), []
            for peer, answer in zip(peers, answers, strict=True):
                outcome, cell = _judge_peer(entry, model, answer.result())
                cells.append(cell)
                if outcome is not None:
                    outcomes[peer].append(outcome)
            row(entry.name, _shown(entry.listed), *cells)
    heading("In all, on the instances that each can take", *_SUMMARY)
    for peer in peers:
        _summarise(peer, outcomes[peer])
    if files:
        _published(Path(library.models, "PEERS.tsv"), files)


def structured_rows(library, quick):
    """Models stated from matrices, and files that are awkward to search."""
    for subfolder, title, parse, seconds in (
        ("qkp", "Quadratic knapsacks", row_instances.quadratic_knapsack, 1),
        ("maxdiv", "Maximum diversity", row_instances.diversity, SECONDS),
        ("mknap", "Multidimensional knapsacks", row_instances.multiple_knapsack, SECONDS),
    ):
        heading(f"{title}, {seconds} s", *_COLUMNS)
        for entry in _some(library, subfolder, quick):
            _solve_selection(entry, parse(entry.path), seconds)
    heading(f"Wide, large and infeasible models, {SECONDS} s", *_COLUMNS)
    for entry in _some(library, "awkward", quick):
        _solve_file(entry)
    heading("Models with equations, 1 s", *_COLUMNS)
    for name, best in list(row_families.BEST_VALUES.items())[: _QUICK_FILES if quick else None]:
        _solve_equations(Entry(name, None, "min", best), row_families.make(name))


def _some(library, subfolder, quick):
    return entries(library.models, subfolder)[: _QUICK_FILES if quick else None]


def _solve_file(entry):
    result = do.read(entry.path).solve(time_limit=SECONDS, target=entry.target, seed=0)
    return _report(entry, result, lp_models.read(entry.path).value(dict(result.named)))


def _solve_selection(entry, model, seconds):
    rows = LinearConstraint(model.A, model.lower, model.upper)
    result = do.maximize(
        do.qubo(model.Q), constraints=[rows], time_limit=seconds, target=entry.target, seed=0
    )
    _report(entry, result, model.value(result.x))


def _solve_equations(entry, model):
    box = do.IntegerBox(np.zeros_like(model.upper), model.upper)
    f = do.POPIObjective(2 * model.Q, model.c, domain=box)
    rows = LinearConstraint(model.A, model.b, model.b)
    result = do.minimize(f, constraints=[rows], time_limit=1, target=entry.target, seed=0)
    x = result.x
    is_feasible = (model.A @ x == model.b).all() and ((x >= 0) & (x <= model.upper)).all()
    _report(entry, result, float(x @ model.Q @ x + model.c @ x) if is_feasible else None)


def _report(entry, result, value):
    """Print the line of a result whose point has this value, and mark any false claim in it."""
    gap = "" if entry.listed is None else f"{entry.gap(value):.3%}"
    ending = str(result.stop_reason)
    if (fault := false_claim(entry, result, value)) is not None:
        ending += f", WRONG: {fault}"
    row(entry.name, _shown(entry.listed), _shown(value), gap, f"{result.elapsed:.2f}", ending)
    return Outcome(entry, value, result.elapsed)


def false_claim(entry, result, value):
    if result.feasible != (value is not None):
        return f"feasible is {result.feasible}"
    if value is not None and not math.isclose(result.fun, value, rel_tol=1e-9, abs_tol=1e-6):
        return f"fun is {result.fun}"
    if entry.listed is not None and result.stop_reason == "infeasible":
        return "a feasible point is listed"
    claim = value if result.proven else result.bound
    is_held = entry.listed is not None and entry.name not in _LISTED_PAST_THE_OPTIMUM
    if is_held and claim is not None and not entry.is_reached(claim):
        return "a better point is listed"
    return None


def ask_peer(peer, entry, seconds, target):
    python = os.environ.get("CPSAT_PYTHON", sys.executable) if peer == "CP-SAT" else sys.executable
    command = [python, row_peers.__file__, peer, entry.path, str(seconds), repr(target)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=seconds + _OVERTIME)
    except subprocess.TimeoutExpired:
        return {"failure": "overran"}
    if done.returncode:
        print(f"{peer} on {entry.name}: {done.stderr}", file=sys.stderr)
        return {"failure": "failed"}
    return json.loads(done.stdout.splitlines()[-1])


def _judge_peer(entry, model, answer):
    """The outcome, which is None if the peer cannot take the model, and the cell to print."""
    if "unfit" in answer:
        return None, f"n/a: {answer['unfit']}"
    if "failure" in answer:
        return Outcome(entry, None, None), answer["failure"]
    value, shown = None, "none"
    if answer["point"] is not None:
        value = model.value({name: round(number) for name, number in answer["point"].items()})
        shown = "breaks a row" if value is None else _shown(value)
    return Outcome(entry, value, answer["seconds"]), f"{shown} ({answer['seconds']:.2f})"


def _published(path, files):
    if not path.exists():
        return
    with open(path, newline="") as table:
        rows = {each["instance"]: each for each in csv.DictReader(table, delimiter="\t")}
    heading("Published with LS-IQCQP, from other hardware, 10 s", *_SUMMARY)
    columns = [name for name in next(iter(rows.values())) if name.endswith("_10s")]
    # The prototype's column is our own, and was not published.
    for column in (name for name in columns if not name.startswith("prototype")):
        cells = [(entry, rows[entry.name][column]) for entry in files if entry.name in rows]
        outcomes = [Outcome(entry, float(cell) if cell else None, None) for entry, cell in cells]
        _summarise(column.removesuffix("_10s"), outcomes)


def _summarise(solver, outcomes):
    if not outcomes:
        return
    feasible = sum(each.value is not None for each in outcomes)
    reached = [each.seconds for each in outcomes if each.entry.is_reached(each.value)]
    quickly = "" if None in reached else sum(seconds <= 1 for seconds in reached)
    gap = statistics.mean(each.entry.gap(each.value) for each in outcomes)
    row(solver, len(outcomes), feasible, len(reached), quickly, f"{gap:.2%}")


def _shown(value):
    return "none" if value is None else f"{value:.10g}"
